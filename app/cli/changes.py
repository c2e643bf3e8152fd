"""What ``--set NAME=VALUE`` does to a problem."""

import re
from collections.abc import Callable
from typing import Any

from sampler_core import Problem, ProblemError
from sampler_core._internals import quoted, suggestion

_NUMBER = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def changed(problem: Problem, change: str) -> Problem:
    """A parameter or definition wins over an argument of the same name."""
    name, _, text = (part.strip() for part in change.partition("="))
    if name in problem.parameters:
        return problem.with_parameters(**{name: text})
    if name in problem.definitions:
        return problem.replace(definitions={**problem.definitions, name: text})
    if name in _READERS:
        return problem.replace(**{name: _READERS[name](text)})
    known = [*problem.parameters, *problem.definitions, *_READERS]
    raise ProblemError("--set", f"{quoted(name)} is unknown. {suggestion(name, known)}")


def _entries(text: str) -> list[str] | None:
    """The parts between commas or semicolons that stand outside all brackets. None if a bracket closes unopened."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth < 0:
            return None
        if depth == 0 and character in ",;":
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _bracketed(text: str) -> list[str] | None:
    return _entries(text[1:-1]) if text.startswith("[") and text.endswith("]") else None


def _vector(text: str) -> list[str]:
    """Plain numbers may also have just spaces between them."""
    words = re.sub(r"[,;]", " ", text).split()
    if all(map(_NUMBER.fullmatch, words)):
        return words
    return _bracketed(text) or _entries(text) or [text]


def _spread(text: str) -> str | list[str]:
    entries = _vector(text)
    return entries[0] if len(entries) == 1 else entries


def _noise(text: str) -> Any:
    """A list needs its brackets, or 0,5 with a decimal comma would be read as two amplitudes."""
    rows = _bracketed(text)
    return text if rows is None else [_bracketed(row) or row for row in rows]


_READERS: dict[str, Callable[[str], Any]] = {
    "x0": _vector,
    "x0_sd": _spread,
    "t0": str,
    "dt": str,
    "steps": str,
    "sigma": _noise,
    "scheme": str,
}
