"""A sampler's loop, laid out once for legs of one length, and then run from any states."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._solver.context import Context
from ..._solver.records import blank, size_of
from ..._solver.setting import Setting
from ..._solver.space import NumpySpace
from ..._solver.state import Noise, Stage, State, Walker
from .. import direct, dlm
from ..draws import Randomness
from .legs import Leg
from .scouts import Aim

_NUMPY_BYTES = 2**26  # NumPy holds the solver's tables for all samples at once, so it takes them in batches


class Routine:
    """It draws the first ``steps`` steps of legs like the one in ``setting``. Direct sampling has no ``aim``."""

    def __init__(
        self,
        program: Callable[[Context, Any], None],
        setting: Setting,
        samples: int,
        steps: int,
        aim: Aim | None = None,
        corrected: bool = False,
    ) -> None:
        form, tracks = setting.form, 0 if aim is None else len(aim.leads)
        if setting.space_type is NumpySpace:
            each = 8 * setting.length() * (tracks + 2) * size_of(Stage if tracks else State, form)
            samples = -(-samples // -(-samples * each // _NUMPY_BYTES))
        self._setting = setting = replace(setting, table=setting.table.copy())
        self._aim = aim and Aim(aim.leads.copy(), aim.cues.copy())
        self._noise = Randomness(np.zeros((samples, steps, form.M)), np.full((samples, steps), 0.5), np.zeros(0))
        starts, walker = blank(Walker, form, samples, 1)
        self._x, space = walker.x[..., 0].T, setting.space(samples)
        walkers = space.given(Walker, starts)
        if self._aim is None:
            noise, path = space.given(Noise, self._noise.xi), space.scratch(State, steps + 1)
            self._run = space.bind(
                program, direct.Work(setting.course(space), walkers[0], noise, path), ["walk"], walkers
            )
            return
        leads, cues = self._aim
        work = dlm.lay_out(setting, space, walkers[0], self._noise, list(leads), tracks, cues, corrected)
        groups = [*dlm.groups_of(setting, corrected), "own"]
        self._run = space.bind(program, work, groups, walkers, work.standings)

    def __call__(self, leg: Leg, x: Array, noise: Randomness | None, aim: Aim | None = None) -> list[Array]:
        """The walkers at the end and, given an aim, their standings: each (size, samples). No noise is its median."""
        self._setting.table[...] = leg.table
        if aim and self._aim:
            self._aim.leads[...], self._aim.cues[...] = aim
        batches, size = [], len(self._x)
        for first in range(0, len(x), size):
            part, count = slice(first, first + size), min(size, len(x) - first)
            self._x[:count] = x[part]
            if noise:
                self._noise.xi[:count], self._noise.picks[:count] = noise.xi[part], noise.picks[part]
            batches.append([result[:count, 0].T.copy() for result in self._run()])
        return batches[0] if len(batches) == 1 else [np.hstack(parts) for parts in zip(*batches, strict=True)]
