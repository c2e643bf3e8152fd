"""A problem as lines of text, the way the editor shows it and a link carries it. A new field is one record."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sampler_core import Problem, ProblemError
from sampler_core._internals import quoted

from ..text.formatting import exact


@dataclass(frozen=True)
class Field:
    name: str  # the argument of Problem, and the field of a link
    label: str
    tip: str
    write: Callable[[Any], str]  # from the problem
    read: Callable[[str], Any] = str  # gives the argument
    kind: Literal["text", "formula", "lines", "select"] = "text"
    group: Literal["editor", "steps", "starts"] = "editor"
    example: str = ""
    options: Mapping[str, str] = field(default_factory=dict)


def _words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()


def _lines(text: str) -> list[str]:
    return [line for line in re.split(r"[\n;]", text) if line.strip()]


def _parameters(text: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for entry in filter(str.strip, re.split(r"[,;\n]", text)):
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not equals:
            hint = "Write a decimal point, not a decimal comma." if name.isdigit() else "Write name = number."
            raise ProblemError("parameters", f"{quoted(name)} has no value. {hint}")
        if name in values:
            raise ProblemError("parameters", f"{quoted(name)} is declared twice.")
        values[name] = value
    return values


def starts(problem: Problem) -> list[str]:
    return list(map(exact, problem.x0))


_SYNTAX = "Use + - * / ^, brackets, and functions such as exp, log, sqrt, sin and tanh."
_ALL = (
    Field("title", "Title", "A name for the problem, shown on every plot.", lambda problem: problem.title),
    Field(
        "variables",
        "Variables",
        "The components' names, separated by commas.",
        lambda problem: ", ".join(problem.variables),
        lambda text: _words(text) or None,
        example="q, p",
    ),
    Field(
        "drift",
        "Drift f",
        f"One line for each variable. {_SYNTAX}",
        lambda problem: "\n".join(" ".join(formula.splitlines()) for formula in problem.drift),
        _lines,
        "lines",
    ),
    Field("g", "g", f"The likelihood is exp(−g/ε). {_SYNTAX}", lambda problem: problem.g, kind="formula"),
    Field(
        "parameters",
        "Parameters",
        "Each gets a slider.",
        lambda problem: ", ".join(f"{name} = {exact(value)}" for name, value in problem.parameters.items()),
        _parameters,
        "formula",
        example="a = 1, b = 2",
    ),
    Field(
        "x0", "x₀", "Where each component starts.", lambda problem: ", ".join(starts(problem)), _words, group="starts"
    ),
    Field("sigma", "σ", "The amplitude of the noise.", lambda problem: exact(problem.sigma)),
    Field(
        "scheme",
        "Scheme",
        "How the drift is stepped.",
        lambda problem: problem.scheme,
        kind="select",
        options={"euler": "Euler", "rk4": "RK4"},
    ),
    Field("dt", "Δt", "The time step.", lambda problem: exact(problem.dt), group="steps"),
    Field(
        "steps",
        "Steps",
        "N. The observation is NΔt after the start.",
        lambda problem: str(problem.steps),
        group="steps",
    ),
)
FIELDS = {each.name: each for each in _ALL}


def to_text(problem: Problem) -> dict[str, str]:
    return {name: each.write(problem) for name, each in FIELDS.items()}


def edited(problem: Problem, texts: Mapping[str, str]) -> Problem:
    """The problem with some fields replaced. Unless it is given, x0 is padded or cut to fit."""
    changes = {name: FIELDS[name].read(text) if name in FIELDS else text for name, text in texts.items()}
    if "drift" in changes:
        dimension = len(changes["drift"])
        changes.setdefault("x0", [*problem.x0, *[0.0] * dimension][:dimension])
    return problem.replace(**changes)


def field_of(error: ProblemError) -> str:
    """``drift`` for ``drift[x2]``, and ``parameters`` for ``parameters.alpha``."""
    return re.split(r"[\[.]", error.field)[0]
