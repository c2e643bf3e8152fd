"""The backward pass: eliminate the block tridiagonal Hessian from the last state to the first.

With r the residual into a state, A = ∂Φ/∂x at it, and primes on the state after it:

    pivot = I + Aᵀ(I − gain′)A − Σᵢ r′ᵢ ∇²Φᵢ        gain = pivot⁻¹
    slope = r − Aᵀ(r′ + step′)                      step = −gain · slope

The pass yields the Newton step, log det H as the sum over pivots, and (H⁻¹)₁₁ = h · gain of the
first state, in O(N·D³). H is positive definite exactly when every pivot is.
"""

import numpy as np

from .._base.types import Array
from .._problem.linalg import dot, identity, invert, matmul, matvec, transposed
from .narrowing import only_where
from .rules import Context, rule
from .state import Leg, Plan, Point, Stage, Track

_CACHED_ENTRIES = 60_000  # matrix entries that NumPy linearizes at once, so as to stay in the cache


def _eliminate_exactly(context: Context, plan: Plan) -> None:
    _eliminate_last(context, plan.leg, plan.track, plan.trial[0], plan.stages[0])
    for i in range(1, plan.length):
        _linearize_and_eliminate(context, plan.track, plan.trial[i], plan.stages[i - 1], plan.stages[i])


def _eliminate_cautiously(context: Context, plan: Plan) -> None:
    _eliminate_last_cautiously(context, plan.leg, plan.track, plan.trial[0], plan.stages[0])
    for i in range(1, plan.length):
        _linearize_and_eliminate(context, plan.track, plan.trial[i], plan.stages[i - 1], plan.stages[i])


@only_where("iterating", writes="stages", twin=_eliminate_exactly)
def eliminate(context: Context, plan: Plan) -> None:
    """Accept the trial path, and fill ``plan.stages`` from its full Hessian."""
    _eliminate_last(context, plan.leg, plan.track, plan.trial[0], plan.stages[0])
    _eliminate_earlier(context, plan)


@only_where("cautious", writes="stages", twin=_eliminate_cautiously)
def eliminate_cautiously(context: Context, plan: Plan) -> None:
    """The same with Gauss-Newton's positive definite matrix, for the tracks marked cautious."""
    _eliminate_last_cautiously(context, plan.leg, plan.track, plan.trial[0], plan.stages[0])
    _eliminate_earlier(context, plan)


def _eliminate_earlier(context: Context, plan: Plan) -> None:
    """NumPy pays for each call, so it linearizes many states in one."""
    chunk = max(1, _CACHED_ENTRIES // plan.stages[0].gain.size)
    for start in range(1, plan.length, chunk):
        stop = min(start + chunk, plan.length)
        later = plan.trial.span(start - 1, stop - 1)
        r = np.where(plan.track.cautious, 0.0, later.x - later.image)
        jacobians, curvatures = context.model.linearize(plan.trial.span(start, stop).x, r)
        for k, i in enumerate(range(start, stop)):
            _eliminate_one(
                plan.track, jacobians[:, :, k], curvatures[:, :, k], plan.trial[i], plan.stages[i - 1], plan.stages[i]
            )


@rule("newton")
def _linearize_and_eliminate(context: Context, track: Track, point: Point, later: Stage, stage: Stage) -> None:
    r = np.where(track.cautious, 0.0, later.x - later.image)
    _eliminate_one(track, *context.model.linearize(point.x, r), point, later, stage)


def _eliminate_one(track: Track, a: Array, curvature: Array, point: Point, later: Stage, stage: Stage) -> None:
    pivot = matmul(transposed(a), matmul(identity(a) - later.gain, a)) - curvature + identity(a)
    slope = point.x - point.image - matvec(transposed(a), later.x - later.image + later.step)
    _pivot_on(track, pivot, slope, point, stage)


def _pivot_on(track: Track, pivot: Array, slope: Array, point: Point, stage: Stage) -> None:
    gain, log_det, definite = invert(pivot)
    descent = matvec(gain, slope)
    stage.x, stage.image, stage.step, stage.gain = point.x, point.image, -descent, gain
    track.decrement += dot(slope, descent)
    track.log_det += log_det
    track.definite &= definite


def _pivot_on_last(context: Context, leg: Leg, track: Track, g_hessian: Array, point: Point, stage: Stage) -> None:
    h, r = context.model.variance, point.x - point.image
    track.action = track.trial_action
    track.decrement = track.log_det = 0.0
    track.definite = True
    pivot = h * g_hessian + (leg.precision if context.reduced else identity(g_hessian))
    slope = h * context.model.g_gradient(point.x) + (matvec(leg.precision, r) if context.reduced else r)
    _pivot_on(track, pivot, slope, point, stage)


@rule("newton")
def _eliminate_last(context: Context, leg: Leg, track: Track, point: Point, stage: Stage) -> None:
    track.cautious = False
    _pivot_on_last(context, leg, track, context.model.g_hessian(point.x), point, stage)


@rule("newton")
def _eliminate_last_cautiously(context: Context, leg: Leg, track: Track, point: Point, stage: Stage) -> None:
    """Lift ∇²g by the least of a few multiples of I that makes it positive definite."""
    hessian = context.model.g_hessian(point.x)
    norm = np.sqrt((hessian * hessian).sum(axis=0).sum(axis=0))
    lift = norm
    for fraction in (0.03, 1e-9):
        lift = np.where(invert(hessian + fraction * norm * identity(hessian))[2], fraction * norm, lift)
    lifted = hessian + np.where(track.cautious, lift, 0.0) * identity(hessian)
    _pivot_on_last(context, leg, track, lifted, point, stage)
