"""Split a formula into tokens, accepting the characters that people paste from papers."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from .._base.errors import ProblemError, quoted
from .tree import CONSTANTS, FUNCTIONS, TIME

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWER = str.maketrans(_RAISED + "⁻⁺", "0123456789-+")
# One character for one, so that positions stay true.
_PLAIN = str.maketrans("−–—‐‑·×⋅∙∗÷⁄∕\u200b\ufeff", "-----*****///  ")
_NAME = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_TOKEN = re.compile(
    r"(?P<space>\s+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<raised>[⁻⁺]?[{_RAISED}]+)"
    rf"|(?P<name>{_NAME})"
    r"|(?P<symbol>\*\*|[-+*/^(),])"
)
_SMOOTH_ABS = "sqrt(x^2 + 0.01) in place of abs(x)"
_SMOOTH_FORMS = {
    "abs": _SMOOTH_ABS,
    "fabs": _SMOOTH_ABS,
    **dict.fromkeys(("sign", "sgn"), "tanh(10x) in place of sign(x)"),
    **dict.fromkeys(("max", "min", "relu", "clip"), "log(1 + exp(10x))/10 in place of max(x, 0)"),
    **dict.fromkeys(("heaviside", "step", "floor", "ceil", "round"), "(1 + tanh(10x))/2 for a step"),
}


class Token(NamedTuple):
    kind: Literal["number", "raised", "name", "constant", "function", "symbol", "end"]
    text: str
    position: int


def plain_name(text: str) -> str | None:
    """The canonical spelling of a name (x₁ is x1), or None if the text is not a name."""
    name = unicodedata.normalize("NFKC", text)
    return name if re.fullmatch(_NAME, text) and name.isidentifier() else None


def tokens(field: str, text: str, names: Collection[str]) -> Iterator[Token]:
    text = text.translate(_PLAIN)
    at = 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None or re.fullmatch(r"\d,\d", text[at - 1 : at + 2]):
            raise ProblemError(field, _stray_character(text, at), at + 1)
        if match.lastgroup == "name":
            yield from _words(field, plain_name(match[0]) or match[0], at + 1, names)
        elif match.lastgroup == "raised":
            yield Token("raised", match[0].translate(_LOWER), at + 1)
        elif match.lastgroup == "number":
            yield Token("number", match[0], at + 1)
        elif match.lastgroup == "symbol":
            yield Token("symbol", match[0].replace("**", "^"), at + 1)
        at = match.end()
    yield Token("end", "", len(text) + 1)


def _words(field: str, word: str, position: int, names: Collection[str]) -> Iterator[Token]:
    lower = word.lower()
    if word in names or word == TIME:
        yield Token("name", word, position)
    elif lower == "diff":
        yield Token("function", lower, position)
    elif lower in FUNCTIONS:
        yield Token("function", FUNCTIONS[lower], position)
    elif word in CONSTANTS or lower == "pi":
        yield Token("constant", lower, position)
    elif lower in _SMOOTH_FORMS:
        raise ProblemError(field, _not_smooth(word, _SMOOTH_FORMS[lower]), position)
    elif len(set(word)) == len(word) and all(letter in names for letter in word):
        # xy is x times y. Longer names are not split, and xx is more likely a slip than a square.
        yield from (Token("name", letter, position + i) for i, letter in enumerate(word))
    else:
        functions = ", ".join(sorted(set(FUNCTIONS.values())))
        cause = f"{quoted(word)} is not declared. Known names: {', '.join(names)}, pi, e. Functions: {functions}."
        raise ProblemError(field, cause, position)


def _not_smooth(what: str, form: str) -> str:
    return f"{what} is not smooth, and the samplers need two derivatives. Use a smooth form, such as {form}."


def _stray_character(text: str, at: int) -> str:
    character = text[at]
    if character == "," and text[at - 1 : at].isdigit() and text[at + 1 : at + 2].isdigit():
        return "this looks like a decimal comma. Write a decimal point, as in 0.5."
    if character == "|":
        return _not_smooth("|…|", _SMOOTH_ABS)
    advice = {
        ",": "Functions take one argument, and each component has a formula of its own.",
        "=": "Write the right-hand side only.",
        "√": "Write sqrt(…).",
        **dict.fromkeys("[]{}", "Use round brackets."),
    }.get(character, "Use numbers, names, + - * / ^ and round brackets.")
    return f"{character!r} is not allowed in a formula. {advice}"
