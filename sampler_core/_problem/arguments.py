"""From a problem back to the arguments that make it, for copies, files and its repr."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .._base.errors import ProblemError, suggestion
from . import fields
from .attributes import UNSTATED_SIGMA


def arguments(problem: Any) -> dict[str, Any]:
    """The keyword arguments that make this problem, as lists and dicts, with formulas as they were typed."""
    values = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem) if field.init}
    values |= problem._as_typed
    if len(set(values["x0_sd"])) == 1:  # so that it still fits if the dimension is changed
        values["x0_sd"] = values["x0_sd"][0]
    if problem.observe:
        values |= {"steps": None, "t0": stated_t0(problem)}
    return {name: _thawed(value) for name, value in values.items()}


def remaking(problem: Any) -> dict[str, Any]:
    return arguments(problem) | {"t0": stated_t0(problem)}


def changed(problem: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments after ``Problem.replace``."""
    current = remaking(problem)
    for name in changes:
        if name not in current:
            raise ProblemError(name, f"is not an argument of Problem. {suggestion(name, current)}")
    if changes.get("observe"):
        current |= {"g": None, "event": None, "steps": None, "g_gradient": None, "g_hessian": None}
    elif changes.get("g") is not None or changes.get("event") is not None:
        current |= {"g": None, "event": None} | ({} if "g" in changes else {"g_gradient": None, "g_hessian": None})
        current |= {"data": None, "observe": None, "t0": problem.t0 if problem.observe else current["t0"]}
    if "drift" in changes:
        drift = changes["drift"] if callable(changes["drift"]) else fields.drift(changes["drift"])
        changes = {**changes, "drift": drift}
        if found := fields.equations(drift, *({**current, **changes}[key] for key in ("parameters", "definitions"))):
            current |= {"variables": None, "sigma": UNSTATED_SIGMA if found.sigma else current["sigma"]}
    return {**current, **changes}


def stated_t0(problem: Any) -> float | None:
    """None if t0 was left out, so that it follows the data."""
    t0: float | None = vars(problem)["_t0"]
    return t0


def stated(problem: Any) -> dict[str, Any]:
    """The arguments, less those that are empty or zero by default."""
    zeros = ("sigma", "t0") if problem.observe else ("sigma",)
    return {name: value for name, value in arguments(problem).items() if value or (name in zeros and value == 0)}


def _thawed(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_thawed(entry) for entry in value]
    return dict(value) if isinstance(value, MappingProxyType) else value
