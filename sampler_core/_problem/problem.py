"""The problem: an SDE, where it starts, and the likelihood of an observation at the end, or of a table of data."""

import dataclasses
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, limits
from .._base.errors import ProblemError, quoted, suggestion
from .._base.types import Array
from .._formula.scope import Scope, constant
from . import fields, observing
from .building import build_model, clock_notes
from .callables import Function
from .costs import Costs
from .data import TIME, Data, data_of
from .event import read_event
from .model import SCHEMES, Model
from .timeline import Timeline, even_timeline, timeline_through


class _Unstated(float):
    """A default that can be told from the same number when it is given."""


_ONE = _Unstated(1.0)


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Paths of X[n+1] = Φ(X[n], t) + σ(X[n], t)√(εΔt) ξ[n] from x0, given the likelihood exp(−g(X[N])/ε).

    It is immutable, hashable, picklable, and validated when made. ε is not part of it. In a formula, ``t`` is the
    time unless that name is declared. A function that needs a second argument gets the times, of shape (samples,).

    Args:
        drift: one formula for each component, or a function from states (samples, D) to (samples, D).
            Equations such as ``dx/dt = -x`` or ``dx = -x dt + 0.3 dW`` also give the variables, and σ.
        g: a formula, or a function from states (samples, D) to (samples,). Leave it out if there is data.
        x0: the initial state. An entry may be a formula in the parameters; the attribute holds its value.
        dt: the time step Δt. With data, each gap between rows is cut into equal steps no longer than this.
        steps: the number of steps N. Leave it out if there is data; the attribute then holds their count.
        variables: the components' names; by default ``x`` in one dimension, else ``x1`` … ``xD``.
        parameters: named numbers that the formulas may use.
        sigma: the noise, in Itô's sense. A number or formula gives each component a noise of its own, as does a
            list with one for each. D rows of M entries drive the components by M noises. A function returns
            (samples,), (samples, D) or (samples, D, M). Zeros are allowed.
        scheme: ``"euler"`` or ``"rk4"``, for the deterministic step Φ.
        t0: the time of X[0]; by default 0, or the time of the data's first row.
        x0_sd: an uncertain start, X[0] ~ N(x0, ε·x0_sd²). One entry, or one for each component, as for ``x0``.
        definitions: named formulas that any other formula may use.
        data: a DataFrame indexed by time, as from ``load_data``, or a mapping of columns with the times under "t".
            The attribute is such a mapping, sorted by time, with NaN for blank cells.
        observe: for each observed column, ``normal(mean, sd)``, ``lognormal(mu, sd)``, ``student(df, mean, sd)``,
            ``poisson(rate)`` or ``negbinomial(mean, size)``, whose arguments are formulas.
        event: an inequality on the final state, such as ``"x + 2*y >= 3"``, in place of g. The evidence is then
            its probability.
        title: free text that labels the problem.
        drift_jacobian, drift_hessian, g_gradient, g_hessian: optional derivatives of a drift or g
            given as a function, returning (samples, D, D), (samples, D, D, D), (samples, D) and
            (samples, D, D). Finite differences stand in for those left out.
    """

    drift: tuple[str, ...] | Function
    g: str | Function | None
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
    data: Data | None
    observe: Mapping[str, str]
    event: str | None
    title: str
    drift_jacobian: Function | None
    drift_hessian: Function | None
    g_gradient: Function | None
    g_hessian: Function | None
    _as_typed: Mapping[str, tuple[fields.Entry, ...]] = dataclasses.field(init=False)  # x0 and x0_sd

    def __init__(
        self,
        drift: str | Sequence[str] | Function,
        g: str | Function | None = None,
        x0: ArrayLike | Sequence[float | str] | None = None,
        dt: float | str | None = None,
        steps: int | str | None = None,
        variables: str | Sequence[str] | None = None,
        parameters: Mapping[str, float | str] | None = None,
        sigma: ArrayLike | Sequence[Any] | Function = _ONE,
        scheme: str = "euler",
        *,
        t0: float | str | None = None,
        x0_sd: ArrayLike | Sequence[float | str] = 0.0,
        definitions: Mapping[str, str] | None = None,
        data: Any = None,
        observe: Mapping[str, str] | None = None,
        event: str | None = None,
        title: str = "",
        drift_jacobian: Function | None = None,
        drift_hessian: Function | None = None,
        g_gradient: Function | None = None,
        g_hessian: Function | None = None,
    ) -> None:
        table, laws = None if data is None else data_of(data), observing.observe(observe)
        if event is not None and (g is not None or laws or table is not None or g_gradient or g_hessian):
            raise ProblemError("event", "takes the place of g and of data. Leave those out.")
        fields.check_presence(
            {"g": g if event is None else event, "x0": x0, "dt": dt, "steps": steps}, table is not None, bool(laws)
        )
        if laws and (g_gradient or g_hessian):
            raise ProblemError("g_gradient" if g_gradient else "g_hessian", "needs g, which observe stands in for.")
        start, drift = checks.listed("x0", x0), drift if callable(drift) else fields.drift(drift)
        if found := fields.equations(drift, parameters, definitions):
            drift, (variables, sigma) = (
                found.drift,
                fields.from_equations(found, variables, None if sigma is _ONE else sigma),
            )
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
            g=g if g is None or callable(g) else fields.formula("g", g),
            dt=checks.positive("dt", constant("dt", dt)),
            steps=1 if laws else fields.whole("steps", steps, 1, limits.STEPS),
            variables=names,
            parameters=MappingProxyType(fields.parameters(parameters, names)),
            sigma=fields.sigma(sigma, dimension),
            scheme=checks.choice("scheme", scheme, SCHEMES),
            t0=constant("t0", t0) if t0 is not None else 0.0 if table is None else float(table[TIME][0]),
            definitions=MappingProxyType(fields.definitions(definitions)),
            data=table,
            observe=MappingProxyType(laws),
            event=event,
            title=fields.title(title),
            drift_jacobian=drift_jacobian,
            drift_hessian=drift_hessian,
            g_gradient=g_gradient,
            g_hessian=g_hessian,
            _as_typed=typed,
            _t0=t0 if t0 is None else constant("t0", t0),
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
        costs, given["_observed"] = observing.read_observations(laws, table, scope, dimension) if laws else (None, ())
        costs = costs if event is None else read_event(event, scope, dimension)
        steps_taken = _steps_of(self)
        if table is not None:
            given["steps"] = int(np.count_nonzero(steps_taken.dt))
        if table is not None and not self.steps:
            raise ProblemError("data", f"has no row after t0 = {self.t0:.15g}. Add a later row, or give an earlier t0.")
        given["_model"] = model = build_model(given, scope, steps_taken, costs)
        notes = [*(found.warnings if found else ()), *clock_notes(given, scope, model), *scope.warnings]
        given["_notes"] = tuple(dict.fromkeys(notes))

    @property
    def dimension(self) -> int:
        """D, the number of components of the state."""
        return len(self.x0)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed. ``parameters`` is replaced as a whole.

        What a change makes redundant goes: g, ``observe`` and ``event`` take each other's place, and equations
        that of the variables.
        """
        current = _remaking(self)
        for name in changes:
            if name not in current:
                raise ProblemError(name, f"is not an argument of Problem. {suggestion(name, current)}")
        if changes.get("observe"):
            current |= {"g": None, "event": None, "steps": None, "g_gradient": None, "g_hessian": None}
        elif changes.get("g") is not None or changes.get("event") is not None:
            current |= {"g": None, "event": None} | ({} if "g" in changes else {"g_gradient": None, "g_hessian": None})
            current |= {"data": None, "observe": None, "t0": self.t0 if self.observe else current["t0"]}
        if "drift" in changes:
            changes["drift"] = drift = (
                changes["drift"] if callable(changes["drift"]) else fields.drift(changes["drift"])
            )
            if found := fields.equations(drift, *((current | changes)[key] for key in ("parameters", "definitions"))):
                current |= {"variables": None, "sigma": _ONE if found.sigma else current["sigma"]}
        return Problem(**current | changes)

    def with_parameters(self, /, **values: float | str) -> "Problem":
        """A copy in which the named parameters have new values, and the others keep theirs."""
        for name in values:
            if name not in self.parameters:
                known = suggestion(name, self.parameters) if self.parameters else "This problem has none."
                raise ProblemError("parameters", f"{quoted(name)} is not a parameter. {known}")
        return self.replace(parameters={**self.parameters, **values})

    def __hash__(self) -> int:
        return hash(
            (
                self.drift,
                self.g or self.event,
                self.x0,
                self.dt,
                self.steps,
                self.sigma,
                self.data,
                frozenset(self.parameters.items()),
            )
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (_remaking(self),)

    def __repr__(self) -> str:
        return f"Problem({', '.join(f'{name}={value!r}' for name, value in stated(self).items())})"


def arguments(problem: Problem) -> dict[str, Any]:
    """The keyword arguments that make this problem, as lists and dicts, with formulas as they were typed."""
    values = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem) if field.init}
    values |= problem._as_typed
    if len(set(values["x0_sd"])) == 1:  # so that it still fits if the dimension is changed
        values["x0_sd"] = values["x0_sd"][0]
    if problem.observe:
        values |= {"steps": None, "t0": stated_t0(problem)}
    return {name: _thawed(value) for name, value in values.items()}


