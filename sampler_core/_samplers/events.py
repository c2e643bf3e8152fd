"""The probability of an event h(X[N]) ≥ 0, as the integral over z ≥ 0 of the density of h at z.

Each sample draws a level z, runs its method towards a tight observation h = z with standard deviation
s, and divides by the density of its z. A path with a given h is reached from the share Φ(h/s) of
the levels that lie in the event. Dividing by that as well leaves no bias, whatever s is.
"""

from dataclasses import dataclass, replace
from threading import Condition

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import log_ndtr

from .._base.types import Array
from .._solver.landscape import Landscape, retethered
from .._solver.tether import TIGHT
from . import dlm
from .direct import draw_direct
from .draws import Draws, Randomness, collect, start_walkers
from .filters.linear import own_linear_map
from .levels import Levels, levels_of
from .methods import Method
from .noise import randomness

_TRIAL = 1e-5  # of the greatest stiffness, at which a trial run shows how closely the method can land


@dataclass(frozen=True, eq=False)
class _Aim:
    landscape: Landscape
    levels: Levels

    @property
    def stiffness(self) -> float:
        return float(self.landscape.setting.step(-1).cells[0, 0])


def draw_event(landscape: Landscape, plain: Method, eps: float, noise: Randomness) -> Draws:
    if plain.name == "direct":
        draws = draw_direct(replace(landscape, setting=landscape.untethered), eps, noise)
        return _reweighed(draws, np.where(_margins(landscape, draws) >= 0, 0.0, -np.inf))
    aim = _aim(landscape, plain.dynamic, eps)
    draws, _, log_density = _towards_levels(aim, plain, eps, noise)
    spread, margins = np.sqrt(eps / aim.stiffness), _margins(landscape, draws)
    log_factors = -np.log(spread * np.sqrt(2 * np.pi)) - log_density - log_ndtr(np.abs(margins) / spread)
    return _reweighed(draws, np.where(margins >= 0, log_factors, -np.inf))


def _towards_levels(aim: _Aim, plain: Method, eps: float, noise: Randomness) -> tuple[Draws, Array, Array]:
    """The paths, each one's level, and the log density of that."""
    assert noise.levels is not None
    landscape, (levels, log_density) = aim.landscape, aim.levels.draw(noise.levels)
    landscape = landscape if plain.dynamic else replace(landscape, reduction=None)
    setting, starts = dlm.tuned(landscape.planning, eps, plain.mixture), dlm.leads(landscape, eps)
    space, cues = setting.space(len(levels)), dlm.cues_of(setting.form, landscape.modes[0].root)
    walkers = start_walkers(setting, space, len(levels), levels - setting.step(-1).cells[1])
    work = dlm.lay_out(setting, space, walkers[0], noise, starts, len(starts) - 1, cues, plain.corrected)
    program, groups = (dlm.dynamic_linear_map, []) if plain.dynamic else (own_linear_map, ["own"])
    ends = space.run(program, work, dlm.groups_of(setting, plain.corrected) + groups, walkers, work.path)
    return collect(landscape, eps, *ends), levels, log_density


def _margins(landscape: Landscape, draws: Draws) -> Array:
    with np.errstate(all="ignore"):
        return landscape.model.margin(draws.paths[:, -1].T, landscape.setting.timeline.end)


def _reweighed(draws: Draws, log_factors: Array) -> Draws:
    return replace(draws, log_weights=draws.log_weights + log_factors)


@cached(LRUCache(32), condition=Condition())
def _aim(landscape: Landscape, dynamic: bool, eps: float) -> _Aim:
    """A tight observation wastes few samples at the event's edge, but a step that bends cannot hit it."""
    model, stiffest = landscape.model, float(landscape.setting.step(-1).cells[0, 0])
    rarity = 1 + 2 * landscape.modes[0].optimum.action / eps  # the prior's variance of h over the event's
    unit = np.sqrt(eps * TIGHT / stiffest / rarity)
    if model.likelihood.degree() <= 2 and (dynamic or model.affine):
        return _Aim(landscape, levels_of(landscape, eps, unit))
    looser = retethered(landscape, min(_TRIAL * rarity, 1.0) * stiffest)
    trial, method = _Aim(looser, levels_of(looser, eps, unit)), Method("dlm" if dynamic else "lm", mixture=True)
    draws, levels, _ = _towards_levels(trial, method, eps, randomness(landscape, 0, 0, 32, True))
    misses = np.abs(_margins(landscape, draws) - levels)[np.isfinite(draws.log_weights)]
    tried, width = eps / trial.stiffness, float(np.std(levels))
    bend = max(float(np.mean(misses**2)) - 2 * tried, 0.0) if len(misses) else 0.0
    # Misses add about bend/s² to Q, and the edge s/width.
    spread = min((2 * bend * width) ** (1 / 3), width / 2)
    if spread**2 <= tried:
        return trial
    looser = retethered(looser, eps / spread**2)
    return _Aim(looser, levels_of(looser, eps, unit))
