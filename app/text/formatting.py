"""Numbers as people read them, with no more digits than they deserve."""

import math
from typing import NamedTuple

from sampler_core import Diagnostics

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNDEFINED = "–"


def short(value: float, digits: int = 3) -> str:
    """0.25, 1,200 or 3.1×10⁻⁸."""
    if not math.isfinite(value):
        return _UNDEFINED if math.isnan(value) else "∞" if value > 0 else "−∞"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 6:
        rounded = float(f"{mantissa}e{exponent}")
        return (f"{rounded:,.0f}" if abs(rounded) >= 1000 else f"{rounded:g}").replace("-", "−")
    power = "10" + str(int(exponent)).translate(_RAISED)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}".replace("-", "−")


def with_error(value: float, error: float) -> str:
    """Both rounded to the error's second digit, or the value alone if the error is only rounding."""
    if not math.isfinite(value):
        return short(value)
    if not error > 1e-14 * max(1.0, abs(value)):
        return f"{value:.10g}".replace("-", "−")
    decimals = max(0, 1 - math.floor(math.log10(error)))
    spread = f"{error:.{decimals}f}" if decimals <= 6 else short(error, 2)
    return f"{value:.{decimals}f} ± {spread}".replace("-", "−")


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


class DiagnosticsText(NamedTuple):
    q: str
    q_note: str
    ess: str
    log_evidence: str
    pareto_k: str


def diagnostics_text(found: Diagnostics) -> DiagnosticsText:
    low, high = (short(end, 2) for end in found.q_interval)
    if found.exact or math.isnan(found.q):
        q, note = "exact" if found.exact else "undefined", ""
    else:
        q, note = short(found.q, 2), f"({low} to {high})" + " unreliable" * (not found.q_reliable)
    return DiagnosticsText(
        q,
        note,
        f"{found.ess:,.0f}" if found.ess >= 10 else f"{found.ess:.1f}",
        with_error(found.log_evidence, 0 if found.exact else found.log_evidence_error),
        f"{found.pareto_k:.2f}".replace("-", "−") if math.isfinite(found.pareto_k) else short(found.pareto_k),
    )
