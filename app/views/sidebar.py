"""The controls, grouped as problem, sampler and run, with the seldom-used ones folded away."""

import math
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from sampler_core._internals import METHODS, Method

from ..state import fields
from ..state.links import READERS
from ..state.settings import Settings
from ..text.formatting import exact, short
from ..text.resources import asset
from .binding import FILL, Binding, text_field
from .editor import Editor
from .problem_controls import ProblemControls

_SLIDER = {"size": "small", "start": -9, "end": 1, "sizing_mode": "stretch_width", "margin": (2, 6)}
_FOLD = {
    "borderTop": "1px solid var(--mui-palette-divider)",
    "borderRadius": 0,
    "& .MuiCardHeader-root": {"padding": "3px 8px 3px 0"},
    "& .MuiCardHeader-root .MuiTypography-root": {"fontSize": "14px"},
    "& .MuiCardContent-root": {"padding": "0 0 8px"},
}


def problem_group(settings: Settings) -> list[Any]:
    return [_heading("Problem"), ProblemControls(settings), _eps(settings)]


def sampler_group(settings: Settings) -> list[Any]:
    labels = {Method(name).label: name for name in METHODS}
    look = {"label": "", "size": "small", "variant": "outlined", "color": "primary", **FILL}
    switches = [
        pmui.Switch.from_param(settings.param[name], size="small", margin=(2, 4), sizing_mode="stretch_width")
        for name in ("mixture", "corrected")
    ]
    return [
        _heading("Sampler"),
        pmui.CheckButtonGroup.from_param(settings.param.methods, options=labels, **look),
        _heading("Extensions, beyond the paper", "minor"),
        _side_by_side(*switches),
    ]


def run_group(settings: Settings, files: Callable[[], Any]) -> list[Any]:
    return [
        _heading("Run"),
        _side_by_side(_number(settings, "samples"), _number(settings, "seed")),
        _eps_range(settings),
        _folded("Time steps", lambda: _side_by_side(_grid_field(settings, "dt"), _grid_field(settings, "steps"))),
        _folded("Edit the equations", lambda: Editor(settings)),
        _folded("Open and save", files),
    ]


def _heading(text: str, kind: str = "") -> pn.pane.HTML:
    return pn.pane.HTML(f'<h2 class="group {kind}">{text}</h2>', stylesheets=[asset("text.css")], margin=0)


def _side_by_side(*widgets: Any) -> pn.Row:
    return pn.Row(*widgets, sizing_mode="stretch_width", styles={"gap": "8px"})


def _folded(title: str, make: Callable[[], Any]) -> pmui.Card:
    """Its widgets are made when it is first opened, which keeps a new page quick."""
    card = pmui.Card(title=title, collapsed=True, elevation=0, sx=_FOLD, sizing_mode="stretch_width", margin=0)
    card.param.watch(lambda event: card.objects or card.append(make()), "collapsed")
    return card


def _eps(settings: Settings) -> pmui.FloatSlider:
    def show() -> dict[str, Any]:
        return {"value": math.log10(settings.eps), "value_label": short(settings.eps)}

    slider = pmui.FloatSlider(label="Noise level ε", description=settings.param.eps.doc, step=0.1, **_SLIDER)
    return Binding(
        settings, ["eps"], slider, show, lambda power: settings.param.update(eps=float(f"{10**power:.2g}"))
    ).widget


def _eps_range(settings: Settings) -> pmui.RangeSlider:
    def show() -> dict[str, Any]:
        return {
            "value": tuple(map(math.log10, settings.eps_range)),
            "value_label": " to ".join(map(short, settings.eps_range)),
        }

    def apply(powers: tuple[float, float]) -> None:
        settings.eps_range = tuple(float(f"{10.0**power:.3g}") for power in sorted(powers))

    slider = pmui.RangeSlider(label="Sweep of ε", description=settings.param.eps_range.doc, step=1, **_SLIDER)
    return Binding(settings, ["eps_range"], slider, show, apply).widget


def _number(settings: Settings, name: str) -> pmui.TextInput:
    def apply(text: str) -> None:
        setattr(settings, name, READERS[name](name, text))

    field = text_field(name.capitalize(), settings.param[name].doc)
    return Binding(settings, [name], field, lambda: {"value": str(getattr(settings, name))}, apply).widget


def _grid_field(settings: Settings, name: str) -> pmui.TextInput:
    def apply(text: str) -> None:
        settings.problem = fields.edited(settings.problem, {name: text})

    field = text_field(
        *{"dt": ("Δt", "The time step."), "steps": ("Steps", "N. The observation is at the time NΔt.")}[name]
    )
    return Binding(
        settings, ["problem"], field, lambda: {"value": exact(getattr(settings.problem, name))}, apply
    ).widget
