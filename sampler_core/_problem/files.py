"""Problem files, in whatever encoding and with whatever line ends an editor gave them."""

import os
import re
import tomllib

import tomli_w

from .._base import limits
from .._base.atomic import replacing
from .._base.errors import ProblemError
from .decoding import decoded
from .plain import VERSION, from_data, opened, to_data
from .problem import Problem

_HINTS = (
    (r"[“”‘’„]", "Use straight quotes."),
    (r"=\s*-?\d+,\d", "Write a decimal point, not a decimal comma."),
    (r"[=\[,]\s*-?\.\d|\d\.(?!\d)", "A decimal point needs a digit on each side, as in 0.5."),
    (r"\u00a0", "The line holds a non-breaking space."),
    (r"^\s*[^\x00-\x7f\"']+\w*\s*=", 'A name beyond ASCII goes in quotes, as in "α" = 1.'),
    (r"^[^=]*$", "Each line needs the form key = value."),
    (r"=[^\"']*$", "Formulas and other text go in quotes."),
)


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from a TOML file."""
    with opened(path) as stream:
        return parse_problem(stream.read(limits.DATA_FILE_BYTES + 1))


def save_problem(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem as a TOML file, atomically."""
    text = problem_text(problem)
    with replacing(path) as stream:
        stream.write(text.encode())


def problem_text(problem: Problem) -> str:
    return tomli_w.dumps({"version": VERSION, **to_data(problem)})


def parse_problem(content: bytes) -> Problem:
    has_data = b"[data]" in content[: limits.PROBLEM_FILE_BYTES].replace(b"\0", b"").lower()
    most = limits.DATA_FILE_BYTES if has_data else limits.PROBLEM_FILE_BYTES
    if len(content) > most:
        raise ProblemError(
            "file", f"is over the size limit of {most // 2**20} MiB for a problem file{' with data' * has_data}."
        )
    if content.startswith(b"PK\x03\x04"):
        raise ProblemError("file", "is a zip archive, perhaps a saved run, and not a TOML problem file.")
    text = decoded(content, "file")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ProblemError("file", f"is not valid TOML: {error}. {_hint(text, str(error))}".strip()) from None
    return from_data(data)


def _hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    if "overwrite" in message or "twice" in message:
        return "A key is given twice."
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:500]
    return next((hint for pattern, hint in _HINTS if line and re.search(pattern, line)), "")
