"""The problem: an SDE, where it starts, and the likelihood of an observation at the end."""

import dataclasses
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from .._base import checks, limits
from .._base.errors import ProblemError, quoted, suggestion
from .._formula.scope import Scope
from .._formula.tokens import plain_name
from .callables import Callables, Function
from .functions import Smooth, formulas
from .model import SCHEMES, Model

DERIVATIVES = {"drift": ("drift_jacobian", "drift_hessian"), "g": ("g_gradient", "g_hessian")}


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Paths of X[n+1] = Φ(X[n]) + σ√(εΔt) ξ[n] from x0, given the likelihood exp(−g(X[N])/ε).

    It is immutable, hashable, picklable, and validated when made. ε is not part of it.

    Args:
        drift: one formula for each component, or a function from states (samples, D) to (samples, D).
        g: a formula, or a function from states (samples, D) to (samples,).
        x0: the initial state.
        dt: the time step Δt.
        steps: the number of steps N.
        variables: the components' names; by default ``x`` in one dimension, else ``x1`` … ``xD``.
        parameters: named numbers that the formulas may use.
        sigma: the noise amplitude σ.
        scheme: ``"euler"`` or ``"rk4"``, for the deterministic step Φ.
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
    sigma: float
    scheme: str
    title: str
    drift_jacobian: Function | None
    drift_hessian: Function | None
    g_gradient: Function | None
    g_hessian: Function | None

    def __init__(
        self,
        drift: str | Sequence[str] | Function,
        g: str | Function,
        x0: ArrayLike,
        dt: float,
        steps: int,
        variables: str | Sequence[str] | None = None,
        parameters: Mapping[str, float] | None = None,
        sigma: float = 1.0,
        scheme: str = "euler",
        *,
        title: str = "",
        drift_jacobian: Function | None = None,
        drift_hessian: Function | None = None,
        g_gradient: Function | None = None,
        g_hessian: Function | None = None,
    ) -> None:
        start = checks.listed("x0", x0)
        rates = drift if callable(drift) else _drift_formulas(drift)
        dimension = len(start if callable(rates) else rates)
        if not 1 <= dimension <= limits.DIMENSION:
            cause = f"has {dimension} components, outside the dimension limits of 1 to {limits.DIMENSION}."
            raise ProblemError("x0" if callable(rates) else "drift", cause)
        names = _variables(variables, dimension)
        if len(start) != dimension:
            raise ProblemError("x0", f"has {len(start)} components, but the drift has {dimension}.")
        vars(self).update(
            drift=rates,
            g=g if callable(g) else _formula("g", g),
            x0=tuple(checks.number("x0", value) for value in start),
            dt=checks.positive("dt", dt),
            steps=checks.whole("steps", steps, 1, limits.STEPS),
            variables=names,
            parameters=MappingProxyType(_parameters(parameters, names)),
            sigma=checks.positive("sigma", sigma),
            scheme=checks.choice("scheme", scheme, SCHEMES),
            title=_title(title),
            drift_jacobian=drift_jacobian,
            drift_hessian=drift_hessian,
            g_gradient=g_gradient,
            g_hessian=g_hessian,
        )
        vars(self)["_model"] = _build_model(self)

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

    def __hash__(self) -> int:
        return hash((self.drift, self.g, self.x0, self.dt, self.steps, self.sigma, frozenset(self.parameters.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (arguments(self),)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in arguments(self).items() if value not in (None, "", {}))
        return f"Problem({', '.join(given)})"


def arguments(problem: Problem) -> dict[str, Any]:
    """The keyword arguments that make this problem."""
    values = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
    values = {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
    return values | {"parameters": dict(problem.parameters)}


def model_of(problem: Problem) -> Model:
    model: Model = vars(problem)["_model"]
    return model


def _rebuild(given: dict[str, Any]) -> Problem:
    return Problem(**given)


def _formula(field: str, value: Any) -> str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(checks.number(field, value))
    raise ProblemError(field, f"must be a formula as text, not {quoted(value)}.")


def _drift_formulas(drift: Any) -> tuple[str, ...]:
    texts = tuple(_formula("drift", value) for value in checks.listed("drift", drift))
    if sum(map(len, texts)) > limits.TOTAL_FORMULA_LENGTH:
        raise ProblemError(
            "drift", f"together, the formulas are over the length limit of {limits.TOTAL_FORMULA_LENGTH:,}."
        )
    return texts


def _names(field: str, given: Sequence[Any]) -> tuple[str, ...]:
    names: list[str] = []
    for text in given:
        name = plain_name(text.strip()) if isinstance(text, str) else None
        if name is None:
            raise ProblemError(
                field, f"{quoted(text)} is not a name. Use letters, digits and _, starting with a letter."
            )
        if len(name) > limits.NAME_LENGTH:
            raise ProblemError(field, f"{quoted(name)} is over the limit of {limits.NAME_LENGTH} characters.")
        if name in names:
            raise ProblemError(field, f"'{name}' is declared twice.")
        names.append(name)
    return tuple(names)


def _variables(given: Any, dimension: int) -> tuple[str, ...]:
    if given is None:
        return ("x",) if dimension == 1 else tuple(f"x{i + 1}" for i in range(dimension))
    names = checks.listed("variables", given)
    if len(names) != dimension:
        raise ProblemError("variables", f"has {len(names)} names, but the drift has {dimension} components.")
    return _names("variables", names)


def _parameters(given: Any, variables: tuple[str, ...]) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ProblemError("parameters", f"must map names to numbers, not be {quoted(given)}.")
    if len(given) > limits.PARAMETERS:
        raise ProblemError("parameters", f"{len(given)} is over the limit of {limits.PARAMETERS}.")
    names = _names("parameters", list(given))
    for name in names:
        if name in variables:
            raise ProblemError("parameters", f"'{name}' is already a variable.")
    return {name: checks.number(f"parameters.{name}", value) for name, value in zip(names, given.values(), strict=True)}


def _title(title: Any) -> str:
    if not isinstance(title, str):
        raise ProblemError("title", f"must be text, not {quoted(title)}.")
    if len(title) > limits.TITLE_LENGTH:
        raise ProblemError("title", f"is over the limit of {limits.TITLE_LENGTH} characters.")
    return title


def _build_model(problem: Problem) -> Model:
    drift, drift_constants = _smooth(problem, "drift", (problem.dimension,))
    g, g_constants = _smooth(problem, "g", ())
    variance = problem.sigma**2 * problem.dt
    return Model(problem.dimension, problem.scheme, drift, g, drift_constants, g_constants, problem.dt, variance)


def _smooth(problem: Problem, field: str, shape: tuple[int, ...]) -> tuple[Smooth, tuple[float, ...]]:
    given = getattr(problem, field)
    first, second = DERIVATIVES[field]
    for name in (first, second):
        if getattr(problem, name) is not None and not (callable(given) and callable(getattr(problem, name))):
            raise ProblemError(
                name, f"must be a function, and needs {field} to be one. Formulas have exact derivatives."
            )
    if callable(given):
        function = Callables((field, first, second), (given, getattr(problem, first), getattr(problem, second)), shape)
        function.check(problem.x0)
        return function, ()
    texts = (given,) if isinstance(given, str) else given
    fields = [field] if len(texts) == 1 else [f"{field}[{name}]" for name in problem.variables]
    sheet = Scope(problem.variables, problem.parameters, {}).sheet(list(zip(fields, texts, strict=True)))
    if sheet.shape.uses_time:
        raise ProblemError(field, "'t' is not declared.")
    return formulas(sheet.shape, problem.dimension, len(sheet.constants)), sheet.constants
