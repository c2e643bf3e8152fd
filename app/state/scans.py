"""What the visitor scans, and at which values. They do not depend on its present value, so a click recomputes none."""

import math
from typing import NamedTuple

import numpy as np

from sampler_core._internals import scannable, scans_steps

from .script import by_options
from .settings import Settings

_VALUES = 11
_LOG_RANGE = 30  # ends that differ by this factor get values in a geometric sequence


class Scanned(NamedTuple):
    name: str
    present: float
    ends: tuple[float, float]
    is_whole: bool

    @property
    def is_geometric(self) -> bool:
        return 0 < _LOG_RANGE * self.ends[0] <= self.ends[1]

    def values(self) -> tuple[float, ...]:
        (low, high), shares = self.ends, np.linspace(0, 1, _VALUES)[1:-1]
        inner = low ** (1 - shares) * high**shares if self.is_geometric else low * (1 - shares) + high * shares
        return tuple(dict.fromkeys([low, *map(self.rounded, inner.tolist()), high]))

    def rounded(self, value: float) -> float:
        """Inside the ends, with the digits that a plot can resolve."""
        low, high = self.ends
        value = min(max(value, low), high)
        width = value if self.is_geometric else high / 2 - low / 2
        digits = 0 if self.is_whole else 2 - math.floor(math.log10(max(width, 1e-300)))
        return min(max(round(value, digits) + 0.0, low), high)


def scanned(settings: Settings) -> Scanned | None:
    """None if nothing is chosen, or if the problem no longer has it."""
    present = scannable(settings.problem).get(settings.scan) if settings.scan else None
    if present is None:
        return None
    is_whole = scans_steps(settings.problem, settings.scan)
    low, high = settings.scan_range or settings.ranges.get(settings.scan) or _usual_ends(present, is_whole)
    if is_whole:
        low = max(1, round(low))
        high = max(low + 1, round(high))
    return Scanned(settings.scan, present, (low, high), is_whole)


def _usual_ends(value: float, is_whole: bool) -> tuple[float, float]:
    if is_whole:
        return value // 10, max(value, 10)
    low, high = sorted(float(f"{min(abs(value), 1e306) * math.copysign(share, value):.2g}") for share in (0.25, 2))
    return (low, high) if low < high else (-1.0, 1.0)


def scan_script(settings: Settings) -> str:
    """The lines that add the scan to a script which has made ``problem``."""
    if not (scan := scanned(settings)) or not (methods := settings.active_methods()):
        return ""
    name, values = scan.name, [int(value) if scan.is_whole else value for value in scan.values()]
    shared = f"eps={settings.eps!r}, samples={settings.samples}, seed={settings.seed}"
    calls = "".join(
        f"    sc.scan(problem, {[method.name for method in family]!r}, {name!r}, values, {shared}, **{options!r}),\n"
        for family, options in by_options(methods)
    )
    return f"""
values = {values!r}
scans = [
{calls}]
print(*scans, sep="\\n")
plot = hv.Layout([scan.plot() for scan in scans])
plot
"""
