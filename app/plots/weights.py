"""The weights in order of size. A good sampler's lie flat along 1."""

import numpy as np

from sampler_core import Run
from sampler_core._internals import relative_log_weights

from .drawing import GREY, Drawing, Key, Line, Mark, Plot, padded
from .scene import Scene, run_jobs
from .styles import key_of, style_of

_LOWEST = -6.0


def _ranked(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Ranks from 1, denser towards both ends, and log₁₀ of the weight at each."""
    values = relative_log_weights(run)
    ranks = np.geomspace(1, max(1, len(values)), 80).round().astype(int)[: len(values) and None]
    ranks = np.union1d(ranks, len(values) + 1 - ranks)
    return ranks, values[ranks - 1]


def draw(scene: Scene) -> Drawing | None:
    runs = scene.runs()
    if not runs:
        return None
    ranked = {method: _ranked(run) for method, run in runs.items()}
    pinned = {method: _ranked(run) for method, run in scene.pinned.runs().items()} if scene.pinned else {}
    every = [*ranked.values(), *pinned.values()]
    low, high = padded(np.concatenate([[-1e-3, 1e-3], *(values.clip(_LOWEST) for _, values in every)]))
    caption = scene.caption(samples=[run.samples for run in runs.values()])
    x_range = (0.8, 1.25 * max(ranks.max(initial=2) for ranks, _ in every))
    drawing = Drawing(caption, "rank, from the largest weight", "log₁₀ (weight / mean weight)", x_range, (low, high))
    for method, (ranks, values) in pinned.items():
        drawing.shapes.append(Line(ranks, values.clip(2 * _LOWEST), style_of(method).color, 2, "dotted", 0.7))
    for method, (ranks, values) in ranked.items():
        style, share = style_of(method), runs[method].weights.max()
        drawing.shapes.append(Line(ranks, values.clip(2 * _LOWEST), style.color, 2, style.dash))
        drawing.shapes += [
            Mark(1, top, style.color, style.marker, tip=f"The largest holds {share:.2%} of the weight")
            for top in values[:1]
        ]
        drawing.legend.append(key_of(method))
    if pinned:
        drawing.legend.append(Key("pinned", GREY, dash="dotted"))
    drawing.rows = lambda: (
        {"method": method.label, "rank": rank, "log10_relative_weight": value}
        for method, columns in ranked.items()
        for rank, value in zip(*columns, strict=True)
    )
    return drawing


PLOT = Plot("Weights", run_jobs, draw, log_x=True)
