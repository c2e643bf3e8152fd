"""The marks that tell the compiled back end what to trace and what to hand to Numba."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from .._base.types import Array
from .._problem.model import Model

F = TypeVar("F", bound=Callable[..., Any])

RULES: dict[Callable[..., Any], str] = {}  # each rule's group; a group is compiled when first needed
LOOPS: dict[Callable[..., Any], Callable[..., Any]] = {}  # each loop, and the function compiled in its place


@dataclass(frozen=True)
class Context:
    """What every rule may read. Only ``reduced`` and the model's structure may steer Python's ``if``."""

    model: Model
    reduced: bool = False  # the drift is affine, and only the final state is solved for
    eps: Any = 1.0
    tolerance: Any = 0.0  # for the squared Newton decrement
    mixture: Any = 0.0  # 1 to propose from all tracked minima

    @property
    def noise_variance(self) -> Any:
        """εσ²Δt."""
        return self.eps * self.model.variance

    def numbers(self) -> list[Any]:
        model = self.model
        constants = [*model.drift_constants, *model.likelihood_constants]
        return [self.eps, self.tolerance, self.mixture, model.dt, model.variance, *constants]

    def with_numbers(self, numbers: Sequence[Any]) -> "Context":
        eps, tolerance, mixture, dt, variance, *constants = numbers
        split = len(self.model.drift_constants)
        model = replace(
            self.model,
            dt=dt,
            variance=variance,
            drift_constants=constants[:split],
            likelihood_constants=constants[split:],
        )
        return Context(model, self.reduced, eps, tolerance, mixture)


def rule(group: str) -> Callable[[F], F]:
    """Mark a function of a context and records. It may return one flag for each sample."""

    def mark(function: F) -> F:
        RULES[function] = group
        return function

    return mark


def loop(function: F) -> F:
    LOOPS[function] = function
    return function


def compiled_as(twin: Callable[..., Any]) -> Callable[[F], F]:
    """Mark one of the few functions that differ between the back ends."""

    def mark(function: F) -> F:
        LOOPS[function] = twin
        return function

    return mark


def _some_lane(flags: int) -> bool:
    return flags != 0


@compiled_as(_some_lane)
def some(flags: Array) -> bool:
    """Whether the flag that a rule returned is set for any sample."""
    return bool(flags.any())
