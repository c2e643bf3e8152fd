"""The reduction for affine drift, Φ(x) = Ax + b.

With k steps left, the final state z is Gaussian under the prior, with mean Aᵏx + bₖ and covariance
εh·Cₖ, where Cₖ = Σ AʲAʲᵀ over j < k. Every state in between can be minimised out in closed form,
which leaves a problem in z alone, so a step of DLM costs O(1) and not O(N).
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._problem.model import Model
from .records import blank
from .state import Leg

_WORST_CONDITION = 1e7


@dataclass(frozen=True)
class Reduction:
    """Entry k of each array belongs to k steps, for k from 0 to N."""

    powers: Array
    offsets: Array
    spreads: Array

    def legs(self) -> Array:
        """One ``Leg`` for each step, the first step first."""
        dimension = self.offsets.shape[1]
        precisions = np.linalg.inv(self.spreads[:0:-1])
        bridges = self.powers[-2::-1].swapaxes(1, 2) @ precisions
        slacks = np.eye(dimension) - bridges @ self.powers[-2::-1]
        table, leg = blank(Leg, dimension, len(bridges))
        leg.matrix, leg.offset, leg.spread, leg.precision, leg.bridge, leg.slack = (
            np.moveaxis(array, 0, -1)
            for array in (self.powers[:0:-1], self.offsets[:0:-1], self.spreads[:0:-1], precisions, bridges, slacks)
        )
        return table

    def path(self, start: Array, end: Array, steps: int) -> Array:
        """The cheapest path from ``start`` to ``end``, of shape (steps + 1, D)."""
        free = self.powers[: steps + 1] @ start + self.offsets[: steps + 1]
        pull = np.linalg.solve(self.spreads[steps], end - free[-1]) @ self.powers[steps::-1]
        return free + np.einsum("nij,nj->ni", self.spreads[: steps + 1], pull)


def reduce(model: Model, steps: int) -> Reduction | None:
    """None if the drift is not affine, or so unstable that the reduction would lose digits."""
    if not model.drift.affine:
        return None
    origin = np.zeros((model.dimension, 1))
    a, b = model.jacobian(origin)[..., 0], model.step(origin)[:, 0]
    powers = np.eye(model.dimension)[None]
    while len(powers) <= steps:
        powers = np.concatenate([powers, powers[: steps + 1 - len(powers)] @ (powers[-1] @ a)])
    if not np.abs(powers).max() ** 2 < _WORST_CONDITION:
        return None
    earlier = np.concatenate([np.zeros_like(powers[:1]), powers[:-1]])
    spreads = np.cumsum(earlier @ earlier.swapaxes(1, 2), axis=0)
    if np.linalg.cond(spreads[-1]) > _WORST_CONDITION:
        return None
    return Reduction(powers, np.cumsum(earlier @ b, axis=0), spreads)
