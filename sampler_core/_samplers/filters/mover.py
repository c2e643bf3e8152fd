"""Move particles along a leg, by one of the samplers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from cachetools import LRUCache

from ..._base.types import Array
from ..._problem.problem import Problem, model_of
from ..._solver.context import Context
from ..._solver.scales import measure
from ..._solver.setting import Setting
from ..._solver.space import Space
from ..._solver.state import Walker
from ..._solver.survey import scaled
from ..._solver.tracking import Standing
from ..direct import direct_sampling
from ..dlm import tuned
from ..draws import Draws, Randomness
from ..methods import Method
from ..symmetrize import symmetrize
from . import scouts
from .balance import balanced
from .legs import Leg, legs
from .linear import defended_dynamic_map, defended_linear_map
from .routines import Routine
from .scouts import Aim

# Mass that a row's proposal misses is lost for good, and no ESS shows it. So a rival minimum is never left out.
_DEFENSIVE_SHARE = 0.2


class Mover:
    def __init__(self, problem: Problem, method: Method, eps: float, samples: int, space: type[Space]) -> None:
        model = model_of(problem)
        self.problem, self.method, self.samples, self._space = problem, method, samples, space
        self.context = Context(model, np.zeros((model.dimension, 1)), eps=eps)
        self._x0 = np.array(problem.x0)
        self._quadratic = model.linear_gaussian  # which may build a graph each time that it is asked
        self._routines: LRUCache[Any, tuple[Any, int]] = LRUCache(2**22, getsizeof=lambda entry: entry[1])

    def _setting(self, leg: Leg, context: Context) -> Setting:
        return Setting(self._space, context, leg.timeline(), self._x0, leg.table)

    @cached_property
    def _solving(self) -> Context:
        """With the scales of the way to the first observation that takes any time."""
        passed: list[Leg] = []
        for leg in legs(self.problem, self.context):
            if leg.observed:
                passed = [*passed[:1], leg]
                if leg.time > self.problem.t0:
                    break
        way = replace(passed[-1], table=np.concatenate([leg.table for leg in passed]))
        lead_in = way.timeline().dt[0] == 0 and len(way) > 1
        timeline = way.timeline(np.array(self.problem.x0_sd) if lead_in else None)
        setting = Setting(self._space, self.context, timeline, self._x0, way.table)
        rivals = 1.0 if self.method.mixture else _DEFENSIVE_SHARE
        return tuned(scaled(setting, measure(setting)), self.context.eps, rivals).context

    def _kept(self, leg: Leg, key: Any, make: Callable[[], Any]) -> Any:
        """What is laid out for a leg serves all of its length. The few most recent are kept."""
        key = key, len(leg), leg.observed
        if key not in self._routines:
            size = np.clip(self.samples * leg.table.size, 2**16, 2**20)
            self._routines[key] = make(), int(size)
        return self._routines[key][0]

    def simulate(self, leg: Leg, x: Array, random: np.random.Generator) -> Draws:
        """Direct sampling."""
        routine = self._kept(
            leg, "direct", lambda: Routine(direct_sampling, self._setting(leg, self.context), self.samples, len(leg))
        )
        xi, unused = random.standard_normal((self.samples, len(leg), leg.form.M)), np.zeros((self.samples, 1))
        return _draws(Walker(routine(leg, x, Randomness(xi, unused, unused))[0], leg.form))

    def aim(self, leg: Leg, x: Array, weights: Array) -> Aim | None:
        """Where the solves of this leg start. Direct sampling solves nothing."""
        if self.method.name == "direct":
            return None

        def prepare() -> tuple[Setting, Array | None, Aim]:
            setting = self._setting(leg, self._solving)
            guesses = None if scouts.has_one_minimum(setting) else scouts.first_guesses(setting)
            return setting, guesses, scouts.plain_aim(setting)

        setting, guesses, plain = self._kept(leg, "scouts", prepare)
        if guesses is None:
            return plain
        return scouts.scout(replace(setting, table=leg.table), guesses, scouts.central(x, weights), plain)

    def _routine(self, leg: Leg, aim: Aim, drawing: bool) -> Routine:
        # Where F is quadratic or there is one step, solving again would find what the first solve already gives.
        quadratic = self._quadratic
        program = (
            defended_dynamic_map if self.method.dynamic and len(leg) > 1 and not quadratic else defended_linear_map
        )
        steps, corrected = (len(leg), self.method.corrected and not quadratic) if drawing else (1, False)
        return self._kept(
            leg,
            (drawing, len(aim.leads)),
            lambda: Routine(program, self._setting(leg, self._solving), self.samples, steps, aim, corrected),
        )

    def look_ahead(self, leg: Leg, x: Array, aim: Aim) -> Array:
        """log ψ, the Laplace mass of each particle's best minimum; NaN where the solve failed."""
        walkers, standings = self._routine(leg, aim, False)(leg, x, None, aim)
        return np.where(Walker(walkers, leg.form).fallbacks == 0, Standing(standings, leg.form).log_mass, np.nan)

    def draw(self, leg: Leg, x: Array, aim: Aim | None, random: np.random.Generator) -> Draws:
        """The states at the leg's end, as paths of one state, and the exact weights of the steps to them."""
        if aim is None:
            return self.simulate(leg, x, random)
        routine, shape = self._routine(leg, aim, True), (self.samples, len(leg), leg.form.M)
        noise = balanced(random, shape, len(aim.leads) > 1, self.method.symmetrized)

        def sampler(noise: Randomness) -> Draws:
            return _draws(Walker(routine(leg, x, noise, aim)[0], leg.form))

        return symmetrize(sampler, noise, sampler(noise)) if self.method.symmetrized else sampler(noise)


def _draws(walker: Walker) -> Draws:
    """A likelihood of zero loses no path. Overflow ends in NaN as a rule, so it counts as undefined."""
    x, log_weights = walker.x, walker.log_weight
    lost = ~((np.abs(x) < 1e150).all(axis=0) & (log_weights < np.inf))
    return Draws(x.T[:, None], np.where(lost, -np.inf, log_weights), walker.fallbacks, np.zeros_like(lost), lost)
