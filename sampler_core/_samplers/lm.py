"""The linear map (Algorithm 1): draw whole paths from N(φ, εH⁻¹) around the optimal path φ.

H⁻¹ is never formed. The Gaussian is a Markov chain, whose steps come from the backward pass.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._base.types import Array
from .._problem.linalg import dot, log_det_lower, matvec, solve_lower
from .._solver.landscape import Landscape, Mode
from .._solver.proposal import log_prior_ratio, observe
from .._solver.records import Matrix, Record, Scalar, Table, Vector, blank
from .._solver.rules import Context, loop, rule
from .._solver.state import Noise, State, Walker
from .._solver.tracking import NEGLIGIBLE
from .draws import Draws, Randomness, collect, start_walkers


class _Link(Record):
    """One step of the chain; see ``Mode``."""

    shared = True
    origin = Vector()  # φ[n]
    centre = Vector()  # φ[n+1]
    carry = Matrix()
    root = Matrix()
    log_det = Scalar()


class _Work(NamedTuple):
    walker: Walker
    links: Table[_Link]
    noise: Table[Noise]
    path: Table[State]


@loop
def linear_map(context: Context, work: _Work) -> None:
    """Sample X ~ N(φ, εH⁻¹), and calculate W = p(X)/q(X)."""
    for n in range(len(work.noise)):
        _step(context, work.links[n], work.noise[n], work.walker, work.path[n + 1])
    observe(context, work.walker)


@rule("walk")
def _step(context: Context, link: _Link, noise: Noise, walker: Walker, state: State) -> None:
    mean = link.centre + matvec(link.carry, walker.x - link.origin)
    x = mean + np.sqrt(context.noise_variance) * matvec(link.root, noise.xi)
    walker.log_weight += log_prior_ratio(context, x - context.model.step(walker.x), noise.xi) + link.log_det
    state.x = walker.x = x


def _draw_around(landscape: Landscape, mode: Mode, eps: float, xi: Array) -> Draws:
    problem = landscape.problem
    links, link = blank(_Link, problem.dimension, problem.steps)
    link.origin, link.centre = mode.optimum.path[:-1].T, mode.optimum.path[1:].T
    link.carry, link.root, link.log_det = mode.carry, mode.root, log_det_lower(mode.root)
    space = landscape.space(Context(landscape.model, eps=eps), len(xi))
    walkers, path = start_walkers(space, problem.x0, len(xi)), space.scratch(State, problem.steps + 1)
    work = _Work(walkers[0], space.shared(_Link, links), space.given(Noise, xi), path)
    return collect(problem.x0, *space.run(linear_map, work, ["walk"], walkers, path))


def draw_lm(landscape: Landscape, eps: float, randomness: Randomness, mixture: bool) -> Draws:
    """With ``mixture``, each sample picks a mode by its Laplace mass, and is weighed against them all."""
    log_shares = _log_shares(landscape, eps, mixture)
    if len(log_shares) == 1:
        return _draw_around(landscape, next(iter(log_shares)), eps, randomness.xi)
    picked = np.searchsorted(np.cumsum(np.exp(list(log_shares.values())))[:-1], randomness.picks[:, 0], side="right")
    parts = [
        _draw_around(landscape, mode, eps, randomness.xi[picked == k]).arrays()
        for k, mode in enumerate(log_shares)
        if (picked == k).any()
    ]
    back = np.argsort(np.argsort(picked, kind="stable"))
    draws = Draws(**{name: np.concatenate([part[name] for part in parts])[back] for name in parts[0]})
    log_weights = weigh_paths(landscape, eps, draws.paths, mixture)
    return replace(draws, log_weights=np.where(np.isfinite(draws.log_weights), log_weights, -np.inf))


def _log_shares(landscape: Landscape, eps: float, mixture: bool) -> dict[Mode, float]:
    if not mixture:
        return {landscape.modes[0]: 0.0}
    masses = landscape.log_masses(eps)
    kept = np.flatnonzero(masses > masses.max() + NEGLIGIBLE)
    return {landscape.modes[k]: masses[k] - logsumexp(masses[kept]) for k in kept}


def weigh_paths(landscape: Landscape, eps: float, paths: Array, mixture: bool) -> Array:
    """log ρ − g/ε − log q for given paths (samples, steps + 1, D). The factors of 2πεh cancel."""
    states = np.ascontiguousarray(paths.T)
    with np.errstate(all="ignore"):
        densities = []
        for mode, log_share in _log_shares(landscape, eps, mixture).items():
            offsets = states - mode.optimum.path.T[..., None]
            z = solve_lower(mode.root[..., None], offsets[:, 1:] - matvec(mode.carry[..., None], offsets[:, :-1]))
            spread = dot(z, z).sum(axis=0) / (2 * eps * landscape.model.variance)
            densities.append(log_share - spread - log_det_lower(mode.root).sum())
        log_weights = -landscape.model.action(states) / eps - logsumexp(densities, axis=0)
    return np.where(np.isfinite(log_weights), log_weights, -np.inf)
