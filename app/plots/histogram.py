"""Histograms of the final state, over the exact target where it is known."""

from collections.abc import Iterator

import numpy as np

from sampler_core import Run
from sampler_core._internals import summaries

from ..engine.pool import Job
from ..state.settings import Settings
from ..text.csv_text import Row
from .drawing import GREY, Area, Drawing, Key, Line, Plot, pinned_key
from .overlap import depths, widened
from .scene import Scene, exact_job, run_jobs
from .styles import key_of, style_of


def _needs(settings: Settings) -> list[Job]:
    return [*run_jobs(settings), exact_job(settings)]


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
    target = scene.exact().density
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
        exact = [Area([grid[0], *grid, grid[-1]], [0, *density, 0], GREY, 0.3)]
        drawing.add(
            [*exact, Line(grid, density, GREY, 0.5, tip="exact target")], Key("exact target", GREY, "area", None)
        )
        tops.append(density.max())
    filled = [np.where(height > 0, height, np.nan) for height in heights.values()]
    for (method, height), depth in zip(heights.items(), depths(filled, max(tops) / 4), strict=True):
        style, missing = style_of(method), runs[method].missing_mass
        area = Area(x, outline(height), style.color, 0.3 / len(heights) ** 1.5)
        line = Line(x, outline(height), style.color, widened(1.6, depth), style.dash, tip=method.label)
        drawing.add([area, line], key_of(method, f": misses {missing:.0%} of the target" if missing else ""))
    for method, values in pinned.items():
        height = summaries.histogram(*values, edges)
        tops.append(height.max())
        if method in shown or side is None:
            line = Line(x, outline(height), style_of(method).color, 2, "dotted", 0.7, f"{method.label}, pinned")
            drawing.add([line], key_of(method), pinned_key(scene))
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
BELOW = Plot("First method's ends", _needs, lambda scene: draw(scene, 0), ("below", *_CONTROLS), height=210)
ABOVE = Plot("Second method's ends", _needs, lambda scene: draw(scene, 1), ("above", *_CONTROLS), height=210)
