"""The exact final-time density of a one-dimensional problem.

With affine drift the prior of X[N] is Gaussian. Otherwise its density is carried forward by
quadrature of the Chapman-Kolmogorov equation, in log space. The grids move with the optimal paths,
so their size does not grow as ε falls, and they are widened until the evidence stops changing.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from .._base import checks
from .._base.errors import ProblemError
from .._base.types import Array
from .._problem.problem import Problem
from .._solver import backends
from .._solver.landscape import Landscape, Mode, landscape_of

_MOST_TERMS = 6e7
_MOST_POINTS = 200_000


@dataclass(frozen=True, eq=False)
class FinalDensity:
    """The target's density of X[N] on an increasing grid ``x``, and the exact log evidence.

    The grid has spacing ``dx``, and skips stretches where the density is negligible.
    """

    x: Array = field(repr=False)
    density: Array = field(repr=False)
    dx: float
    log_evidence: float


def final_density(problem: Problem, eps: float, *, backend: str = "auto") -> FinalDensity:
    """The exact density of the final state under the target, for a one-dimensional problem."""
    eps = checks.positive("eps", eps)
    if problem.dimension != 1:
        raise ProblemError("problem", f"the exact density needs one dimension, not {problem.dimension}.")
    return density_of(landscape_of(problem, backends.resolve(problem, backend)), eps)


def density_of(landscape: Landscape, eps: float) -> FinalDensity:
    modes = [mode for mode, mass in zip(landscape.modes, landscape.log_masses(eps), strict=True) if mass > -40]
    with np.errstate(all="ignore"):
        coarse = _integrate(landscape, modes, eps, 8.0, 1.0)
        for width, fineness in ((12.0, 1.3), (20.0, 1.7), (40.0, 2.2)):
            fine = _integrate(landscape, modes, eps, width, fineness)
            if abs(fine.log_evidence - coarse.log_evidence) < 1e-5 + 1e-14 * abs(fine.log_evidence):
                return fine
            coarse = fine
    raise _too_costly()


def _too_costly() -> ProblemError:
    return ProblemError("problem", "the exact density did not converge within the limit on its grid. Use fewer steps.")


def _deviations(mode: Mode) -> Array:
    """The standard deviation of each state under LM, in units of one step's noise."""
    variances = [0.0]
    for carry, root in zip(mode.carry[0, 0], mode.root[0, 0], strict=True):
        variances.append(carry**2 * variances[-1] + root**2)
    return np.sqrt(variances)


def _lattice(centres: Array, radii: Array, spacing: float) -> Array:
    """The points of one lattice that lie within any of the windows."""
    if not radii.sum() / spacing < _MOST_POINTS:
        raise _too_costly()
    lows, highs = (np.round((centres - centres[0] + sign * radii) / spacing) for sign in (-1, 1))
    return centres[0] + spacing * np.unique(
        np.concatenate([np.arange(low, high + 1) for low, high in zip(lows, highs, strict=True)])
    )


def _integrate(landscape: Landscape, modes: list[Mode], eps: float, width: float, fineness: float) -> FinalDensity:
    model, reduction = landscape.model, landscape.reduction
    noise = np.sqrt(eps * model.variance)
    centres = np.array([mode.optimum.path[:, 0] for mode in modes])
    radii = width * noise * np.array([_deviations(mode) for mode in modes])
    dx = radii[:, -1].min() / width / (12 * fineness)
    x = _lattice(centres[:, -1], radii[:, -1], dx)
    if reduction:
        mean = reduction.powers[-1, 0] * centres[0, 0] + reduction.offsets[-1]
        log_prior = _log_normal(x - mean, noise * np.sqrt(reduction.spreads[-1, 0, 0]))
    else:
        images, log_masses = _carry_forward(landscape, centres, radii, noise, width, fineness)
        if len(x) * len(images) > _MOST_TERMS / 4:
            raise _too_costly()
        log_prior = logsumexp(log_masses + _log_normal(x[:, None] - images, noise), axis=1)
    log_density = np.nan_to_num(log_prior - model.g(x[None]) / eps, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
    log_evidence = float(logsumexp(log_density) + np.log(dx))
    return FinalDensity(x, np.exp(log_density - log_evidence), float(dx), log_evidence)


def _log_normal(offset: Array, deviation: float) -> Array:
    return -0.5 * (offset / deviation) ** 2 - np.log(deviation * np.sqrt(2 * np.pi))


def _carry_forward(
    landscape: Landscape, centres: Array, radii: Array, noise: float, width: float, fineness: float
) -> tuple[Array, Array]:
    """Φ of the grid points at step N − 1, and the log of the prior mass at each."""
    model = landscape.model
    pushes = centres[:, 1:] - model.step(centres[None, :, :-1])[0]
    stretch = np.maximum(1.0, np.abs(model.jacobian(centres[None])[0, 0]).max(axis=0))
    spacings = noise / (1.1 * fineness * stretch)
    if (4 * radii.max(axis=0) * width * noise / spacings**2).sum() > _MOST_TERMS:
        raise _too_costly()
    images, log_masses = model.step(centres[None, :1, 0])[0], np.zeros(1)
    for n in range(1, landscape.problem.steps):
        x = _lattice(centres[:, n], radii[:, n], spacings[n])
        # Each point sends its mass only as far as the optimal paths are pushed, plus the noise.
        first = np.searchsorted(x, images + pushes[:, n - 1].min() - width * noise)
        last = np.searchsorted(x, images + pushes[:, n - 1].max() + width * noise)
        targets = first[:, None] + np.arange((last - first).max())
        sources, _ = np.nonzero(targets < last[:, None])
        targets = targets[targets < last[:, None]]
        terms = log_masses[sources] + _log_normal(x[targets] - images[sources], noise)
        tops = np.full(len(x), -np.inf)
        np.maximum.at(tops, targets, terms)
        log_masses = tops + np.log(np.bincount(targets, np.exp(terms - tops[targets]), len(x)) * spacings[n])
        images = model.step(x[None])[0]
        kept = np.isfinite(images + log_masses)
        if not kept.any():
            raise _too_costly()
        images, log_masses = images[kept], log_masses[kept]
    return images, log_masses
