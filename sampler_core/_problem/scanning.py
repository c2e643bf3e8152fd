"""The numbers of a problem that a scan can vary, and the problem at each value."""

from typing import Any

from .._base import checks, limits
from .._base.errors import ProblemError, quoted, suggestion
from .arguments import arguments
from .problem import Problem

_STEPS = "steps"


def scannable(problem: Problem) -> dict[str, float]:
    """Each name with its present value. A parameter called ``steps`` hides the number of steps."""
    starts = {f"x0[{name}]": value for name, value in zip(problem.variables, problem.x0, strict=True)}
    steps = {_STEPS: problem.steps} if scans_steps(problem, _STEPS) else {}
    return {**problem.parameters, **starts, **steps}


def scans_steps(problem: Problem, name: str) -> bool:
    return name == _STEPS and name not in problem.parameters and not problem.observe


def scanned_name(problem: Problem, name: Any) -> str:
    """One of ``scannable``. A component may also go by its index from 0, and a lone one as ``x0``."""
    known = scannable(problem)
    aliases = {f"x0[{k}]": f"x0[{variable}]" for k, variable in enumerate(problem.variables)}
    aliases |= {"x0": aliases["x0[0]"]} if problem.dimension == 1 else {}
    word = name.strip() if isinstance(name, str) else ""
    if word in known or word in aliases:
        return word if word in known else aliases[word]
    if word == _STEPS:
        raise ProblemError("name", "with data, the steps follow from the rows' times and Δt, and cannot be scanned.")
    raise ProblemError("name", f"{quoted(name)} cannot be scanned. {suggestion(word, known)}")


def scanned_value(problem: Problem, name: str, value: Any) -> float:
    if scans_steps(problem, name):
        return checks.whole("values", value, 1, limits.STEPS)
    return checks.number("values", value)


def place_text(name: str, value: float) -> str:
    return f"{name} = {value:.12g}"


def problem_at(problem: Problem, name: str, value: float) -> Problem:
    """The number of steps is varied with the final time held, so that Δt changes with it."""
    name = scanned_name(problem, name)
    value = scanned_value(problem, name, value)
    try:
        if name in problem.parameters:
            return problem.with_parameters(**{name: value})
        if name == _STEPS:
            dt = problem.dt if value == problem.steps else problem.steps * problem.dt / value
            return problem.replace(steps=value, dt=dt)
        start = arguments(problem)["x0"]
        start[problem.variables.index(name[3:-1])] = value
        return problem.replace(x0=start)
    except ProblemError as error:
        raise refusal_at(name, value, error) from None


def refusal_at(name: str, value: float, error: ProblemError) -> ProblemError:
    return ProblemError("values", f"at {place_text(name, value)}, {error}")
