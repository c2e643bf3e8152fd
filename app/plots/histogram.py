"""Histograms of the final state, over the exact target where it is known."""

from collections.abc import Iterator

import numpy as np

from sampler_core import FinalDensity, ProblemError, Run
from sampler_core._internals import Landscape, density_of, summaries

from ..engine.jobs import Once
from ..engine.pool import Job
from ..state.settings import Settings
from ..text.csv_text import Row
from .drawing import GREY, Area, Drawing, Key, Line, Plot
from .scene import Scene, run_jobs
from .styles import key_of, style_of


def _target(landscape: Landscape, eps: float) -> FinalDensity | None:
    try:
        return density_of(landscape, eps) if landscape.problem.dimension == 1 else None
    except ProblemError:  # its grid would be too large, so the target is not known
        return None


def _target_job(settings: Settings) -> Job:
    return Once(_target, settings.problem, (settings.eps,))


def _needs(settings: Settings) -> list[Job]:
    return [*run_jobs(settings), _target_job(settings)]


def draw(scene: Scene, side: int | None = None) -> Drawing | None:
    """``side`` picks one of the pair of methods; both have the same axes."""
    settings, runs = scene.settings, scene.runs()
    component = settings.drawn_component()
    shown = [method for method in runs if side is None or method == settings.pair_of_methods()[side]]
    if not shown:
        return None

    def ends(run: Run) -> summaries.Weighted:
        return run.paths[:, -1, component], summaries.weights_of(run, settings.weighted)

    earlier = scene.pinned.runs() if scene.pinned else {}
    pinned = {method: ends(run) for method, run in earlier.items() if component < run.problem.dimension}
    sets = {method: ends(run) for method, run in runs.items()}
    target: FinalDensity | None = scene.results.get(_target_job(settings))
    edges = summaries.common_edges(
        [*sets.values(), *pinned.values(), *([(target.x, target.density)] if target else [])]
    )
    heights = {method: summaries.histogram(*sets[method], edges) for method in shown}
    x = np.repeat(edges, 2)
    name = settings.problem.variables[component]
    caption = scene.caption(
        "weighted" if settings.weighted else "unweighted", samples=[runs[method].samples for method in shown]
    )
    drawing = Drawing(caption, f"{name} at the final time", "density", (edges[0], edges[-1]))
    tops = [summaries.histogram(*values, edges).max() for values in sets.values()]
    if target:
        grid = np.linspace(edges[0], edges[-1], 600)
        density = np.interp(grid, target.x, target.density, left=0, right=0)
        drawing.shapes.append(Area([grid[0], *grid, grid[-1]], [0, *density, 0], GREY, 0.3))
        drawing.legend.append(Key("exact target", GREY, "area", None))
        tops.append(density.max())
    for method, values in pinned.items():
        height = summaries.histogram(*values, edges)
        drawing.shapes.append(Line(x, outline(height), style_of(method).color, 2, "dotted", 0.7))
        tops.append(height.max())
    for method, height in heights.items():
        style, missing = style_of(method), runs[method].missing_mass
        drawing.shapes.append(Area(x, outline(height), style.color, 0.3 / len(heights) ** 1.5))
        drawing.shapes.append(Line(x, outline(height), style.color, 1.6, style.dash))
        drawing.legend.append(key_of(method, f": misses {missing:.0%} of the target" if missing else ""))
    if pinned:
        drawing.legend.append(Key("pinned", GREY, dash="dotted"))
    drawing.y_range = (0, 1.08 * max(tops) or 1)

    def rows() -> Iterator[Row]:
        centres = (edges[:-1] + edges[1:]) / 2
        for method, height in heights.items():
            for i, value in enumerate(height):
                row = {
                    "method": method.label,
                    "variable": name,
                    "left": edges[i],
                    "right": edges[i + 1],
                    "density": value,
                }
                yield (
                    row | {"exact_at_centre": np.interp(centres[i], target.x, target.density, 0, 0)} if target else row
                )

    drawing.rows = rows
    return drawing


def outline(heights: np.ndarray) -> np.ndarray:
    """The corners of a histogram, to go with each edge taken twice."""
    return np.concatenate([[0], np.repeat(heights, 2), [0]])


_CONTROLS = ("weighted", "component")
PLOT = Plot("Final-time histogram", _needs, draw, _CONTROLS)
BELOW = Plot(
    "Final-time histogram, first method", _needs, lambda scene: draw(scene, 0), ("below", *_CONTROLS), height=260
)
ABOVE = Plot(
    "Final-time histogram, second method", _needs, lambda scene: draw(scene, 1), ("above", *_CONTROLS), height=260
)
