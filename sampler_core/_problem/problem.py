"""The problem: an SDE, where it starts, and the likelihood of an observation at the end."""

import dataclasses
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, limits
from .._base.errors import ProblemError, quoted, suggestion
from .._base.types import Array
from .._formula.scope import Scope
from . import fields
from .building import build_model
from .callables import Function
from .model import SCHEMES, Model
from .timeline import Timeline, even_timeline


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Paths of X[n+1] = Φ(X[n], t) + σ(X[n], t)√(εΔt) ξ[n] from x0, given the likelihood exp(−g(X[N])/ε).

    It is immutable, hashable, picklable, and validated when made. ε is not part of it. In a formula, ``t`` is the
    time unless that name is declared. A function that needs a second argument gets the times, of shape (samples,).

    Args:
        drift: one formula for each component, or a function from states (samples, D) to (samples, D).
        g: a formula, or a function from states (samples, D) to (samples,).
        x0: the initial state. An entry may be a formula in the parameters; the attribute holds its value.
        dt: the time step Δt.
        steps: the number of steps N.
        variables: the components' names; by default ``x`` in one dimension, else ``x1`` … ``xD``.
        parameters: named numbers that the formulas may use.
        sigma: the noise, in Itô's sense. A number or formula gives each component a noise of its own, as does a
            list with one for each. D rows of M entries drive the components by M noises. A function returns
            (samples,), (samples, D) or (samples, D, M). Zeros are allowed.
        scheme: ``"euler"`` or ``"rk4"``, for the deterministic step Φ.
        t0: the time of X[0].
        x0_sd: an uncertain start, X[0] ~ N(x0, ε·x0_sd²). One entry, or one for each component, as for ``x0``.
        definitions: named formulas that any other formula may use.
        title: free text that labels the problem.
        drift_jacobian, drift_hessian, g_gradient, g_hessian: optional derivatives of a drift or g
            given as a function, returning (samples, D, D), (samples, D, D, D), (samples, D) and
            (samples, D, D). Finite differences stand in for those left out.
    """

    drift: tuple[str, ...] | Function
    g: str | Function
    x0: tuple[float, ...]
    dt: float
    steps: int
    variables: tuple[str, ...]
    parameters: Mapping[str, float]
    sigma: fields.Sigma
    scheme: str
    t0: float
    x0_sd: tuple[float, ...]
    definitions: Mapping[str, str]
    title: str
    drift_jacobian: Function | None
    drift_hessian: Function | None
    g_gradient: Function | None
    g_hessian: Function | None
    _as_typed: Mapping[str, tuple[fields.Entry, ...]] = dataclasses.field(init=False)  # x0 and x0_sd

    def __init__(
        self,
        drift: str | Sequence[str] | Function,
        g: str | Function,
        x0: ArrayLike | Sequence[float | str],
        dt: float,
        steps: int,
        variables: str | Sequence[str] | None = None,
        parameters: Mapping[str, float | str] | None = None,
        sigma: ArrayLike | Sequence[Any] | Function = 1.0,
        scheme: str = "euler",
        *,
        t0: float = 0.0,
        x0_sd: ArrayLike | Sequence[float | str] = 0.0,
        definitions: Mapping[str, str] | None = None,
        title: str = "",
        drift_jacobian: Function | None = None,
        drift_hessian: Function | None = None,
        g_gradient: Function | None = None,
        g_hessian: Function | None = None,
    ) -> None:
        start = checks.listed("x0", x0)
        rates = drift if callable(drift) else fields.drift(drift)
        dimension = len(start if callable(rates) else rates)
        if not 1 <= dimension <= limits.DIMENSION:
            cause = f"has {dimension} components, outside the dimension limits of 1 to {limits.DIMENSION}."
            raise ProblemError("x0" if callable(rates) else "drift", cause)
        names = fields.variables(variables, dimension)
        typed = {"x0": fields.per_component("x0", start, dimension), "x0_sd": fields.x0_sd(x0_sd, dimension)}
        given = vars(self)
        given.update(
            drift=rates,
            g=g if callable(g) else fields.formula("g", g),
            dt=checks.positive("dt", dt),
            steps=checks.whole("steps", steps, 1, limits.STEPS),
            variables=names,
            parameters=MappingProxyType(fields.parameters(parameters, names)),
            sigma=fields.sigma(sigma, dimension),
            scheme=checks.choice("scheme", scheme, SCHEMES),
            t0=checks.number("t0", t0),
            definitions=MappingProxyType(fields.definitions(definitions)),
            title=fields.title(title),
            drift_jacobian=drift_jacobian,
            drift_hessian=drift_hessian,
            g_gradient=g_gradient,
            g_hessian=g_hessian,
            _as_typed=typed,
        )
        scope = Scope(names, self.parameters, self.definitions)
        for name, entries in typed.items():
            given[name] = tuple(scope.number(name, value) if isinstance(value, str) else value for value in entries)
        if min(self.x0_sd) < 0:
            raise ProblemError("x0_sd", f"must not be negative, but is {min(self.x0_sd):g}.")
        if abs(self.t0) > 1e12 * self.dt:
            raise ProblemError(
                "t0", "is so large beside Δt that the steps' times would round. Count from a nearer zero."
            )
        given["_model"] = build_model(given, scope, timeline_of(self))
        given["_notes"] = tuple(scope.warnings)

    @property
    def dimension(self) -> int:
        """D, the number of components of the state."""
        return len(self.x0)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed. ``parameters`` is replaced as a whole."""
        current = arguments(self)
        for name in changes:
            if name not in current:
                raise ProblemError(name, f"is not an argument of Problem. {suggestion(name, current)}")
        return Problem(**current | changes)

    def with_parameters(self, /, **values: float | str) -> "Problem":
        """A copy in which the named parameters have new values, and the others keep theirs."""
        for name in values:
            if name not in self.parameters:
                known = suggestion(name, self.parameters) if self.parameters else "This problem has none."
                raise ProblemError("parameters", f"{quoted(name)} is not a parameter. {known}")
        return self.replace(parameters={**self.parameters, **values})

    def __hash__(self) -> int:
        return hash((self.drift, self.g, self.x0, self.dt, self.steps, self.sigma, frozenset(self.parameters.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (arguments(self),)

    def __repr__(self) -> str:
        return f"Problem({', '.join(f'{name}={value!r}' for name, value in stated(self).items())})"


def arguments(problem: Problem) -> dict[str, Any]:
    """The keyword arguments that make this problem, as lists and dicts, with formulas as they were typed."""
    values = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem) if field.init}
    values |= problem._as_typed
    if len(set(values["x0_sd"])) == 1:  # so that it still fits if the dimension is changed
        values["x0_sd"] = values["x0_sd"][0]
    return {name: _thawed(value) for name, value in values.items()}


def stated(problem: Problem) -> dict[str, Any]:
    """The arguments, less those that are empty or zero by default."""
    return {name: value for name, value in arguments(problem).items() if value or name == "sigma"}


def _thawed(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_thawed(entry) for entry in value]
    return dict(value) if isinstance(value, MappingProxyType) else value


def model_of(problem: Problem) -> Model:
    model: Model = vars(problem)["_model"]
    return model


def notes_of(problem: Problem) -> tuple[str, ...]:
    """Warnings about how its formulas were read."""
    notes: tuple[str, ...] = vars(problem)["_notes"]
    return notes


def timeline_of(problem: Problem) -> Timeline:
    return even_timeline(problem.t0, problem.dt, problem.steps, np.array(problem.x0_sd))


def times_of(problem: Problem) -> Array:
    """The time of each state of a path."""
    return problem.t0 + problem.dt * np.arange(problem.steps + 1)


def _rebuild(given: dict[str, Any]) -> Problem:
    return Problem(**given)
