"""Weighted particles, and an estimate of the variance that they leave in the log evidence.

To first order, the error of the log evidence is the sum of all shifts of weight between particles, of which
resampling makes none. Particles with a common ancestor err alike, so the shifts are added up within each
family, and the squares of those sums estimate the variance (Chan and Lai, Ann. Statist. 41, 2013). Families
die out, so when few are left, their estimate is banked and each particle founds a new one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.types import Array


class Cloud(NamedTuple):
    x: Array  # (samples, D), all finite
    weights: Array  # they sum to 1


@dataclass(frozen=True, eq=False)
class Update:
    """What an observation made of a cloud. If no particle is left, there is no cloud."""

    cloud: Cloud | None
    log_evidence: float  # of this row, given those before it
    ess: float
    lost: int = 0  # paths that overflowed or left a formula's domain
    fallbacks: int = 0  # steps drawn without a converged minimum


def ess_of(weights: Array) -> float:
    return 1 / float(weights @ weights)


def weighed(x: Array, weights: Array, log_factors: Array) -> tuple[Cloud | None, float]:
    """Multiply the weights, and return the log of their sum. A particle without weight moves to one that has some."""
    log_weights = np.log(weights) + log_factors
    best = log_weights.argmax()
    if log_weights[best] == -np.inf:
        return None, -np.inf
    weights = np.exp(log_weights - log_weights[best])
    total = weights.sum()
    if not weights.all():
        x = np.where(weights[:, None] > 0, x, x[best])
    return Cloud(x, weights / total), float(log_weights[best] + np.log(total))


class Families:
    def __init__(self, samples: int) -> None:
        self._banked, self._samples = 0.0, samples
        self._founders, self._shifts = np.arange(samples), np.zeros(samples)

    @property
    def variance(self) -> float:
        return self._banked + float(self._shifts @ self._shifts)

    def shift(self, changes: Array) -> None:
        """Record the changes of the normalised weights."""
        self._shifts += np.bincount(self._founders, changes, self._samples)

    def descend(self, parents: Array) -> None:
        self._founders = self._founders[parents]
        if ess_of(np.bincount(self._founders) / self._samples) < np.sqrt(self._samples):
            self._banked = self.variance
            self._founders, self._shifts = np.arange(self._samples), np.zeros(self._samples)
