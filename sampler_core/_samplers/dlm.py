"""The dynamic linear map (Algorithm 2): redo the linear map at every step, and take one step of it."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._problem.linalg import log_det_lower
from .._solver import proposal
from .._solver.context import Context
from .._solver.correction import Bias, gather_bias
from .._solver.guesses import through_noise, through_states
from .._solver.landscape import Landscape
from .._solver.newton import tolerance
from .._solver.proposal import Draw, Gaussian, Uniform
from .._solver.records import Table, blank
from .._solver.rules import loop
from .._solver.state import Noise, Point, Stage, State, Track
from .._solver.tracking import NEGLIGIBLE, Cue, Lead, Standing, Tracker, plan_of, replan
from .draws import Draws, Randomness, collect, start_walkers

MOST_TRACKS = 6
_CHECKPOINTS = 5


class _Work(NamedTuple):
    tracker: Tracker
    gaussians: Table[Gaussian]  # one for each track
    draw: Draw
    bias: Bias
    noise: Table[Noise]
    picks: Table[Uniform]
    path: Table[State]
    corrected: bool


@loop
def dynamic_linear_map(context: Context, work: _Work) -> None:
    walker = work.tracker.walker
    for n in range(len(work.noise)):
        used = replan(context, work.tracker, n)  # calculate φ and H starting from X[n]
        _marginals(context, work, n, used)  # calculate Σ = (H⁻¹)₁₁/Δt
        _sample(context, work, n, used)  # sample X[n+1] ~ N(φ[n+1], εΔtΣ)
        proposal.weigh(context, work.noise[n], work.draw, walker)  # W *= p(X[n+1] | X[n])/q(X[n+1] | X[n])
        proposal.observe(context, work.tracker.course, n, walker)


@loop
def _marginals(context: Context, work: _Work, n: int, used: int) -> None:
    proposal.fall_back(context, work.draw)
    for j in range(len(work.gaussians)):
        if used >> j & 1:
            plan = plan_of(work.tracker, j, n)
            step, first = plan.course.steps[n], plan.stages[plan.length - 1]
            proposal.marginal(context, step, first, work.gaussians[j])
            if work.corrected:
                gather_bias(context, plan, work.bias)
                proposal.correct(context, step, first, work.bias, work.gaussians[j])
            proposal.apportion(context, work.tracker.standing, plan.track, work.gaussians[j], work.draw)


@loop
def _sample(context: Context, work: _Work, n: int, used: int) -> None:
    pick = work.picks[min(n, len(work.picks) - 1)]
    for j in range(len(work.gaussians)):
        if used >> j & 1:
            proposal.choose(context, pick, work.tracker.tracks[j], work.gaussians[j], work.draw)
    proposal.move(
        context, work.tracker.course.steps[n], work.noise[n], work.draw, work.tracker.walker, work.path[n + 1]
    )
    for j in range(len(work.gaussians)):
        if used >> j & 1:
            proposal.add_density(context, work.noise[n], work.gaussians[j], work.draw)


def leads(landscape: Landscape, eps: float) -> list[Array]:
    """Where tracks restart: the best known minima, then the noise-free trajectory."""
    setting, (best, *others) = landscape.planning, landscape.modes
    rivals = [mode for mode, mass in zip(others, landscape.log_masses(eps)[1:], strict=True) if mass > 3 * NEGLIGIBLE]
    modes = [best, *rivals][: MOST_TRACKS - 1]
    if landscape.reduction:
        known = list(through_states(setting, np.array([mode.optimum.path[-1:] for mode in modes])))
    else:
        known = [mode.stages for mode in modes]
    return [*known, through_noise(setting, np.zeros((1, setting.length(), setting.form.U)))[0]]


def _cues(landscape: Landscape) -> Array:
    steps = len(landscape.setting.timeline)
    cues, cue = blank(Cue, landscape.setting.form, steps)
    cue.log_det[1:] = -2 * np.cumsum(log_det_lower(landscape.modes[0].root)[::-1])[:0:-1]
    cue.checkpoint = np.arange(steps) % max(1, steps // _CHECKPOINTS) == 0
    return cues


def draw_dlm(landscape: Landscape, eps: float, randomness: Randomness, mixture: bool, corrected: bool) -> Draws:
    energy, (samples, steps, _) = landscape.setting.context.energy, randomness.xi.shape
    setting = landscape.planning.with_context(
        eps=eps, tolerance=tolerance(eps, energy), mixture=float(mixture), energy=max(energy, eps)
    )
    space, starts = setting.space(samples), leads(landscape, eps)
    walkers, path = start_walkers(setting, space, samples), space.scratch(State, steps + 1)
    tracker = Tracker(
        walker=walkers[0],
        standing=space.given(Standing)[0],
        tracks=space.given(Track, length=len(starts)),
        stages=space.stack([space.scratch(Stage, len(start)) for start in starts]),
        trial=space.scratch(Point, len(starts[0])),
        leads=space.stack([space.shared(Lead, start) for start in starts]),
        cues=space.shared(Cue, _cues(landscape)),
        course=setting.course(space),
        reduced=setting.context.reduced,
    )
    work = _Work(
        tracker=tracker,
        gaussians=space.scratch(Gaussian, len(starts)),
        draw=space.scratch(Draw, 1)[0],
        bias=space.scratch(Bias, 1)[0],
        noise=space.given(Noise, randomness.xi),
        picks=space.given(Uniform, randomness.picks[..., None]),
        path=path,
        corrected=corrected,
    )
    groups = [*setting.groups, "dlm", "walk"] + ["correction"] * corrected
    return collect(landscape, eps, *space.run(dynamic_linear_map, work, groups, walkers, path))
