"""DLM's plans laid open: the optimal path from any state and time, and where two of them tie."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._samplers.dlm import leads
from .._solver.descent import descend
from .._solver.landscape import Landscape


def best_plans(landscape: Landscape, n: int, states: Array) -> Array:
    """The optimal path from each of ``states`` (count, D) at step n: (count, steps − n + 1, D)."""
    setting = landscape.planning.with_context(tolerance=1e-12 * landscape.setting.context.energy)
    first = setting.timeline.shown[n + 1] - 1
    guesses = np.array(leads(landscape, np.inf))[:, : setting.length(first)]
    found = descend(setting, np.tile(guesses, (len(states), 1, 1)), 60, np.repeat(states, len(guesses), axis=0), first)
    actions = np.where(found.track.live, found.track.action, np.inf).reshape(len(states), -1)
    best = actions.argmin(axis=1) + len(guesses) * np.arange(len(states))
    if reduction := landscape.reduction:
        ahead = reduction.states(first, states, reduction.noise(first, found.noise()[best, 0]))
    else:
        ahead = found.states()[best]
    return np.concatenate([states[:, None], ahead[:, setting.timeline.dt[first:] > 0]], axis=1)


@dataclass(frozen=True, eq=False)
class Field:
    """For a one-dimensional problem: short pieces of optimal paths, and the points (t, x) where two tie."""

    times: Array  # (pieces, 2)
    states: Array  # (pieces, 2)
    ties: Array  # (points, 2)


def optimal_field(landscape: Landscape, low: float, high: float, columns: int = 20, rows: int = 18) -> Field:
    steps, clock = landscape.problem.steps, landscape.setting.timeline.times
    grid = np.linspace(low, high, rows)
    times, states, ties = [], [], []
    for n in np.unique(np.linspace(0, steps, columns, endpoint=False).astype(int)):
        plans = best_plans(landscape, n, grid[:, None])[..., 0]
        ahead = min(max(1, steps // (2 * columns)), steps - n)
        times.append(np.tile(clock[[n, n + ahead]], (rows, 1)))
        states.append(plans[:, [0, ahead]])
        ties += [(clock[n], x) for x in _jumps(landscape, n, plans)]
    return Field(np.concatenate(times), np.concatenate(states), np.reshape(ties, (-1, 2)))


def _jumps(landscape: Landscape, n: int, plans: Array) -> Array:
    """Bisect between neighbours. A gap between their plans that does not close is a tie."""
    below, above = plans[:-1].copy(), plans[1:].copy()

    def gap(a: Array, b: Array) -> Array:
        return np.abs(a - b).max(axis=1)

    for _ in range(12):
        still_open = gap(below, above) > 1.5 * (plans[1, 0] - plans[0, 0])
        below, above = below[still_open], above[still_open]
        if not len(below):
            break
        middle = best_plans(landscape, n, (below[:, :1] + above[:, :1]) / 2)[..., 0]
        lower_half = (gap(below, middle) > gap(middle, above))[:, None]
        below, above = np.where(lower_half, below, middle), np.where(lower_half, middle, above)
    return (below[:, 0] + above[:, 0]) / 2
