"""The mean, standard deviation and quantiles of a cloud at each row, in a size that is free of the particles."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._base import checks
from .._base.errors import ProblemError
from .._base.types import Array

_TAIL = np.array([0.0, 0.001, 0.0025, 0.005, 0.01])
LEVELS = np.concatenate([_TAIL, np.arange(1, 40) / 40, 1 - _TAIL[::-1]])
SIZE = 2 + len(LEVELS)
_SCORES = np.clip(ndtri(LEVELS), -6, 6)


def summarize(values: Array, weights: Array, out: Array) -> None:
    """From (samples, components) into (SIZE, components). Each component goes alone, which keeps the work in cache."""
    for component, column in enumerate(values.T):
        order = column.argsort()
        ordered, masses = column[order], weights[order]
        middle = ordered[len(order) // 2]
        offsets = ordered - middle  # so that a component without spread has a standard deviation of exactly 0
        shift = masses @ offsets
        out[:2, component] = middle + shift, np.sqrt(masses @ (offsets - shift) ** 2)
        edges = masses.cumsum()
        out[2:, component] = ordered[edges.searchsorted(LEVELS * edges[-1])]


@dataclass(frozen=True, eq=False)
class Bands:
    table: Array  # (rows, SIZE, components)

    def mean(self) -> Array:
        return self.table[:, 0].copy()

    def sd(self) -> Array:
        return self.table[:, 1].copy()

    def quantile(self, level: float) -> Array:
        """Between the levels that are kept it is linear in the normal score, which is exact for a Gaussian."""
        level = checks.number("level", level)
        if not 0 <= level <= 1:
            raise ProblemError("level", f"must be from 0 to 1, not {level:g}.")
        place = float(np.interp(ndtri(level), _SCORES, np.arange(len(LEVELS))))
        low = min(int(place), len(LEVELS) - 2)
        below, above = self.table[:, 2 + low], self.table[:, 3 + low]
        return below + (place - low) * (above - below)
