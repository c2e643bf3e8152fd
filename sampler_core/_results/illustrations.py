"""Curves that explain a problem: its attractor, its likelihood, and a mirrored pair of paths."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._problem.problem import Problem, model_of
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
        while len(states) <= steps and np.abs(following := model.step(states[-1])).max() < 1e30:
            states.append(following)
    return np.array(states)[..., 0]


def likelihood_curve(problem: Problem, eps: float, x: Array) -> Array:
    """exp(−g/ε) along a grid of a one-dimensional problem, scaled to a peak of 1."""
    with np.errstate(all="ignore"):
        g = np.nan_to_num(model_of(problem).g(x[None]), nan=np.inf)
        return np.nan_to_num(np.exp((g.min() - g) / eps))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The paths from noise +ξ and −ξ, and their weights over the mean weight of all the pairs."""

    paths: Array  # (pairs, 2, steps + 1, D)
    weights: Array  # (pairs, 2)


def mirrored_pairs(landscape: Landscape, method: Method, eps: float, seed: int, count: int) -> Pairs:
    problem, sampler = landscape.problem, sampler_for(landscape, method.plain, eps)
    noise = randomness(seed, 0, count, problem.steps, problem.dimension, method.mixture)
    halves = sampler(noise), sampler(mirrored(noise))
    log_weights = np.stack([half.log_weights for half in halves], axis=1)
    weights = normalized(log_weights) * log_weights.size
    return Pairs(np.stack([half.paths for half in halves], axis=1), weights)
