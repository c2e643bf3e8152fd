"""Problem files, in whatever encoding and with whatever line ends an editor gave them."""

import codecs
import os
import re
import tomllib

import tomli_w

from .._base import limits
from .._base.atomic import replacing
from .._base.errors import ProblemError
from .plain import VERSION, from_data, opened, to_data
from .problem import Problem

# UTF-32's marks come first, since the little-endian one begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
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
    text = re.sub(r"\r+\n?", "\n", _decode(content)).lstrip("\ufeff").rstrip("\x1a\x00")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ProblemError("file", f"is not valid TOML: {error}. {_hint(text, str(error))}".strip()) from None
    return from_data(data)


def _decode(content: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\x00" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    # Almost any bytes are valid Windows-1252. Words of high bytes, or UTF-8's pairs, mean that these are not.
    western = not re.search(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]", content)
    for encoding in encodings or ["utf-8"] + ["cp1252"] * western:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ProblemError("file", "is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def _hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    if "overwrite" in message or "twice" in message:
        return "A key is given twice."
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:500]
    return next((hint for pattern, hint in _HINTS if line and re.search(pattern, line)), "")
