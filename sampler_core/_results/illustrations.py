"""Curves that explain a problem: its attractor, its likelihood, and a mirrored pair of paths."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._problem.problem import Problem, model_of, timeline_of
from .._problem.timeline import Moment
from .._samplers.choice import sampler_for
from .._samplers.methods import Method
from .._samplers.noise import randomness
from .._samplers.symmetrize import mirrored
from .._solver.landscape import Landscape
from .diagnostics import normalized


def free_trajectory(problem: Problem, steps: int) -> Array:
    """The noise-free trajectory from x0, of shape (states, D), cut off where it blows up."""
    model, states = model_of(problem), [np.array(problem.x0)[:, None]]
    with np.errstate(all="ignore"):
        for n in range(steps):
            states.append(model.step(states[-1], Moment(problem.t0 + n * problem.dt, problem.dt)))
    sizes = np.abs(path := np.array(states)[..., 0])
    firsts = sizes[(sizes > 0).argmax(axis=0), range(problem.dimension)]
    return path[np.logical_and.accumulate((sizes <= np.minimum(1e30 * firsts, 1e150)).all(axis=1))]


def likelihood_curve(problem: Problem, eps: float, x: Array) -> Array:
    """exp(−g/ε) along a grid in one dimension, scaled to a peak of 1. With data, g is that of the last time."""
    timeline = timeline_of(problem)
    rows = [()] if timeline.data is None else timeline.data.T[timeline.shown[-1] - 1 :]
    with np.errstate(all="ignore"):
        if problem.event is not None:
            return (model_of(problem).margin(x[None], timeline.end) >= 0).astype(float)
        costs = [model_of(problem).g(x[None], Moment(timeline.end, 0.0, cells)) for cells in rows]
        g = np.nan_to_num(np.sum(costs, axis=0), nan=np.inf)
        return np.nan_to_num(np.exp((g.min() - g) / eps))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The paths from noise +ξ and −ξ, and their weights over the mean weight of all the pairs."""

    paths: Array  # (pairs, 2, steps + 1, D)
    weights: Array  # (pairs, 2)


def mirrored_pairs(landscape: Landscape, method: Method, eps: float, seed: int, count: int) -> Pairs:
    sampler = sampler_for(landscape, method.plain, eps)
    noise = randomness(landscape, seed, 0, count, method.mixture)
    halves = sampler(noise), sampler(mirrored(noise))
    log_weights = np.stack([half.log_weights for half in halves], axis=1)
    weights = normalized(log_weights) * log_weights.size
    return Pairs(np.stack([half.paths for half in halves], axis=1), weights)
