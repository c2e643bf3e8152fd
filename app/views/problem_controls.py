"""The sidebar's controls for the problem: model, likelihood, x0, and a slider for each parameter."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from sampler_core._internals import PRESETS

from ..state import likelihoods
from ..state.settings import Settings, preset_values
from ..text.resources import asset
from .binding import FILL, Binding, text_field


class ProblemControls(Viewer):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._bindings: list[Binding] = []
        self._shape: tuple[Any, ...] = ()
        model = pmui.Select(label="Model", description="A preset to start from.", size="small", **FILL)
        model.options = {preset.problem.title: name for name, preset in PRESETS.items()}
        Binding(settings, ["preset"], model, self._show_model, lambda name: settings.param.update(preset_values(name)))
        likelihood = pmui.Select(label="Likelihood", description="The form of g, in exp(−g/ε).", size="small", **FILL)
        Binding(settings, ["problem"], likelihood, self._show_likelihood, self._set_likelihood)
        self._starts = pn.Column(sizing_mode="stretch_width", styles=_STARTS_GRID, stylesheets=[asset("grid.css")])
        self._sliders = pn.Column(sizing_mode="stretch_width")
        self._layout = pn.Column(model, likelihood, self._starts, self._sliders, sizing_mode="stretch_width")
        settings.param.watch(self._rebuild, ["problem", "preset"])
        self._rebuild()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show_model(self) -> dict[str, Any]:
        return {"value": self._settings.preset, "helper_text": PRESETS[self._settings.preset].summary}

    def _show_likelihood(self) -> dict[str, Any]:
        kind = likelihoods.kind_of(self._settings.problem)
        return {"options": list(dict.fromkeys([*likelihoods.KINDS, kind])), "value": kind}

    def _set_likelihood(self, kind: str) -> None:
        if kind in likelihoods.KINDS:
            self._settings.problem = likelihoods.with_likelihood(self._settings.problem, kind)

    def _rebuild(self, *events: object) -> None:
        problem = self._settings.problem
        shape = (self._settings.preset, problem.variables, tuple(problem.parameters))
        if shape == self._shape:
            return
        self._shape = shape
        for binding in self._bindings:
            binding.release()
        starts = [self._start(index, name) for index, name in enumerate(problem.variables)]
        sliders = [self._slider(name, value) for name, value in problem.parameters.items()]
        self._bindings = starts + sliders
        self._starts[:] = [binding.widget for binding in starts]
        self._sliders[:] = [binding.widget for binding in sliders]

    def _start(self, index: int, name: str) -> Binding:
        settings = self._settings

        def show() -> dict[str, Any]:
            x0 = settings.problem.x0
            return {"value": f"{x0[index]:.6g}"} if index < len(x0) else {}

        def apply(text: str) -> None:
            x0 = settings.problem.x0
            settings.problem = settings.problem.replace(x0=[*x0[:index], text, *x0[index + 1 :]])

        field = text_field("x₀" if settings.problem.dimension == 1 else f"{name}(0)", f"Where {name} starts.")
        return Binding(
            settings,
            ["problem"],
            field,
            show,
            apply,
        )

    def _slider(self, name: str, value: float) -> Binding:
        settings = self._settings

        def show() -> dict[str, Any]:
            current = settings.problem.parameters.get(name, value)
            return {"start": min(start, current), "end": max(end, current), "value": current}

        def apply(new: float) -> None:
            settings.problem = settings.problem.replace(
                parameters={**settings.problem.parameters, name: float(f"{new:.12g}")}
            )

        start, end, step = _slider_range(name, value)
        description = f"The parameter {name}. Type a number to go beyond the slider."
        slider = pmui.EditableFloatSlider(
            label=name,
            description=description,
            step=step,
            size="small",
            format="0.[0000]",
            sizing_mode="stretch_width",
            margin=(0, 6),
        )
        return Binding(settings, ["problem"], slider, show, apply)


_STARTS_GRID = {"display": "grid", "grid-template-columns": "repeat(auto-fit, minmax(86px, 1fr))", "column-gap": "8px"}


def _slider_range(name: str, value: float) -> tuple[float, float, float]:
    """An observation may lie on either side of zero. Other positive parameters stay positive."""
    if value > 0 and not name.startswith("y"):
        step = float(f"{value / 20:.0e}")
        return step, 60 * step, step
    reach = float(f"{max(2.0, 2 * abs(value)):.0e}")
    return -reach, reach, reach / 200
