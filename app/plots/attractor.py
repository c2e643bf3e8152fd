"""The phase plane of the last two components: the attractor, and each case's paths and observation."""

from collections.abc import Iterator

import numpy as np

from sampler_core._internals import Landscape, free_trajectory

from ..engine.jobs import Once
from ..engine.pool import Job
from ..state.likelihoods import without_likelihood
from ..state.settings import Settings
from ..text.csv_text import Row
from .cases import OBSERVATION, other_case
from .drawing import GREY, INK, Dash, Drawing, Key, Line, Mark, Plot, padded, pieces, xy
from .paths import thinned_steps
from .scene import Scene, minima_job, run_jobs
from .styles import key_of, style_of

_PATHS = 12


def _attractor(landscape: Landscape) -> np.ndarray:
    return free_trajectory(landscape.problem, 5000)


def _attractor_job(settings: Settings) -> Job:
    """It depends on neither g nor the number of steps, so moving the observation does not redo it."""
    return Once(_attractor, without_likelihood(settings.problem).replace(steps=1, title=""))


def _cases(settings: Settings) -> list[Settings]:
    return [settings, *filter(None, [other_case(settings)])]


def _needs(settings: Settings) -> list[Job]:
    return [
        *(job for case in _cases(settings) for job in (minima_job(case), *run_jobs(case))),
        _attractor_job(settings),
    ]


def draw(scene: Scene) -> Drawing | None:
    settings, problem = scene.settings, scene.settings.problem
    if problem.dimension < 2:
        return Drawing("A phase plane needs at least two components.")
    attractor = scene.results.get(_attractor_job(settings))
    if attractor is None or not scene.minima():
        return None
    steps, cases = thinned_steps(problem.steps), _cases(settings)
    caption = scene.caption(f"the first {_PATHS} paths of each case, unweighted", f"seed {settings.seed}")
    drawing = Drawing(
        caption, problem.variables[-2], problem.variables[-1], shapes=[Line(*xy(attractor), GREY, 0.7, alpha=0.35)]
    )
    drawing.legend = [Key("attractor", GREY), *map(key_of, settings.active_methods())]
    curves = {"attractor": attractor[None]}
    looks: list[tuple[Dash, str]] = [("dashed", "cross"), ("solid", "x")]
    for case, (dash, marker), name in zip(cases, looks, ("this case", "the other case"), strict=False):
        view = Scene(case, scene.results)
        for method, run in view.runs().items():
            paths = curves[f"{method.label}, {name}"] = run.paths[
                np.flatnonzero(np.isfinite(run.log_weights))[:_PATHS]
            ][:, steps]
            drawing.shapes.append(Line(*pieces(paths[..., -2], paths[..., -1]), style_of(method).color, 1, alpha=0.5))
        for best in view.minima()[:1]:
            curves[f"optimal, {name}"] = best.path[None, steps]
            drawing.shapes.append(Line(*xy(best.path[steps]), INK, 2, dash))
        observed = [case.problem.parameters[y] for y in OBSERVATION] if len(cases) > 1 else []
        if observed:
            curves[f"observation, {name}"] = np.array([[observed]])
            drawing.shapes.append(Mark(observed[1], observed[2], "#D55E00", marker, 18))
            drawing.legend.append(Key(f"y, {name}", "#D55E00", marker, None))
        drawing.legend.append(Key(f"optimal path, {name}", INK, dash=dash))
    drawing.shapes.append(Mark(problem.x0[-2], problem.x0[-1], INK, "circle", 9))
    drawing.legend.append(Key("x₀", INK, "circle", None))
    drawing.x_range, drawing.y_range = (
        padded(np.concatenate([paths[..., i].ravel() for paths in curves.values()])) for i in (-2, -1)
    )

    def rows() -> Iterator[Row]:
        for name, paths in curves.items():
            for index, path in enumerate(paths):
                yield from ({"curve": name, "index": index, "horizontal": x, "vertical": y} for x, y in path[:, -2:])

    drawing.rows = rows
    return drawing


def move_observation(scene: Scene, x: float, y: float) -> dict[str, object]:
    """A click gives two components. The hidden one comes from the nearest point of the attractor."""
    problem, attractor = scene.settings.problem, scene.results.get(_attractor_job(scene.settings))
    if attractor is None or other_case(scene.settings) is None:
        return {}
    hidden = attractor[np.hypot(attractor[:, 1] - x, attractor[:, 2] - y).argmin(), 0]
    observed = dict(zip(OBSERVATION, (round(float(value), 3) for value in (hidden, x, y)), strict=True))
    return {"problem": problem.replace(parameters={**problem.parameters, **observed})}


PLOT = Plot("The attractor", _needs, draw, height=360, on_click=move_observation)
