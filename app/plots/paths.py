"""A few sample paths, the optimal paths, and in one dimension the likelihood that they head for."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from sampler_core import Problem
from sampler_core._internals import Method, likelihood_curve, times_of

from ..text.csv_text import Row
from .drawing import GREY, INK, TWO_DASHES, Area, Drawing, Key, Line, Plot, padded, pieces, pinned_key
from .scene import Scene, minima_job, run_jobs
from .styles import key_of, style_of

_MOST_PATHS = 36
_MOST_POINTS = 250
_MOST_WIDENING = 3
MINIMA = ("optimal path", "next minimum")


def thinned_steps(steps: int) -> np.ndarray:
    return np.linspace(0, steps, min(steps, _MOST_POINTS) + 1).round().astype(int)


def over_time(scene: Scene, caption: str, values: np.ndarray) -> Drawing:
    """Axes of one component against time that hold the values, with the likelihood at the right."""
    settings = scene.settings
    problem: Problem = settings.problem
    start, end = times_of(problem)[[0, problem.steps]]
    name = problem.variables[settings.drawn_component()]
    drawing = Drawing(caption, "time t", name, (start, end), padded(values, 0.1))
    if problem.dimension == 1:
        # A tight observation would fall between the points of an even grid.
        x = np.union1d(np.linspace(*drawing.y_range, 400), [optimum.path[-1, 0] for optimum in scene.minima()])
        bulge = end + 0.1 * (end - start) * likelihood_curve(problem, settings.eps, x)
        shapes = Area([end, *bulge, end], [x[0], *x, x[-1]], GREY, 0.5), Line(bulge, x, GREY, 0.8)
        drawing.add(shapes, Key("likelihood", GREY, "area", None))
        drawing.x_range = (start, end + 0.12 * (end - start))
    return drawing


def path_rows(name: str, times: np.ndarray, paths: np.ndarray) -> Iterator[Row]:
    for index, path in enumerate(paths):
        yield from (
            {"curve": name, "index": index, "t": t, "value": value} for t, value in zip(times, path, strict=True)
        )


def _each(scene: Scene) -> int:
    return max(4, min(16, _MOST_PATHS // len(scene.settings.active_methods())))


def caption(scene: Scene) -> str:
    return scene.caption(f"{_each(scene)} paths of each method, unweighted", f"seed {scene.settings.seed}")


def some_paths(scene: Scene, components: list[int]) -> dict[Method, np.ndarray]:
    """A few paths of each method, of shape (paths, thinned steps, components)."""
    steps, each, paths = thinned_steps(scene.settings.problem.steps), _each(scene), {}
    for index, (method, run) in enumerate(scene.runs().items()):
        # The methods share their noise, so the same samples of each would hide one another.
        chosen = np.roll(np.flatnonzero(np.isfinite(run.log_weights)), -index * each)[:each]
        paths[method] = run.paths[np.ix_(chosen, steps, components)]
    return paths


def optimal_paths(scene: Scene, components: list[int], samples: Collection[np.ndarray]) -> np.ndarray:
    """The two lowest minima, in the same form. The second is left out if it would squeeze the rest into a corner."""
    steps = thinned_steps(scene.settings.problem.steps)
    found = [optimum.path[np.ix_(steps, components)] for optimum in scene.minima()[:2]]
    both = np.reshape(found, (-1, len(steps), len(components)))
    if len(both) == 2:
        without, whole = (np.ptp(np.concatenate([*samples, kept]), axis=(0, 1)) for kept in (both[:1], both))
        return both if (whole <= _MOST_WIDENING * without).all() else both[:1]
    return both


def _pinned_path(scene: Scene, component: int) -> list[Line]:
    if not scene.pinned or component >= (problem := scene.pinned.settings.problem).dimension:
        return []
    steps = thinned_steps(problem.steps)
    return [
        Line(times_of(problem)[steps], best.path[steps, component], GREY, 3, "dotted", tip="pinned optimal path")
        for best in scene.pinned.minima()[:1]
    ]


def draw(scene: Scene) -> Drawing | None:
    settings = scene.settings
    steps, component = thinned_steps(settings.problem.steps), settings.drawn_component()
    samples = some_paths(scene, [component])
    paths = {method: values[..., 0] for method, values in samples.items()}
    if not paths:
        return None
    times, pinned = times_of(settings.problem)[steps], _pinned_path(scene, component)
    optimal = optimal_paths(scene, [component], samples.values())[..., 0]
    every = [*paths.values(), optimal, *(line.y for line in pinned)]
    drawing = over_time(scene, caption(scene), np.concatenate([np.ravel(values) for values in every]))
    for method, values in paths.items():
        line = Line(*pieces(times, values), style_of(method).color, 1, alpha=0.6, tip=method.label)
        drawing.add([line], key_of(method))
    for path, label, dash in zip(optimal, MINIMA, TWO_DASHES, strict=False):
        drawing.add([Line(times, path, INK, 2.5, dash, tip=label)], Key(label, INK, dash=dash))
    if pinned:
        drawing.add(pinned, pinned_key(scene))
        drawing.x_range = padded(np.append(pinned[0].x, drawing.x_range), 0)
    curves = {method.label: values for method, values in paths.items()} | {"optimal": optimal}
    drawing.rows = lambda: (row for name, values in curves.items() for row in path_rows(name, times, values))
    return drawing


PLOT = Plot("Sample paths", lambda settings: [*run_jobs(settings), minima_job(settings)], draw, ("component",))


def of_component(index: int, title: str) -> Plot:
    """For a lesson that sets two components side by side."""

    def draw_it(scene: Scene) -> Drawing | None:
        return draw(replace(scene, settings=scene.settings.copy(component=index)))

    return replace(PLOT, title=title, draw=draw_it, controls=())
