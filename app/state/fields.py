"""A problem as lines of text, the way the editor shows it and a link carries it."""

import re
from collections.abc import Mapping
from typing import Any

from sampler_core import Problem, ProblemError
from sampler_core._internals import quoted

from ..text.formatting import exact

FIELDS = ("title", "variables", "drift", "g", "parameters", "x0", "sigma", "scheme", "dt", "steps")


def to_text(problem: Problem) -> dict[str, str]:
    assert isinstance(problem.drift, tuple) and isinstance(problem.g, str)
    return {
        "title": problem.title,
        "variables": ", ".join(problem.variables),
        "drift": "\n".join(" ".join(formula.splitlines()) for formula in problem.drift),
        "g": problem.g,
        "parameters": ", ".join(f"{name} = {exact(value)}" for name, value in problem.parameters.items()),
        "x0": ", ".join(map(exact, problem.x0)),
        "sigma": exact(problem.sigma),
        "scheme": problem.scheme,
        "dt": exact(problem.dt),
        "steps": str(problem.steps),
    }


def edited(problem: Problem, texts: Mapping[str, str]) -> Problem:
    """The problem with some fields replaced. Unless it is given, x0 is padded or cut to fit."""
    changes: dict[str, Any] = dict(texts)
    if "drift" in texts:
        changes["drift"] = [line for line in re.split(r"[\n;]", texts["drift"]) if line.strip()]
        changes.setdefault("x0", [*problem.x0, *[0.0] * len(changes["drift"])][: len(changes["drift"])])
    if "variables" in texts:
        changes["variables"] = _words(texts["variables"]) or None
    if "x0" in texts:
        changes["x0"] = _words(texts["x0"])
    if "parameters" in texts:
        changes["parameters"] = _parameters(texts["parameters"])
    return problem.replace(**changes)


def field_of(error: ProblemError) -> str:
    """``drift`` for ``drift[x2]``, and ``parameters`` for ``parameters.alpha``."""
    return re.split(r"[\[.]", error.field)[0]


def _words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()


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
