"""The triangle plot: 1-D marginals on the diagonal, one method's 2-D marginals below it and another's above.

All the cells are drawn on one pair of axes, each in a unit square of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import contourpy
import numpy as np

from sampler_core._internals import Method, summaries

from ..state.settings import Settings
from ..text.csv_text import Row
from ..text.formatting import short
from .drawing import GREY, INK, Area, Drawing, Key, Label, Line, Mark, Plot, Span, pieces, xy
from .histogram import outline
from .scene import Scene, minima_job, run_jobs
from .styles import key_of, style_of

MOST_COMPONENTS = 4
_SHARES = (0.95, 0.68)
_MARGIN = 0.025
_BINS = 32


@dataclass(frozen=True)
class _Axis:
    name: str
    step: int
    component: int


def step_at(settings: Settings) -> int:
    return max(1, round(settings.time * settings.problem.steps))


def _axes(settings: Settings) -> list[_Axis]:
    """A single component is drawn against its own final value."""
    problem, step = settings.problem, step_at(settings)
    chosen = [i for i in dict.fromkeys(settings.components) if i < problem.dimension][:MOST_COMPONENTS] or [0]
    if len(chosen) > 1:
        return [_Axis(problem.variables[i], step, i) for i in chosen]
    name = problem.variables[chosen[0]]
    return [_Axis(f"{name}(t)", step, chosen[0]), _Axis(f"{name}(T)", problem.steps, chosen[0])]


def _place(values: np.ndarray | float, span: Span, cell: int) -> np.ndarray:
    return cell + _MARGIN + (1 - 2 * _MARGIN) * np.clip((values - span[0]) / (span[1] - span[0]), 0, 1)


def _ticks(span: Span, cell: int) -> dict[float, str]:
    """Two round values, clear of the cell's edges."""
    width = span[1] - span[0]
    decimals = int(np.ceil(-np.log10(width / 5)))
    values = [round(span[0] + share * width, decimals) + 0.0 for share in (0.25, 0.75)]
    return {float(_place(value, span, cell)): short(value, 12) for value in values}


def _contours(mass: np.ndarray, column: int, row: int, color: str) -> Iterator[Area | Line]:
    if not mass.any():
        return
    centres = np.clip((np.arange(_BINS + 2) - 0.5) / _BINS, 0, 1)
    generator = contourpy.contour_generator(
        _place(centres, (0, 1), column), _place(centres, (0, 1), row), np.pad(mass, 1)
    )
    for level in summaries.enclosing_levels(mass, _SHARES):
        rings = [np.asarray(ring) for ring in generator.lines(0.999 * level)]
        # Returning to one point after each ring makes a single polygon of them, with its holes left open.
        yield Area(*xy(np.concatenate([part for ring in rings for part in (ring, rings[0][:1])])), color, 0.28)
        yield Line(*xy(np.concatenate([part for ring in rings for part in (ring, [[np.nan] * 2])])), color, 1)


def _frames(size: int) -> Line:
    cells = np.indices((size, size)).reshape(2, -1, 1)
    corners = _place(np.array([[[0, 1, 1, 0, 0]], [[0, 0, 1, 1, 0]]]), (0, 1), 0)
    return Line(*pieces(*(cells + corners)), GREY, 1, alpha=0.5)


def draw(scene: Scene) -> Drawing | None:
    runs, settings = scene.runs(), scene.settings
    if not runs:
        return None
    pair, axes = settings.pair_of_methods(), _axes(settings)
    shown = [method for method in dict.fromkeys(pair) if method in runs]
    if not shown:
        return None
    size, last = len(axes), len(axes) - 1
    weights = {method: summaries.weights_of(runs[method], settings.weighted) for method in shown}
    values = {method: [runs[method].paths[:, axis.step, axis.component] for axis in axes] for method in shown}
    spans = [
        summaries.common_range([(values[method][i], weights[method]) for method in shown], 4e-3) for i in range(size)
    ]
    edges = [np.linspace(*span, _BINS + 1) for span in spans]
    details = f"t = {short(step_at(settings) * settings.problem.dt)}", "weighted" if settings.weighted else "unweighted"
    caption = scene.caption(*details, "contours hold 68% and 95%", samples=[runs[method].samples for method in shown])
    drawing = Drawing(caption, x_range=(0, size), y_range=(0, size))
    drawing.x_ticks = {at: text for i, span in enumerate(spans) for at, text in _ticks(span, i).items()}
    drawing.y_ticks = {at: text for i, span in enumerate(spans) for at, text in _ticks(span, last - i).items()}
    heights: dict[tuple[Method, int], np.ndarray] = {}
    masses: dict[tuple[Method, int, int], np.ndarray] = {}
    drawing.shapes.append(_frames(size))
    best = [[optimum.path[axis.step, axis.component] for axis in axes] for optimum in scene.minima()[:1]]
    for i, j in np.ndindex(size, size):
        if i == j:
            heights |= {
                (method, i): summaries.histogram(values[method][i], weights[method], edges[i]) for method in shown
            }
            top = 1.2 * max(heights[method, i].max() for method in shown) or 1
            for method in shown:
                x, y = (
                    _place(np.repeat(edges[i], 2), spans[i], i),
                    _place(outline(heights[method, i]), (0, top), last - i),
                )
                style = style_of(method)
                drawing.shapes += [Area(x, y, style.color, 0.12), Line(x, y, style.color, 1.5, style.dash)]
            drawing.shapes.append(Label(i + 0.06, last - i + 0.87, axes[i].name))
        elif (method := pair[i < j]) in runs:
            mass = summaries.smoothed_mass(
                values[method][j], values[method][i], weights[method], [spans[j], spans[i]], _BINS
            )
            masses[method, i, j] = mass
            drawing.shapes += _contours(mass, j, last - i, style_of(method).color)
            for point in best:
                if all(spans[k][0] < point[k] < spans[k][1] for k in (i, j)):
                    at = float(_place(point[j], spans[j], j)), float(_place(point[i], spans[i], last - i))
                    drawing.shapes.append(Mark(*at, INK, "x", 9, tip="the optimal path"))
    drawing.legend = [key_of(pair[0], " below"), key_of(pair[1], " above"), Key("optimal path", INK, "x", None)]

    def rows() -> Iterator[Row]:
        centres = [(edge[:-1] + edge[1:]) / 2 for edge in edges]
        for (method, i), height in heights.items():
            for x, density in zip(centres[i], height, strict=True):
                yield {"method": method.label, "x_name": axes[i].name, "x": x, "density": density}
        for (method, i, j), mass in masses.items():
            for (row, column), share in np.ndenumerate(mass):
                place = {"x_name": axes[j].name, "x": centres[j][column], "y_name": axes[i].name, "y": centres[i][row]}
                yield {"method": method.label, **place, "mass": share}

    drawing.rows = rows
    return drawing


PLOT = Plot(
    "Triangle plot",
    lambda settings: [*run_jobs(settings), minima_job(settings)],
    draw,
    ("time", "weighted", "below", "above", "components"),
    height=340,
    framed=False,
)
