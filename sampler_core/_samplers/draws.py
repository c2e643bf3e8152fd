"""What goes into a sampler and what comes out."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._solver.records import Table, blank, view
from .._solver.space import Space
from .._solver.state import Walker

_OVERFLOWING = 1e30


class Randomness(NamedTuple):
    xi: Array  # standard normal, (samples, steps, D)
    picks: Array  # uniform, to choose among minima: (samples, steps) for a mixture of DLM, else (samples, 1)
    coin: Array  # uniform, to choose within a symmetrized pair: (samples,)


@dataclass(frozen=True)
class Draws:
    """Weighted paths. The counts are for each sample, over both paths of a symmetrized pair."""

    paths: Array  # (samples, steps + 1, D)
    log_weights: Array
    fallbacks: Array  # steps drawn without a converged minimum
    overflows: Array  # paths that overflowed
    undefined: Array  # paths on which a formula was undefined

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def start_walkers(space: Space, x0: tuple[float, ...], samples: int) -> Table[Walker]:
    walkers, walker = blank(Walker, len(x0), samples, 1)
    walker.x = np.array(x0)[:, None, None]
    return space.given(Walker, walkers)


def collect(x0: tuple[float, ...], walkers: Array, paths: Array) -> Draws:
    """Give lost paths weight zero, and hold them at their last finite state so that sums stay finite."""
    walker = view(Walker, len(x0), walkers[:, 0])
    paths[:, 0] = x0
    lost = ~(np.isfinite(walker.log_weight) & np.isfinite(paths[:, -1]).all(axis=1))
    overflows = np.zeros(len(paths), dtype=np.int8)
    for k in np.flatnonzero(lost):
        size = np.abs(paths[k]).max(axis=1)
        overflows[k] = (size > _OVERFLOWING).any() or np.isinf(walker.log_weight[k])
        last = np.logical_and.accumulate(size <= _OVERFLOWING).sum() - 1
        paths[k, last + 1 :] = paths[k, last]
    log_weights = np.where(lost, -np.inf, walker.log_weight)
    return Draws(paths, log_weights, walker.fallbacks.astype(np.int32), overflows, lost - overflows)
