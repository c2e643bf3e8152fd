"""A few sample paths, the optimal paths, and in one dimension the likelihood that they head for."""

from collections.abc import Iterator

import numpy as np

from sampler_core import Problem
from sampler_core._internals import likelihood_curve

from ..text.csv_text import Row
from .drawing import GREY, INK, TWO_DASHES, Area, Drawing, Key, Line, Plot, padded, pieces
from .scene import Scene, minima_job, run_jobs
from .styles import key_of, style_of

_MOST_PATHS = 36
_MOST_POINTS = 250


def thinned_steps(steps: int) -> np.ndarray:
    return np.linspace(0, steps, min(steps, _MOST_POINTS) + 1).round().astype(int)


def over_time(scene: Scene, caption: str, values: np.ndarray) -> Drawing:
    """Axes of one component against time that hold the values, with the likelihood at the right."""
    settings = scene.settings
    problem: Problem = settings.problem
    end = problem.steps * problem.dt
    drawing = Drawing(caption, "time t", problem.variables[settings.drawn_component()], (0, end), padded(values, 0.1))
    if problem.dimension == 1:
        x = np.linspace(*drawing.y_range, 400)
        bulge = end * (1 + 0.1 * likelihood_curve(problem, settings.eps, x))
        drawing.shapes.append(Area([end, *bulge, end], [x[0], *x, x[-1]], GREY, 0.5))
        drawing.legend.append(Key("likelihood", GREY, "area", None))
        drawing.x_range = (0, 1.12 * end)
    return drawing


def path_rows(name: str, times: np.ndarray, paths: np.ndarray) -> Iterator[Row]:
    for index, path in enumerate(paths):
        yield from (
            {"curve": name, "index": index, "t": t, "value": value} for t, value in zip(times, path, strict=True)
        )


def draw(scene: Scene) -> Drawing | None:
    runs, settings = scene.runs(), scene.settings
    if not runs:
        return None
    steps, component = thinned_steps(settings.problem.steps), settings.drawn_component()
    times, each = steps * settings.problem.dt, max(4, min(16, _MOST_PATHS // len(settings.active_methods())))
    paths = {}
    for index, (method, run) in enumerate(runs.items()):
        # The methods share their noise, so the same samples of each would hide one another.
        chosen = np.roll(np.flatnonzero(np.isfinite(run.log_weights)), -index * each)[:each]
        paths[method] = run.paths[chosen][:, steps, component]
    optimal = np.array([optimum.path[steps, component] for optimum in scene.minima()[:2]]).reshape(-1, len(steps))
    caption = scene.caption(f"{each} paths of each method, unweighted", f"seed {settings.seed}")
    drawing = over_time(scene, caption, np.concatenate([*paths.values(), optimal]))
    for method, values in paths.items():
        drawing.shapes.append(Line(*pieces(times, values), style_of(method).color, 1, alpha=0.6))
        drawing.legend.append(key_of(method))
    for path, label, dash in zip(optimal, ("optimal path", "next minimum"), TWO_DASHES, strict=False):
        drawing.shapes.append(Line(times, path, INK, 2.5, dash))
        drawing.legend.append(Key(label, INK, dash=dash))
    curves = {method.label: values for method, values in paths.items()} | {"optimal": optimal}
    drawing.rows = lambda: (row for name, values in curves.items() for row in path_rows(name, times, values))
    return drawing


PLOT = Plot("Sample paths", lambda settings: [*run_jobs(settings), minima_job(settings)], draw, ("component",))