def _remaking(problem: Problem) -> dict[str, Any]:
    return arguments(problem) | {"t0": stated_t0(problem)}


def stated_t0(problem: Problem) -> float | None:
    """None if t0 was left out, so that it follows the data."""
    t0: float | None = vars(problem)["_t0"]
    return t0


def stated(problem: Problem) -> dict[str, Any]:
    """The arguments, less those that are empty or zero by default."""
    zeros = ("sigma", "t0") if problem.observe else ("sigma",)
    return {name: value for name, value in arguments(problem).items() if value or (name in zeros and value == 0)}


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


def observed_of(problem: Problem) -> tuple[observing.Observed, ...]:
    """The observed columns, in the order of ``Model.predictions``."""
    columns: tuple[observing.Observed, ...] = vars(problem)["_observed"]
    return columns


def timeline_of(problem: Problem) -> Timeline:
    steps, columns, costs = _steps_of(problem), observed_of(problem), model_of(problem).likelihood.function
    if not isinstance(costs, Costs):
        return steps
    if problem.data is None:
        cause = "is missing. Give the table that observe describes, or make one with simulate(problem, times)."
        raise ProblemError("data", cause)
    limits.check_memory("dt", 32.0 * len(steps) * model_of(problem).data_size, "Raise Δt, observe fewer columns")
    filled = ~np.isnan([column.values for column in columns]).all(axis=0)
    return steps.with_rows(observing.row_numbers(columns, costs.settled), filled)


def _steps_of(problem: Problem) -> Timeline:
    """The timeline without the data's values. A problem that still waits for its data gets one step."""
    start_sd = np.array(problem.x0_sd)
    if problem.data is None:
        return even_timeline(problem.t0, problem.dt, problem.steps, start_sd)
    return timeline_through(problem.t0, problem.dt, problem.data[TIME], start_sd)


def times_of(problem: Problem) -> Array:
    """The time of each state of a path."""
    if problem.data is not None:
        return _steps_of(problem).times
    return problem.t0 + problem.dt * np.arange(problem.steps + 1)


def _rebuild(given: dict[str, Any]) -> Problem:
    return Problem(**given)
