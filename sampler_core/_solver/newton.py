"""Newton's method on the remaining action, with Gauss-Newton and a line search as safeguards."""

import numpy as np

from .._base.types import Array
from .._problem.linalg import dot
from .backward import eliminate, eliminate_cautiously
from .forward import roll_out
from .rules import Context, loop, rule, some
from .state import Plan, Track

_SHORTEST_REACH = 1e-7


def tolerance(eps: float) -> float:
    """The squared Newton decrement at which to stop.

    SDLM's weights vary by O(ε), so the proposal's centre must be right to O(ε), not O(√ε). The
    step from the last pass is still taken, so a tolerance 1000 times tighter moves Q by under 2%.
    """
    return min(eps**2, 1e-3 * eps)


@loop
def minimize(context: Context, plan: Plan, iterations: int) -> None:
    """Take the live tracks to a minimum from the walker's state, warm-started by their gains."""
    _warm_start(context, plan.track)
    roll_out(context, plan)
    for _ in range(iterations):
        eliminate(context, plan)
        if some(_turn_cautious(context, plan.track)):
            eliminate_cautiously(context, plan)
        if not some(_keep_iterating(context, plan.track)):
            break
        roll_out(context, plan)
        while some(_backtrack(context, plan.track)):
            roll_out(context, plan)


@rule("newton")
def _warm_start(context: Context, track: Track) -> None:
    track.iterating = track.searching = track.live
    track.reach = track.solved  # the last step of a converged solve is still to be taken
    track.stuck = False
    track.last_decrement = np.inf


@rule("newton")
def _turn_cautious(context: Context, track: Track) -> Array:
    track.cautious = track.live & ~track.definite & np.isfinite(track.action)
    return track.cautious


@rule("newton")
def _keep_iterating(context: Context, track: Track) -> Array:
    h = context.model.variance
    decrement = track.decrement / h
    rounding = 1e-27 * track.count * (1 + dot(track.end, track.end)) / h
    stalled = (decrement < 1e-14 * (1 + np.abs(track.action))) & (track.decrement > 0.5 * track.last_decrement)
    # Near a saddle the decrement is small too, so there only rounding ends the search.
    converged = (decrement <= rounding) | (~track.cautious & (stalled | (decrement <= context.tolerance)))
    track.live &= np.isfinite(track.action + track.decrement + track.log_det)
    track.solved = np.where(track.iterating, track.live & converged & ~track.cautious, track.solved)
    track.iterating &= track.live & ~converged & ~track.stuck
    track.warm_action = np.where(np.isfinite(track.last_decrement), track.warm_action, track.action)
    track.last_decrement = track.decrement
    # Gauss-Newton overrates the curvature and creeps off a saddle, so its steps may grow.
    reach = np.where(track.cautious, np.minimum(np.maximum(2 * track.reach, 1.0), 64.0), 1.0)
    track.reach = np.where(track.iterating, reach, 0.0)
    track.searching = track.iterating
    return track.iterating


@rule("newton")
def _backtrack(context: Context, track: Track) -> Array:
    """Shorten the steps that did not lower F enough, allowing for the rounding of F itself."""
    expected = track.reach * track.decrement / context.model.variance
    enough = track.trial_action <= track.action - 0.05 * expected + 1e-13 * (1 + np.abs(track.action))
    track.searching &= ~enough & ~track.stuck
    track.stuck |= track.searching & (track.reach < _SHORTEST_REACH)
    track.reach = np.where(track.stuck, 0.0, np.where(track.searching, 0.35 * track.reach, track.reach))
    return track.searching
