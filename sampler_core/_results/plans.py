"""DLM's plans laid open: the optimal path from any state and time, and where two of them tie."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._samplers.dlm import leads
from .._solver.descent import descend
from .._solver.landscape import Landscape
from .._solver.records import view
from .._solver.rules import Context
from .._solver.state import Stage


def best_plans(landscape: Landscape, n: int, states: Array) -> Array:
    """The optimal path from each of ``states`` (count, D) at step n: (count, steps − n + 1, D)."""
    reduction, left = landscape.reduction, landscape.problem.steps - n
    guesses = np.array(leads(landscape, np.inf))[:, :left]
    if reduction:
        view(Stage, states.shape[1], guesses[-1]).gain = reduction.spreads[left][..., None]
    context = Context(landscape.model, reduction is not None, tolerance=1e-12)
    starts, leg = np.repeat(states, len(guesses), axis=0), landscape.legs[n if reduction else 0]
    found = descend(landscape.space, context, leg, starts, np.tile(guesses, (len(states), 1, 1)), 60)
    actions = np.where(found.track.live, found.track.action, np.inf).reshape(len(states), -1)
    best = found.states()[actions.argmin(axis=1) + len(guesses) * np.arange(len(states))]
    if reduction:
        return np.array([reduction.path(start, end[-1], left) for start, end in zip(states, best, strict=True)])
    return np.concatenate([states[:, None], best], axis=1)


@dataclass(frozen=True, eq=False)
class Field:
    """For a one-dimensional problem: short pieces of optimal paths, and the points (t, x) where two tie."""

    times: Array  # (pieces, 2)
    states: Array  # (pieces, 2)
    ties: Array  # (points, 2)


def optimal_field(landscape: Landscape, low: float, high: float, columns: int = 20, rows: int = 18) -> Field:
    steps, dt = landscape.problem.steps, landscape.problem.dt
    grid = np.linspace(low, high, rows)
    times, states, ties = [], [], []
    for n in np.unique(np.linspace(0, steps, columns, endpoint=False).astype(int)):
        plans = best_plans(landscape, n, grid[:, None])[..., 0]
        ahead = min(max(1, steps // (2 * columns)), steps - n)
        times.append(np.tile([n * dt, (n + ahead) * dt], (rows, 1)))
        states.append(plans[:, [0, ahead]])
        ties += [(n * dt, x) for x in _jumps(landscape, n, plans)]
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
