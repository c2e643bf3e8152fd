"""The multi-start search for the minima of F.

The obvious start, the noise-free trajectory, often leads to a minimum that is not the lowest. So
the search also starts from noisy trajectories of many sizes, from straight lines, and then from
around the minima that those found. Its random numbers have a fixed seed, so it is deterministic.
"""

from collections.abc import Iterator

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .._problem.model import Model
from .affine import Reduction
from .descent import Descents, descend, through_noise, through_states
from .records import size_of
from .rules import Context
from .space import Space
from .state import Leg

_ITERATIONS = 80
_MOST_KEPT = 16
_BOTTOMLESS = -1e50
_STARTS = 96
_START_BUDGET = 2e7  # starts × steps × D³; long or large problems get fewer starts


def find_minima(space: type[Space], model: Model, x0: Array, steps: int, reduction: Reduction | None) -> Descents:
    """The distinct minima, lowest first, solved to rounding. If none converges, the best attempt."""
    _refuse_unbounded(model, x0)
    context = Context(model, reduced=reduction is not None, tolerance=1e-14 * model.variance)
    no_leg = np.zeros(size_of(Leg, model.dimension))
    leg, length = (reduction.legs()[0], 1) if reduction else (no_leg, steps)
    count = int(np.clip(_START_BUDGET / (length * model.dimension**3), 8, _STARTS))
    random = np.random.default_rng(0)

    def explore(guesses: list[Array]) -> Array:
        found = descend(space, context, leg, x0, np.concatenate(guesses), _ITERATIONS)
        return found.states()[_distinct(found)]

    paths = explore(list(_first_guesses(random, model, x0, steps, length, count)))
    paths = explore([through_states(paths), through_states(_around(random, paths, x0, count // 2))])
    if reduction:
        paths = np.array([reduction.path(x0, path[-1], steps)[1:] for path in paths])
    polished = descend(space, Context(model), no_leg, x0, through_states(paths), 12)
    return polished.take(_distinct(polished))


def _first_guesses(
    random: np.random.Generator, model: Model, x0: Array, steps: int, length: int, count: int
) -> Iterator[Array]:
    """Reduced problems have ``length`` 1, and their guesses are final states."""
    dimension = len(x0)
    diffusion = np.sqrt(model.variance * steps)
    size = max(diffusion, np.abs(x0).max(), 1e-3)
    lines = count if length == 1 else count // 3
    directions = random.standard_normal((lines // 2, dimension))
    directions *= (
        size * np.geomspace(0.05, 8, len(directions))[:, None] / np.linalg.norm(directions, axis=1, keepdims=True)
    )
    ends = np.concatenate([x0[None], x0 + directions, x0 - directions])
    yield through_states(_towards(ends, x0, length))
    if length > 1:
        pushes = _smooth_noise(random, (count - lines) // 2, steps, dimension)
        pushes *= (diffusion / steps) * np.geomspace(0.03, 5, len(pushes))[:, None, None]
        yield through_noise(np.concatenate([np.zeros_like(pushes[:1]), pushes, -pushes]))


def _towards(ends: Array, x0: Array, length: int) -> Array:
    return x0 + (ends - x0)[:, None] * (np.arange(1, length + 1) / length)[:, None]


def _smooth_noise(random: np.random.Generator, count: int, length: int, dimension: int) -> Array:
    """Random curves of size about 1, made of a few slow waves."""
    waves = np.cos(np.pi * np.arange(6) * ((np.arange(length) + 0.5) / length)[:, None])
    return waves @ random.standard_normal((count, 6, dimension)) / np.sqrt(3)


def _around(random: np.random.Generator, paths: Array, x0: Array, count: int) -> Array:
    """Paths bent away from the best minima, by up to their own size."""
    centres = paths[np.arange(count // 2) % min(len(paths), 3)]
    size = np.abs(centres - x0).max(axis=(1, 2)) + 1e-3
    bends = _smooth_noise(random, *centres.shape) * (size * np.geomspace(0.1, 1, len(centres)))[:, None, None]
    return np.concatenate([centres + bends, centres - bends])


def _distinct(found: Descents) -> list[int]:
    track, states = found.track, found.states()
    if (track.action < _BOTTOMLESS).any():
        raise _unbounded()
    if not track.live.any():
        raise ProblemError(
            "drift",
            "no path from x0 has a finite action: the drift or g overflows or is undefined there. "
            "Lower Δt, or move x0 to where both are defined.",
        )
    order = np.argsort(np.where(track.live, track.action, np.inf), kind="stable")
    kept: list[int] = []
    for i in order[track.solved[order] & track.live[order]]:
        resolution = 1e-3 * np.ptp(states[i], axis=0).max() + 1e-5 + 1e-8 * np.abs(states[i]).max()
        if (np.abs(states[kept] - states[i]).max(axis=(1, 2)) > resolution).all() and len(kept) < _MOST_KEPT:
            kept.append(int(i))
    # Rounding must not decide between tied minima, or the back ends could disagree.
    levels = np.cumsum(np.diff(track.action[kept], prepend=-np.inf) > 1e-12 * np.abs(track.action[kept]))
    ranks = [(level, *-states[i].mean(axis=0).round(5)) for level, i in zip(levels, kept, strict=True)]
    return [i for _, i in sorted(zip(ranks, kept, strict=True))] or [int(order[0])]


def _refuse_unbounded(model: Model, x0: Array) -> None:
    """A path can jump anywhere in its last step at a quadratic cost, so g must not fall faster."""
    dimension = len(x0)
    directions = np.concatenate([np.eye(dimension), np.random.default_rng(0).standard_normal((32, dimension))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = np.geomspace(1e10, 1e40, 4)
    try:
        g = model.g(np.concatenate([directions, -directions]).T[..., None] * radii)
    except ProblemError:  # a user's function may refuse states so far out
        return
    if (g < -(radii**2) / model.variance).all(axis=1).any():
        raise _unbounded()


def _unbounded() -> ProblemError:
    return ProblemError(
        "g", "there is no most likely path, since the action F is unbounded below. Check the sign of g."
    )
