"""The forward pass: carry a Newton step, or a change of the starting state, down the path.

Each state is placed relative to the true Φ of the new state before it, not to its linearization.
The trial path therefore bends with the dynamics, and long steps succeed even where they are chaotic.
"""

from .._problem.linalg import dot, matvec
from .narrowing import only_where
from .rules import Context, rule
from .state import Leg, Plan, Point, Stage, Track, Walker


@only_where("searching", writes="trial")
def roll_out(context: Context, plan: Plan) -> None:
    """Fill ``plan.trial`` and the track's ``trial_action``."""
    _depart(context, plan.walker, plan.track)
    for i in range(plan.length - 1, -1, -1):
        _advance(context, plan.leg, plan.track, plan.stages[i], plan.trial[i])
    _arrive(context, plan.track)


@rule("newton")
def _depart(context: Context, walker: Walker, track: Track) -> None:
    track.end = walker.x
    track.trial_action = track.total = track.count = 0.0


@rule("newton")
def _advance(context: Context, leg: Leg, track: Track, stage: Stage, point: Point) -> None:
    image = matvec(leg.matrix, track.end) + leg.offset if context.reduced else context.model.step(track.end)
    change = matvec(leg.precision, image - stage.image) if context.reduced else image - stage.image
    x = stage.x + track.reach * stage.step + matvec(stage.gain, change)
    r = x - image
    point.image = image
    point.x = track.end = x
    track.trial_action += dot(r, matvec(leg.precision, r) if context.reduced else r)
    track.total += x
    track.count += 1.0


@rule("newton")
def _arrive(context: Context, track: Track) -> None:
    track.trial_action = track.trial_action * (0.5 / context.model.variance) + context.model.g(track.end)
