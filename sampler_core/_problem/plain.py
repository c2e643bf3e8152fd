"""What both file formats share: the version, and a problem as plain data."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._base import checks
from .._base.errors import ProblemError, quoted, suggestion
from .arguments import arguments
from .problem import Problem, model_of

VERSION = 2
_REQUIRED = ("drift", "g", "x0", "dt", "steps")
_KEYS = ("title", "variables", *_REQUIRED, "event", "sigma", "scheme", "t0", "x0_sd", "parameters", "definitions")
_KEYS_WITH_DATA = (*_KEYS, "observe", "data")
_NEEDED = ", ".join(_REQUIRED)
_EFFECTS = {"sigma": "set the noise", "t0": "set the first time", "x0_sd": "make the start uncertain"}


def check_version(value: Any) -> None:
    version = checks.whole("version", value, 1, 10**9)
    if version > VERSION:
        raise ProblemError(
            "version",
            f"the file has format version {version}, newer than this release's {VERSION}. Upgrade sde-samplers.",
        )


def to_data(problem: Problem) -> dict[str, Any]:
    if model_of(problem).has_functions:
        raise ProblemError(
            "problem",
            "a drift, sigma or g given as a Python function cannot be saved, since files never hold code.",
        )
    given = arguments(problem)
    given |= {"data": problem.data and problem.data.lists(""), "observe": given["observe"] or None}  # JSON has no NaN
    return {key: given[key] for key in _KEYS_WITH_DATA if given[key] is not None}


def from_data(data: Mapping[str, Any]) -> Problem:
    """Keys may be in any letter case. The names of parameters keep theirs."""
    given: dict[str, Any] = {}
    for spelling, value in data.items():
        key = spelling.strip().lower()
        if key in given:
            raise ProblemError(key, "is given twice, in different letter cases.")
        if key not in (*_KEYS_WITH_DATA, "version"):
            check_version(next((data[name] for name in data if name.lower() == "version"), VERSION))
            raise ProblemError(
                "file", f"the key {quoted(spelling)} is unknown. {suggestion(key, (*_KEYS_WITH_DATA, 'version'))}"
            )
        given[key] = value
    version = given.pop("version", VERSION)
    check_version(version)
    # In TOML, a key added at the end of the file lands in the last table, where it would silently do nothing.
    tables = {
        name: given[name]
        for name in ("parameters", "definitions", "observe", "data")
        if isinstance(given.get(name), Mapping)
    }
    below = {key.lower(): name for name, table in tables.items() for key in table}
    for key in _REQUIRED:
        if key not in given and not {"g": {"observe", "data", "event"}, "steps": {"observe", "data"}}.get(
            key, set()
        ) & {*given}:
            hint = f"It stands below [{below[key]}]: move it above." if key in below else ""
            raise ProblemError(key, f"is missing. {hint or f'A problem needs {_NEEDED}.'}")
    for key in (*_KEYS, "version"):
        for name in ("observe", "data"):
            cell = tables.get(name, {}).get(key)
            if (
                cell is not None
                and key not in given
                and not (isinstance(cell, list) if name == "data" else "(" in str(cell))
            ):
                raise ProblemError(key, f"stands below [{name}]: move it above.")
    problem = Problem(**given)
    formulas = str(
        [given.get(key) for key in ("drift", "g", "event", "sigma", "x0", "x0_sd", "observe")]
        + [*problem.definitions.values()]
    )
    for key, effect in _EFFECTS.items():
        if (
            below.get(key) in ("parameters", "definitions")
            and key not in given
            and key not in formulas.lower()
            and (key == "sigma" or version != 1)
        ):
            raise ProblemError(key, f"stands below [{below[key]}], but no formula uses it. Move it above to {effect}.")
    return problem


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    try:
        stream = Path(path).open("rb")  # noqa: SIM115 (the caller's errors are not about opening)
    except OSError as error:
        raise ProblemError("file", f"cannot read {os.fspath(path)!r}: {error.strerror}.") from error
    with stream:
        yield stream
