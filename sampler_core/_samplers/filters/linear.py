"""The linear map (Algorithm 1) around each particle's own optimal path.

It is DLM's loop, with the feedback of the first solve in the place of each later one. A mixture of chains is drawn
step by step, since each chain's share given the steps so far is its share times its density of those steps.
"""

import numpy as np

from ..._problem.linalg import matvec
from ..._solver import proposal
from ..._solver.context import Context
from ..._solver.proposal import Draw, Gaussian
from ..._solver.rules import loop, rule
from ..._solver.state import Noise, Stage, Step, Walker
from ..._solver.steps import feedback
from ..._solver.tracking import plan_of, replan
from ..dlm import Work, marginals, sample_step


@loop
def own_linear_map(context: Context, work: Work) -> None:
    walker = work.tracker.walker
    used = replan(context, work.tracker, 0)  # calculate φ and H starting from the particle
    marginals(context, work, 0, used)
    for n in range(len(work.noise)):
        if n > 0:
            _follow(context, work, n, used)
        sample_step(context, work, n, used)
        proposal.weigh(context, work.noise[n], work.draw, walker)
        proposal.observe(context, work.tracker.course, n, walker)


@loop
def _follow(context: Context, work: Work, n: int, used: int) -> None:
    for j in range(len(work.gaussians)):
        if used >> j & 1:
            _reshare(context, work.noise[n - 1], work.draw, work.gaussians[j])
    proposal.fall_back(context, work.draw)
    for j in range(len(work.gaussians)):
        if used >> j & 1:
            plan = plan_of(work.tracker, j, n)
            step, before, stage = plan.course.steps[n], plan.stages[plan.length], plan.stages[plan.length - 1]
            proposal.marginal(context, step, stage, work.gaussians[j])
            _steer(context, step, before, stage, plan.walker, work.gaussians[j], work.draw)


@rule("own")
def _reshare(context: Context, noise: Noise, draw: Draw, gaussian: Gaussian) -> None:
    gaussian.share = proposal.shared_density(context, noise, gaussian, draw) / draw.density


@rule("own")
def _steer(
    context: Context, step: Step, before: Stage, stage: Stage, walker: Walker, gaussian: Gaussian, draw: Draw
) -> None:
    """Add K(X[n] − φ[n])."""
    gaussian.mean += matvec(feedback(context, step, before.x, stage)[0], walker.x - before.x)
    usable = (gaussian.share > 0) & np.isfinite(gaussian.mean + gaussian.root.sum(axis=1)).all(axis=0)
    gaussian.share = np.where(usable, gaussian.share, 0.0)
    draw.shares += gaussian.share
