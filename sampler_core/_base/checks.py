"""Turn what users pass for numbers and choices into clean values, or say why not."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .errors import ProblemError, quoted, suggestion


def number(field: str, value: Any) -> float:
    """A finite float, from a number or from text that spells one."""
    if isinstance(value, str):
        if "," in value:
            raise ProblemError(field, f"{quoted(value)} has a comma. Write a decimal point, not a decimal comma.")
        value = value.replace("−", "-")
    try:
        if isinstance(value, bool | np.bool_ | complex | np.complexfloating):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(field, f"must be a number, not {quoted(value)}.") from None
    if not math.isfinite(result):
        raise ProblemError(field, f"must be finite, not {result}.")
    return result


def positive(field: str, value: Any) -> float:
    """A positive float whose square neither overflows nor vanishes."""
    result = number(field, value)
    if result <= 0:
        raise ProblemError(field, f"must be positive, not {result:g}.")
    if not 1e-100 <= result <= 1e100:
        raise ProblemError(field, f"{result:g} is outside the limits 1e-100 to 1e100.")
    return result


def whole(field: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        value = number(field, value)
        if abs(value - round(value)) > min(1e-6, 1e-9 * abs(value)):  # 0.7/0.001 is 700 but for rounding
            raise ProblemError(field, f"must be a whole number, not {value!r}.")
        value = round(value)
    result = int(value)
    if result < least:
        raise ProblemError(field, f"must be at least {least}, not {quoted(result)}.")
    if result > most:
        raise ProblemError(field, f"{quoted(result)} is over the limit of {most:,}.")
    return result


def choice(field: str, value: Any, known: Collection[str]) -> str:
    """One of the known words, in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else ""
    if word not in known:
        raise ProblemError(field, f"{quoted(value)} is unknown. {suggestion(word, known)}")
    return word


def switch(field: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ProblemError(field, f"must be True or False, not {quoted(value)}.")
    return bool(value)


def listed(field: str, value: Any) -> list[Any]:
    """A list, where a single value stands for a list of one."""
    if isinstance(value, Mapping | set | frozenset):
        raise ProblemError(field, f"must be a list, not {quoted(value)}.")
    if isinstance(value, str | bytes):
        return [value]
    try:
        return list(value)
    except TypeError:
        return [value]


def seed(value: Any) -> int:
    return whole("seed", value, 0, 2**128)
