"""Weighted paths as equally weighted ones, for tools that know nothing of weights."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, limits
from .._base.errors import ProblemError
from .._base.types import Array

if TYPE_CHECKING:
    import xarray as xr

_COORDINATES = ("chain", "draw", "sample", "time", "weight", "log_weight")
_RESAMPLED = (
    "The weighted paths were resampled into equally weighted draws, so some are copies. "
    "They are worth about `ess` independent draws. The coordinate `sample` gives each one's source."
)
_WEIGHTED = "These paths are weighted. Only a summary that uses the coordinate `weight` describes the target."


def systematic(weights: Array, count: int, random: np.random.Generator) -> Array:
    """Sorted indices, in which each sample appears count × its weight times, rounded up or down."""
    if not len(kept := np.flatnonzero(weights)):
        raise ProblemError("run", "every path has weight zero, so there is nothing to resample.")
    edges = weights[kept].cumsum()
    places = (random.random() + np.arange(count)) / count * edges[-1]
    return kept[np.minimum(edges.searchsorted(places, side="right"), len(kept) - 1)]


def resampled(paths: Array, weights: Array, count: object, seed: object) -> Array:
    size = len(weights) if count is None else checks.whole("count", count, 1, limits.SAMPLES)
    limits.check_memory("count", size * (paths[0].nbytes + 32.0), "Draw fewer paths")
    random = np.random.default_rng(checks.seed(seed))
    return paths[random.permutation(systematic(weights, size, random))]


def dataset(
    paths: Array, names: tuple[str, ...], coordinates: dict[str, Array], attributes: dict[str, Any], seed: int | None
) -> "xr.Dataset":
    """Resampled with the seed; without one, weighted. ``coordinates`` are time, sample, weight and log_weight."""
    try:
        import xarray as xr
    except ImportError as error:
        raise ImportError("to_xarray needs xarray. Install it, or this package with its extra 'xarray'.") from error

    labels = list(names)
    for k in range(len(labels)):
        while labels[k] in _COORDINATES or labels.count(labels[k]) > 1:
            labels[k] += "_"
    dimensions: tuple[str, ...]
    if seed is None:
        dimensions, note = ("sample", "time"), _WEIGHTED
        coords = {name: ("time" if name == "time" else "sample", values) for name, values in coordinates.items()}
    else:
        # Copies stay side by side, so that ArviZ sees them as correlated and its ESS and errors allow for them.
        chosen = systematic(coordinates["weight"], len(paths), np.random.default_rng(seed))
        dimensions, note, paths = ("chain", "draw", "time"), _RESAMPLED, paths[None, chosen]
        axes = {"chain": np.arange(1), "draw": np.arange(len(chosen)), "time": coordinates["time"]}
        coords = {name: (name, values) for name, values in axes.items()}
        coords["sample"] = ("draw", coordinates["sample"][chosen])
    variables = {label: (dimensions, paths[..., k]) for k, label in enumerate(labels)}
    return xr.Dataset(variables, coords, {"note": note, **attributes})
