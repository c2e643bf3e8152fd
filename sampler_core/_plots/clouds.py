"""The samples that the triangle plot shows: a few components at one time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._problem.problem import Problem, times_of
from .._results import summaries
from .._results.run import Run, method_of
from .._samplers.methods import Method


@dataclass(frozen=True)
class Axis:
    name: str
    step: int
    component: int


@dataclass(frozen=True, eq=False)
class Cloud:
    """One method's samples, with an array of values for each axis."""

    method: Method
    values: list[np.ndarray]
    weights: np.ndarray
    pinned: bool

    @property
    def name(self) -> str:
        return self.method.label + ", pinned" * self.pinned


def first_step(problem: Problem) -> int:
    """The first at which the samples differ."""
    return 0 if any(problem.x0_sd) else 1


def time_text(problem: Problem, step: int) -> str:
    return f"t = {times_of(problem)[step]:.10g}".replace("-", "−")


def axes_at(problem: Problem, step: int, chosen: Sequence[int]) -> list[Axis]:
    """A single component is drawn against its own final value."""
    if len(chosen) > 1:
        return [Axis(problem.variables[i], step, i) for i in chosen]
    name = problem.variables[chosen[0]]
    return [Axis(f"{name}(t)", step, chosen[0]), Axis(f"{name}(T)", problem.steps, chosen[0])]


def cloud_of(run: Run, axes: Sequence[Axis], weighted: bool, pinned: bool = False) -> Cloud:
    values = [run.paths[:, axis.step, axis.component] for axis in axes]
    return Cloud(method_of(run), values, summaries.weights_of(run, weighted), pinned)
