"""The widgets that sit with a plot and change only how it is viewed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel_material_ui as pmui

from ..plots.pair import PAIRS
from ..plots.paths import thinned_steps
from ..plots.triangle import MOST_COMPONENTS, step_at
from ..state.settings import Settings
from ..text.formatting import short
from .binding import Binding

_METHODS = ["methods", "mixture", "corrected"]


def _about(width: int) -> dict[str, Any]:
    """A preferred width. Panel would add up fixed ones into a least width for the page, which a phone lacks."""
    return {
        "sizing_mode": "stretch_width",
        "margin": (6, 4),
        "styles": {"flex": f"1 1 {width}px", "max-width": f"{1.6 * width}px"},
    }


def controls(settings: Settings, names: tuple[str, ...]) -> Iterator[Any]:
    for name in names:
        if name == "weighted":
            yield pmui.Switch.from_param(settings.param.weighted, size="small", **_about(130))
            continue
        widget, watched, show = _CONTROLS[name](settings)
        widget.param.update(description=settings.param[name].doc)
        yield Binding(settings, [name, *watched], widget, show, partial(setattr, settings, name)).widget


Control = tuple[Any, list[str], Callable[[], dict[str, Any]]]  # the widget, what else it follows, its parameters


def _indices(settings: Settings) -> dict[str, int]:
    return {name: index for index, name in enumerate(settings.problem.variables)}


def _component(settings: Settings) -> Control:
    def show() -> dict[str, Any]:
        return {
            "options": _indices(settings),
            "value": settings.drawn_component(),
            "visible": settings.problem.dimension > 1,
        }

    return pmui.Select(label="Component", size="small", **_about(130)), ["problem"], show


def _components(settings: Settings) -> Control:
    def show() -> dict[str, Any]:
        chosen = [index for index in settings.components if index < settings.problem.dimension]
        return {"options": _indices(settings), "value": chosen, "visible": settings.problem.dimension > 1}

    return pmui.MultiPill(size="small", variant="filled", max_items=MOST_COMPONENTS, **_about(120)), ["problem"], show


def _side(side: int) -> Callable[[Settings], Control]:
    def control(settings: Settings) -> Control:
        def show() -> dict[str, Any]:
            labels = [method.label for method in settings.active_methods()]
            return {"options": labels, "value": settings.pair_of_methods()[side].label} if labels else {}

        return pmui.Select(label=("First method", "Second method")[side], size="small", **_about(125)), _METHODS, show

    return control


def _time(settings: Settings) -> Control:
    def show() -> dict[str, Any]:
        return {"value": settings.time, "value_label": short(step_at(settings) * settings.problem.dt)}

    return pmui.FloatSlider(label="Time t", start=0, end=1, step=0.01, size="small", **_about(260)), ["problem"], show


def _sample(settings: Settings) -> Control:
    return (
        pmui.IntSlider(label="Sample", end=PAIRS - 1, size="small", **_about(160)),
        [],
        lambda: {"value": settings.sample % PAIRS},
    )


def _step(settings: Settings) -> Control:
    def show() -> dict[str, Any]:
        last = len(thinned_steps(settings.problem.steps)) - 1
        return {"end": last, "value": min(settings.step, last)}

    buttons = ["first", "previous", "pause", "play", "next"]
    player = pmui.Player(
        label="Step",
        interval=120,
        visible_buttons=buttons,
        show_loop_controls=False,
        show_value=False,
        size="small",
        **_about(270),
    )
    return player, ["problem"], show


_CONTROLS = {
    "component": _component,
    "components": _components,
    "below": _side(0),
    "above": _side(1),
    "time": _time,
    "sample": _sample,
    "step": _step,
}
