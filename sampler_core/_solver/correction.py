"""The next term of the Laplace expansion: shift the proposal by −(ε/2) H⁻¹ ∇ log det H.

That vector is −H⁻¹b, where b = E[∇F(φ + δ)] − ∇F(φ) for δ ~ N(0, εH⁻¹): the average gradient that
the Gaussian feels. Each term of F joins two neighbouring states, so b needs only each state's
covariance, and adjoint products Aᵀr at 2D points around it. One forward pass gathers it, with no
third derivatives and no further elimination.
"""

import numpy as np

from .._base.types import Array
from .._problem.linalg import cholesky, dot, identity, matmul, matvec, transposed
from .records import Matrix, Record, Vector
from .rules import Context, loop, rule
from .state import Plan, Stage

_PROBE = 1e-4  # relative to the state; balances truncation against rounding in a second difference


class Bias(Record):
    slope = Vector()  # b, carried back to the first state through the gains
    covariance = Matrix()  # of the state reached, over εh
    response = Matrix()  # of that state to a change in the first


@loop
def gather_bias(context: Context, plan: Plan, bias: Bias) -> None:
    _begin(context, plan.stages[plan.length - 1], bias)
    for i in range(plan.length - 1, 0, -1):
        _cross(context, plan.stages[i], plan.stages[i - 1], bias)
    _finish(context, plan.stages[0], bias)


def _probes(context: Context, x: Array, bias: Bias) -> tuple[Array, Array]:
    """Small offsets (D, 2D + 1, ...) along the covariance's root, and the scale of their second differences."""
    root = cholesky(bias.covariance)
    variance = _PROBE**2 * (1 + dot(x, x)) / (root * root).sum(axis=0).sum(axis=0)
    root *= np.sqrt(variance)
    return np.concatenate([np.zeros_like(root[:, :1]), root, -root], axis=1), 0.5 * context.noise_variance / variance


def _differences(values: Array) -> Array:
    return (values[:, 1:] - values[:, :1]).sum(axis=1)


@rule("correction")
def _begin(context: Context, first: Stage, bias: Bias) -> None:
    bias.slope = 0.0
    bias.covariance = first.gain
    bias.response = identity(first.gain)


@rule("correction")
def _cross(context: Context, stage: Stage, later: Stage, bias: Bias) -> None:
    carry = matmul(later.gain, context.model.jacobian(stage.x))
    offsets, scale = _probes(context, stage.x, bias)
    points, images = context.model.stages(stage.x[:, None] + offsets)
    r = later.x[:, None] + matmul(carry, offsets) - images
    here = matvec(transposed(carry), _differences(r)) - _differences(context.model.pull_back(points, r))
    bias.slope += scale * matvec(transposed(bias.response), here)
    bias.response = matmul(carry, bias.response)
    bias.covariance = matmul(carry, matmul(bias.covariance, transposed(carry))) + later.gain


@rule("correction")
def _finish(context: Context, last: Stage, bias: Bias) -> None:
    offsets, scale = _probes(context, last.x, bias)
    gradients = context.model.g_gradient(last.x[:, None] + offsets)
    bias.slope += scale * context.model.variance * matvec(transposed(bias.response), _differences(gradients))
