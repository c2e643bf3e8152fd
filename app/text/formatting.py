"""Numbers as people read them, with no more digits than they deserve."""

import math
from typing import NamedTuple

from sampler_core import Diagnostics
from sampler_core._internals.plots import short as short
from sampler_core._internals.plots import with_error as with_error


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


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
