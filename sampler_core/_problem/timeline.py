"""When each step is taken, and which steps end in a cost."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base.types import Array


class When(Protocol):
    """The start and the length of a step, or of a batch of steps."""

    @property
    def time(self) -> Any: ...

    @property
    def dt(self) -> Any: ...

    @property
    def arrival(self) -> Any:
        """The time of the cost that follows."""


class Moment(NamedTuple):
    time: Any
    dt: Any

    @property
    def arrival(self) -> Any:
        return self.time + self.dt


@dataclass(frozen=True, eq=False)
class Timeline:
    """One entry for each step. An uncertain start is a first step of length zero, whose noise is ``start_sd``."""

    time: Array
    dt: Array
    observed: Array  # whether the state that the step reaches has a cost; the last one always has
    start_sd: Array | None = None

    def __len__(self) -> int:
        return len(self.dt)

    @property
    def lead_in(self) -> int:
        """The steps before X[0]."""
        return int(self.start_sd is not None)

    @property
    def end(self) -> float:
        return float(self.time[-1] + self.dt[-1])

    @property
    def times(self) -> Array:
        """The time of each state of a path, X[0] included."""
        return np.append(self.time[self.lead_in :], self.end)


def timeline(time: Array, dt: Array, observed: Array, start_sd: Array) -> Timeline:
    """The given steps, after one for the start if that is uncertain."""
    if not start_sd.any():
        return Timeline(time, dt, observed)
    return Timeline(np.append(time[0], time), np.append(0.0, dt), np.append(False, observed), start_sd)


def even_timeline(t0: float, dt: float, steps: int, start_sd: Array) -> Timeline:
    count = np.arange(steps)
    return timeline(t0 + dt * count, np.full(steps, dt), count == steps - 1, start_sd)
