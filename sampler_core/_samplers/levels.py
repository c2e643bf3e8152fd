"""The density from which an event's samples draw their level z of h.

The target's own density of z is about the Laplace mass of the optimal paths to h = z. Its log is
interpolated between a few dozen levels, and continued by an exponential tail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, logsumexp

from .._base.types import Array
from .._solver.descent import descend
from .._solver.landscape import Landscape
from .dlm import leads

_DEPTH = 16.0  # in the log of the mass: how far down the levels reach
_KNOTS = 40


@dataclass(frozen=True, eq=False)
class Levels:
    """Piece i starts at ``knots[i]``, where the log density is ``heights[i]``, and the last has no end."""

    knots: Array
    heights: Array
    slopes: Array
    shares: Array

    def draw(self, uniform: Array) -> tuple[Array, Array]:
        """The levels at these quantiles, and the log density there."""
        before = np.cumsum(self.shares) - self.shares
        piece = np.searchsorted(before, uniform, side="right") - 1
        slope, area = self.slopes[piece], (uniform - before[piece]) * np.exp(-self.heights[piece])
        rise = np.log1p(np.maximum(slope * area, -1 + 1e-16))
        return self.knots[piece] + area / exprel(rise), self.heights[piece] + rise


def _log_masses(landscape: Landscape, eps: float, shifts: Array) -> Array:
    """At levels this far from the landscape's own, summed over the routes, or −∞ where no solve converges."""
    guesses = np.array(leads(landscape, eps)[:-1])
    setting = landscape.planning.with_context(tolerance=1e-6 * eps)
    track = descend(setting, np.tile(guesses, (len(shifts), 1, 1)), 60, shifts=shifts.repeat(len(guesses))).track
    masses = np.where(track.live & track.solved, -track.action / eps - track.log_det / 2, -np.inf)
    return logsumexp(masses.reshape(len(shifts), -1), axis=1)


def levels_of(landscape: Landscape, eps: float, unit: float) -> Levels:
    """``unit`` is roughly the width of the density."""
    anchor = float(landscape.setting.step(-1).cells[1, 0])
    ladder = unit * 2.0 ** np.arange(-10, 11)
    with np.errstate(all="ignore"):
        ends = []
        for shifts in (-np.minimum(ladder, anchor), ladder):
            masses = _log_masses(landscape, eps, shifts) if shifts.any() else np.zeros(1)
            ends.append(shifts[_reach(masses)])
        sides = [end * np.linspace(0, 1, _KNOTS + 1) ** 1.5 for end in ends]
        shifts = np.unique(np.concatenate([*sides, [-anchor]]))
        heights = _log_masses(landscape, eps, shifts)
    if not (known := np.isfinite(heights)).any():
        shifts, heights = np.unique([-anchor, 0.0, unit]), np.zeros(3 if anchor else 2)
    elif not known.all():  # no level in the event may be left out
        heights = np.interp(shifts, shifts[known], heights[known]) - 1.0 * ~known
    heights = np.maximum(heights - heights.max(), -2 * _DEPTH)
    widths = np.diff(shifts)
    slopes = np.append(
        np.diff(heights) / widths, min(0.5 * heights[-1], -1.0) / (shifts[-1] - shifts[heights.argmax()] + unit)
    )
    areas = np.exp(heights) * np.append(widths * exprel(np.diff(heights)), -1 / slopes[-1])
    return Levels(anchor + shifts, heights - np.log(areas.sum()), slopes, areas / areas.sum())


def _reach(masses: Array) -> int:
    """The first index past the peak at which the mass has fallen away."""
    fallen = ~(masses > masses.max() - _DEPTH) & (np.arange(len(masses)) > masses.argmax())
    return int(fallen.argmax()) if fallen.any() else len(masses) - 1
