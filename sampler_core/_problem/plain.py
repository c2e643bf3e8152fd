"""What both file formats share: the version, and a problem as plain data."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._base import checks
from .._base.errors import ProblemError, quoted, suggestion
from .problem import Problem, arguments

VERSION = 1
_REQUIRED = ("drift", "g", "x0", "dt", "steps")
_KEYS = ("title", "variables", *_REQUIRED, "sigma", "scheme", "parameters")


def check_version(value: Any) -> None:
    version = checks.whole("version", value, 1, 10**9)
    if version > VERSION:
        raise ProblemError(
            "version",
            f"the file has format version {version}, newer than this release's {VERSION}. Upgrade sde-samplers.",
        )


def to_data(problem: Problem) -> dict[str, Any]:
    if callable(problem.drift) or callable(problem.g):
        raise ProblemError(
            "problem",
            "a drift or g given as a Python function cannot be saved, since files never hold code.",
        )
    given = arguments(problem)
    return {key: given[key] for key in _KEYS}


def from_data(data: Mapping[str, Any]) -> Problem:
    """Keys may be in any letter case. The names of parameters keep theirs."""
    given: dict[str, Any] = {}
    for spelling, value in data.items():
        key = spelling.strip().lower()
        if key in given:
            raise ProblemError(key, "is given twice, in different letter cases.")
        if key not in (*_KEYS, "version"):
            check_version(next((data[name] for name in data if name.lower() == "version"), VERSION))
            raise ProblemError("file", f"the key {quoted(spelling)} is unknown. {suggestion(key, (*_KEYS, 'version'))}")
        given[key] = value
    check_version(given.pop("version", VERSION))
    parameters = given.get("parameters")
    for key in _REQUIRED:
        if key not in given:
            misplaced = isinstance(parameters, Mapping) and key in map(str.lower, parameters)
            hint = (
                "It stands below [parameters]: move it above."
                if misplaced
                else f"A problem needs {', '.join(_REQUIRED)}."
            )
            raise ProblemError(key, f"is missing. {hint}")
    problem = Problem(**given)
    _refuse_misplaced_sigma(problem, given)
    return problem


def _refuse_misplaced_sigma(problem: Problem, given: Mapping[str, Any]) -> None:
    """In TOML, a key added at the end of the file lands in the last table, where it would silently do nothing."""
    formulas = f"{problem.drift}{problem.g}"
    if "sigma" in problem.parameters and "sigma" not in given and "sigma" not in formulas:
        raise ProblemError(
            "sigma", "stands below [parameters], but no formula uses it. Move it above to set the noise."
        )


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    try:
        stream = Path(path).open("rb")  # noqa: SIM115 (the caller's errors are not about opening)
    except OSError as error:
        raise ProblemError("file", f"cannot read {os.fspath(path)!r}: {error.strerror}.") from error
    with stream:
        yield stream
