"""How many digits an estimate deserves, and the estimate as plain text. Plots typeset it by the same rules."""

import math

from .diagnostics import Diagnostics


def decimals_for(value: float, error: float) -> int | None:
    """The places that reach the error's second digit, or None if there is no error beyond rounding."""
    if not (math.isfinite(value) and 1e-14 * max(1.0, abs(value)) < error < math.inf):
        return None
    return max(0, 1 - math.floor(math.log10(error)))


def mantissa_and_power(log: float) -> tuple[float, int]:
    """A probability from its log, so that it may lie far below the least float. From 0.01 up the power is 0."""
    power = math.floor(log / math.log(10)) if log < math.log(0.01) else 0
    return math.exp(log - power * math.log(10)), power


def plain_estimate(value: float, error: float) -> str:
    """-2.847 ± 0.012."""
    decimals = decimals_for(value, error)
    return f"{value:.10g}" if decimals is None else f"{value:.{decimals}f} ± {error:.{decimals}f}"


def plain_probability(found: Diagnostics) -> str:
    """(9.68 ± 0.12)e-6."""
    if not math.isfinite(found.log_evidence):
        return "0" if found.log_evidence < 0 else "–"
    value, power = mantissa_and_power(found.log_evidence)
    text = plain_estimate(value, value * found.log_evidence_error)
    return f"({text})e{power}" if power else text
