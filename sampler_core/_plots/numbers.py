"""Numbers as people read them on a plot."""

import math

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
