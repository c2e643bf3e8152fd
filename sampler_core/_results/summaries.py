"""Histograms and other summaries of weighted samples, whose size does not grow with the samples."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from .._base.types import Array
from .run import Run

Weighted = tuple[Array, Array]  # values and their weights


def weights_of(run: Run, weighted: bool) -> Array:
    """The run's weights, or equal ones. Lost paths count in neither."""
    return run.weights if weighted else np.isfinite(run.log_weights).astype(float)


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """The smallest value at which the cumulative weight reaches each level."""
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")


def common_range(sets: Sequence[Weighted], tail: float = 1e-3) -> tuple[float, float]:
    """A padded range that holds all but the far tails of every set."""
    ends = [weighted_quantiles(values, weights, [tail, 1 - tail]) for values, weights in sets if weights.any()]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (-1.0, 1.0)
    pad = 0.08 * (high - low) if high - low > 1e-13 * abs(high) else max(1e-6 * abs(high), 1e-12)
    return low - pad, high + pad


def common_edges(sets: Sequence[Weighted], bins: int = 48) -> Array:
    """Bin edges for several sets. Narrow, distant peaks get finer bins, so that their shape shows."""
    span = common_range(sets)
    occupied = sum(
        np.histogram(values, bins, span, weights=weights)[0] > 1e-3 * weights.sum() for values, weights in sets
    )
    return np.linspace(*span, 1 + bins * int(np.clip(0.7 * bins / max(1, int(np.count_nonzero(occupied))), 1, 4)))


def histogram(values: Array, weights: Array, edges: Array) -> Array:
    """Bin heights with area 1, or zeros if no weight falls within the edges."""
    mass = np.histogram(values, len(edges) - 1, (edges[0], edges[-1]), weights=weights)[0]
    return mass / (mass.sum() or 1.0) / np.diff(edges)


def smoothed_mass(x: Array, y: Array, weights: Array, ranges: Sequence[tuple[float, float]], bins: int) -> Array:
    """The share of the weight in each cell, indexed [y, x], smoothed over about one cell."""
    mass = gaussian_filter(np.histogram2d(y, x, bins, ranges[::-1], weights=weights)[0], 1.0, mode="constant")
    return mass / (weights.sum() or 1.0)


def enclosing_levels(mass: Array, shares: Sequence[float]) -> Array:
    """For each share of the total weight, the cell value above which the cells hold it."""
    ordered = np.sort(mass, axis=None)[::-1]
    ordered = ordered[ordered > 0]
    return ordered[np.minimum(np.searchsorted(np.cumsum(ordered), shares), len(ordered) - 1)]


def zero_crossings(paths: Array) -> Array:
    """How often the first component of each path changes sign."""
    return np.count_nonzero(np.diff(paths[..., 0] > 0, axis=1), axis=1)


def relative_log_weights(run: Run) -> Array:
    """log₁₀ of each weight over the mean weight, largest first, without the lost paths."""
    kept = run.log_weights[np.isfinite(run.log_weights)]
    return np.sort(kept - run.log_evidence)[::-1] / np.log(10)
