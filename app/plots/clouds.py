"""The samples that the triangle plot shows: a few components at one time, for two methods."""

from dataclasses import replace

from sampler_core._internals.plots import Axis, Cloud, axes_at, cloud_of, first_step

from ..state.settings import Settings
from .scene import Scene, chosen_components


def step_at(settings: Settings) -> int:
    return max(first_step(settings.problem), round(settings.time * settings.problem.steps))


def axes_of(settings: Settings) -> list[Axis]:
    return axes_at(settings.problem, step_at(settings), chosen_components(settings))


def clouds_of(scene: Scene, pinned: bool) -> dict[int, Cloud]:
    """Those that have arrived, under 0 for below the diagonal and 1 for above."""
    runs, axes = scene.runs(), axes_of(scene.settings)
    pair = scene.settings.pair_of_methods() if runs else ()
    clouds = {
        method: cloud_of(runs[method], axes, scene.settings.weighted, pinned) for method in pair if method in runs
    }
    return {side: clouds[method] for side, method in enumerate(pair) if method in clouds}


def pinned_view(scene: Scene) -> Scene | None:
    """The pinned result, looked at as the current one is, if it has the same components."""
    if not scene.pinned:
        return None
    view = {name: getattr(scene.settings, name) for name in ("time", "weighted", "components", "below", "above")}
    settings = scene.pinned.settings.copy(**view)
    same = chosen_components(settings) == chosen_components(scene.settings)
    return replace(scene.pinned, settings=settings) if same else None
