"""The samples that the triangle plot shows: a few components at one time, for two methods."""

from dataclasses import dataclass, replace

import numpy as np

from sampler_core import Problem
from sampler_core._internals import Method, summaries

from ..state.settings import Settings
from .scene import Scene, chosen_components


@dataclass(frozen=True)
class Axis:
    name: str
    step: int
    component: int


@dataclass(frozen=True, eq=False)
class Cloud:
    """One method's samples, with an array of values for each axis."""

    method: Method
    values: list[np.ndarray]
    weights: np.ndarray
    pinned: bool

    @property
    def name(self) -> str:
        return self.method.label + ", pinned" * self.pinned


def first_step(problem: Problem) -> int:
    """The first at which the samples differ."""
    return 0 if any(problem.x0_sd) else 1


def step_at(settings: Settings) -> int:
    return max(first_step(settings.problem), round(settings.time * settings.problem.steps))


def axes_of(settings: Settings) -> list[Axis]:
    """A single component is drawn against its own final value."""
    problem, step, chosen = settings.problem, step_at(settings), chosen_components(settings)
    if len(chosen) > 1:
        return [Axis(problem.variables[i], step, i) for i in chosen]
    name = problem.variables[chosen[0]]
    return [Axis(f"{name}(t)", step, chosen[0]), Axis(f"{name}(T)", problem.steps, chosen[0])]


def clouds_of(scene: Scene, pinned: bool) -> dict[int, Cloud]:
    """Those that have arrived, under 0 for below the diagonal and 1 for above."""
    runs, axes = scene.runs(), axes_of(scene.settings)
    pair = scene.settings.pair_of_methods() if runs else ()
    clouds = {
        method: Cloud(
            method,
            [runs[method].paths[:, axis.step, axis.component] for axis in axes],
            summaries.weights_of(runs[method], scene.settings.weighted),
            pinned,
        )
        for method in pair
        if method in runs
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
