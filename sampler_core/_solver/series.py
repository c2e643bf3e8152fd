"""The search through a series of rows, in time linear in their number.

In a chaotic model no cold start finds the optimal path of a long series, since a guess is lost within a few
rows. So the path is grown: solve a short window, keep its first part, take in more rows, and solve again.
The best few routes go on side by side, because later rows may tell them apart.

Each advance starts from every route as it would go on without noise, and from the best with random noise.
Where those starts agree, the next advance takes twice the rows. Where they do not, it is redone with fewer.
A row that costs far more than usual gets a wider search. With data, F is in nats, so thresholds need no scale.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .descent import Descents, descend
from .guesses import through_noise, through_states
from .records import view
from .scales import waves
from .setting import Setting
from .state import Stage, Step

_ROUTES = 4
_STARTS = 16
_WIDER = 48
_LAG = 5  # rows that stay open to change
_LONGEST = 256  # rows in one advance
_ITERATIONS = 30
_SURPRISE = 6.0
_HOPELESS = 20.0  # a rival that costs this much more has no mass, once no later row can favour it


class _Past(NamedTuple):
    """Stages that are kept as they are. Routes share them, as a linked list."""

    stages: Array
    before: "_Past | None"
    cost: float  # of these and all before


@dataclass(frozen=True, eq=False)
class _Route:
    past: _Past | None
    stages: Array  # of the open window, the last step first
    action: float  # of the past and the window

    def whole(self) -> Array:
        parts, past = [self.stages], self.past
        while past:
            parts.append(past.stages)
            past = past.before
        return np.concatenate(parts)


def window_of(setting: Setting, first: int, stop: int, x0: Array | None = None) -> Setting:
    """The steps from ``first`` up to ``stop``, which must be the end of a row."""
    timeline = setting.timeline.window(first, stop)
    return replace(setting, timeline=timeline, table=setting.table[first:stop], x0=setting.x0 if x0 is None else x0)


def row_ends(setting: Setting) -> Array:
    """For each time after t0 that has data, the number of steps up to its last row."""
    seen = np.flatnonzero(setting.timeline.observed)
    moved = np.cumsum(setting.timeline.dt > 0)[seen]
    return seen[(np.diff(moved, append=moved[-1] + 1) > 0) & (moved > 0)] + 1


def grow(setting: Setting, opening: Descents) -> Array:
    """Guesses for the whole series, from the minima of its first rows: the best routes, and detours from the best."""
    search = _Search(setting.with_context(tolerance=1e-6), opening)
    stride, patience, wait, review = 1, 1, 0, 4 * _LAG
    while search.row < len(search.ends) - 1:
        stride = max(stride, least := max(1, search.open_rows() // (2 * _LAG)))
        agreement = search.advance(stride, insist=stride == least)
        if agreement < 0.3 and stride > least:
            stride, wait, patience = stride // 4, patience, min(2 * patience, 16)
            continue
        wait -= 1
        if agreement > 0.7 and wait < 0:
            stride = min(2 * stride, _LONGEST)
        if review <= search.row < len(search.ends) - 1:
            search.review()
            review = 2 * search.row
        search.settle()
    best = search.routes[0].whole()
    detours = [route.whole() for _, route in search.detours]
    detours = [np.concatenate([best[: len(best) - len(detour)], detour]) for detour in detours]
    return np.array([best, *(route.whole() for route in search.routes[1:]), *detours])


class _Search:
    def __init__(self, setting: Setting, opening: Descents) -> None:
        self.setting, self.ends, self.random = setting, row_ends(setting), np.random.default_rng(0)
        self.first, self.row = 0, int(np.searchsorted(self.ends, opening.stages.shape[1]))
        self.detours: list[tuple[float, _Route]] = []  # routes that have joined a better one, and their extra cost
        self.rises: deque[float] = deque(maxlen=15)  # what recent rows have cost
        self.routes: list[_Route] = []
        pairs = zip(opening.stages, opening.track.action, strict=True)
        self._choose([_Route(None, stages, action) for stages, action in pairs])

    def open_rows(self) -> int:
        return self.row + 1 - int(np.searchsorted(self.ends, self.first, side="right"))

    def advance(self, stride: int, insist: bool) -> float:
        """Take in more rows, unless the starts disagree. Returns the share of them that found the best route."""
        row, best = min(self.row + stride, len(self.ends) - 1), self.routes[0]
        window, added = window_of(self.setting, self.first, self.ends[row]), self.ends[row] - self.ends[self.row]
        calm = through_noise(window, np.zeros((1, added, window.form.U)))[0]
        guesses = [np.concatenate([calm, route.stages]) for route in self.routes]
        sizes = np.geomspace(0.5, 3, (_STARTS - len(guesses)) // 2)[:, None, None]
        pushes = sizes * self.random.standard_normal((len(sizes), len(guesses[0]), window.form.U))
        guesses += self._pushed(guesses[0], pushes, added)
        found = self._solve(window, [*self.routes, *[best] * 2 * len(sizes)], guesses)
        actions = np.array([route.action for route in found[:1] + found[len(self.routes) :]])
        agreement = float(np.mean(actions < actions.min() + 1e-2)) * (actions[0] < actions.min() + 1e-2)
        rise = (min(route.action for route in found) - best.action) / (row - self.row)
        excess = (rise - (np.median(self.rises) if self.rises else -np.inf)) * (row - self.row)
        if agreement < 0.3 and not insist:
            return agreement
        if excess > _SURPRISE and agreement < 1:
            found += self._look_wider(window, guesses[0], added, excess)
        if not any(np.isfinite(route.action) for route in found):
            raise _dead_end(window)
        self._choose(found)
        self.rises.append((self.routes[0].action - best.action) / (row - self.row))
        self.row = row
        return agreement

    def review(self) -> None:
        """Solve all the rows so far. Where the noise is weak, they still tell of the start. The rows double between."""
        routes = [_Route(None, route.whole(), route.action) for route in self.routes]
        found = self._solve(window_of(self.setting, 0, self.ends[self.row]), routes, [route.stages for route in routes])
        if any(np.isfinite(route.action) for route in found):
            self.first = 0
            self._choose(found)

    def settle(self) -> None:
        """Keep all but the last rows as they are, provided that those have noise by which to change."""
        first = int(self.ends[self.row - _LAG]) if self.row >= _LAG else 0
        kept = self.ends[self.row] - first
        if first <= self.first or not self._stage(self.routes[0].stages[:kept]).u.any():
            return
        part = window_of(self.setting, self.first, first)
        seen, routes = part.timeline.observed[::-1], []
        rows = view(Step, part.form, part.table[::-1][seen])
        for route in self.routes:
            stage = self._stage(route.stages[kept:])
            cost = (stage.u**2).sum() / 2 + part.model.g(stage.x[:, seen], rows).sum() + _cost(route.past)
            routes.append(
                _Route(_Past(route.stages[kept:].copy(), route.past, cost), route.stages[:kept], route.action)
            )
        self.first, self.routes = first, routes

    def _stage(self, stages: Array) -> Stage:
        return view(Stage, self.setting.form, stages)

    def _start(self, route: _Route) -> Array:
        return self._stage(route.past.stages[0]).x if route.past else self.setting.x0

    def _solve(self, window: Setting, parents: list[_Route], guesses: list[Array]) -> list[_Route]:
        found = descend(window, np.array(guesses), _ITERATIONS, np.array([self._start(route) for route in parents]))
        actions = np.where(found.track.live, found.track.action, np.inf)
        return [
            _Route(parent.past, stages, _cost(parent.past) + action)
            for parent, stages, action in zip(parents, found.stages, actions, strict=True)
        ]

    def _pushed(self, guess: Array, pushes: Array, added: int) -> list[Array]:
        """Each push, with either sign, on the noise of the new steps. Every second one acts on the older steps too."""
        noise = self._stage(guess).u.T[::-1]
        guesses = through_noise(self.setting, noise + np.concatenate([pushes, -pushes]))
        guesses.reshape(2, len(pushes), *guess.shape)[:, ::-2, added:] = guess[added:]
        return list(guesses)

    def _look_wider(self, window: Setting, guess: Array, added: int, excess: float) -> list[_Route]:
        """A route that saves the excess has at most that much more ‖u‖²/2. One start stays where it is."""
        best, count, width = self.routes[0], _WIDER // 2 - 1, window.form.U
        pushes = waves(window, 12) @ self.random.standard_normal((count, 12, width)) / np.sqrt(12 * width)
        pushes *= np.geomspace(1, 4 * np.sqrt(2 * min(excess, 1e3)), count)[:, None, None]
        ahead = window_of(self.setting, self.ends[self.row], self.ends[self.row] + added, self._stage(best.stages[0]).x)
        still = np.concatenate([through_states(ahead, np.tile(ahead.x0, (1, added, 1)))[0], best.stages])
        return self._solve(window, [best] * (2 * count + 1), [still, *self._pushed(guess, pushes, added)])

    def _choose(self, found: list[_Route]) -> None:
        """Keep the best that end apart. One that ends where a better one does will never overtake it."""
        scale, self.routes = np.sqrt(self.setting.context.metric), []
        paths: list[Array] = []
        # Rounding must not decide between tied routes, or the back ends could disagree.
        for route in sorted(
            (each for each in found if np.isfinite(each.action)), key=lambda each: round(each.action, 4)
        ):
            path = scale * self._stage(route.stages).x
            gaps = [np.abs(path - other).max(axis=0) for other in paths]
            joined = [k for k, gap in enumerate(gaps) if gap[0] < 0.1]
            if not joined and len(paths) < _ROUTES:
                self.routes.append(route)
                paths.append(path)
            elif joined and (gaps[joined[0]].max() > 0.3 or route.past is not self.routes[joined[0]].past):
                self._note(route, route.action - self.routes[joined[0]].action)

    def _note(self, route: _Route, extra: float) -> None:
        if extra < _HOPELESS and all(abs(extra - other) > 1e-3 for other, _ in self.detours):
            self.detours = sorted([*self.detours, (extra, route)], key=lambda detour: detour[0])[: 2 * _ROUTES]


def _cost(past: _Past | None) -> float:
    return past.cost if past else 0.0


def _dead_end(window: Setting) -> ProblemError:
    return ProblemError(
        "data",
        f"no path that was tried reaches the row at t = {window.timeline.end:.15g} with a finite action: the drift, "
        "σ or the row's distribution overflows or is undefined there. Check that row, or lower Δt.",
    )
