"""Minimise from many starting guesses at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .newton import minimize
from .records import Table, blank, view
from .rules import Context, loop
from .space import Space
from .state import Leg, Plan, Point, Stage, Track, Walker


class _Work(NamedTuple):
    plan: Plan
    iterations: int


@loop
def _descend(context: Context, work: _Work) -> None:
    minimize(context, work.plan, work.iterations)


@dataclass(frozen=True)
class Descents:
    """Where each guess ended. ``stages`` has shape (guesses, length, size), the last state first."""

    track: Track
    stages: Array

    def take(self, indices: list[int]) -> "Descents":
        return Descents(Track(self.track.data[:, indices], self.track.dimension), self.stages[indices])

    def states(self) -> Array:
        """The states solved for, in order of time: (guesses, length, D)."""
        return np.moveaxis(view(Stage, self.track.dimension, self.stages).x, 0, -1)[:, ::-1]


def through_states(states: Array) -> Array:
    """Guesses that visit the given states, of shape (guesses, length, D)."""
    guesses, stage = blank(Stage, states.shape[2], *states.shape[:2])
    stage.x = np.moveaxis(states[:, ::-1], -1, 0)
    return guesses


def through_noise(residuals: Array) -> Array:
    """Guesses that follow the dynamics, pushed by the given residuals."""
    guesses = through_states(residuals)
    dimension = residuals.shape[2]
    view(Stage, dimension, guesses).gain = np.eye(dimension)[..., None, None]
    return guesses


def descend(
    space_type: type[Space], context: Context, leg: Array, starts: Array, guesses: Array, iterations: int
) -> Descents:
    """Minimise from the states ``starts`` (guesses, D), or from one state (D,)."""
    count, length, _ = guesses.shape
    dimension = context.model.dimension
    space = space_type(context, count)
    walkers, walker = blank(Walker, dimension, count, 1)
    walker.x = np.broadcast_to(starts, (count, dimension)).T[..., None]
    tracks, track = blank(Track, dimension, count, 1)
    track.live = True
    tracked: Table[Track] = space.given(Track, tracks)
    stages = space.given(Stage, guesses)
    legs = space.shared(Leg, leg[None])
    plan = Plan(legs[0], space.given(Walker, walkers)[0], tracked[0], stages, space.scratch(Point, length), length)
    tracks, guesses = space.run(_descend, _Work(plan, iterations), ["newton"], tracked, stages)
    return Descents(view(Track, dimension, tracks[:, 0]), guesses)
