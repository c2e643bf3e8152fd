"""One step of DLM: a Gaussian for the next residual from each track, and a draw from them."""

import numpy as np

from .._base.types import Array
from .._problem.linalg import cholesky, dot, identity, log_det_lower, matmul, matvec, solve_lower, transposed
from .correction import Bias
from .records import Flag, Matrix, Record, Scalar, Vector
from .rules import Context, rule
from .state import Leg, Noise, Stage, State, Track, Walker
from .tracking import Standing, is_lowest, log_mass

_LONGEST_SHIFT = 0.6  # standard deviations of the step


class Uniform(Record):
    u = Scalar()


class Gaussian(Record):
    """N(mean, εh · root rootᵀ) for the residual X[n+1] − Φ(X[n])."""

    mean = Vector()
    root = Matrix()
    share = Scalar()  # its unnormalised probability in the mixture


class Draw(Record):
    mean = Vector()  # of the Gaussian chosen
    root = Matrix()
    solved = Flag()
    shares = Scalar()  # the sum over all Gaussians
    passed = Scalar()  # the sum over those that the choice has passed
    residual = Vector()
    density = Scalar()  # Σ share × density, in units of the standard normal density of the noise


@rule("dlm")
def fall_back(context: Context, draw: Draw) -> None:
    """Start from the prior's own step, which stands if no track is left."""
    draw.mean, draw.root, draw.solved = 0.0, identity(draw.root), False
    draw.shares = draw.passed = draw.density = 0.0


@rule("dlm")
def marginal(context: Context, leg: Leg, first: Stage, gaussian: Gaussian) -> None:
    """The first state of the optimal path, and Σ = (H⁻¹)₁₁/Δt."""
    mean, covariance = first.x - first.image + first.step, first.gain
    if context.reduced:
        mean = matvec(leg.bridge, mean)
        covariance = leg.slack + matmul(leg.bridge, matmul(covariance, transposed(leg.bridge)))
    gaussian.mean, gaussian.root = mean, cholesky(covariance)


@rule("correction")
def correct(context: Context, leg: Leg, first: Stage, bias: Bias, gaussian: Gaussian) -> None:
    """A long shift means that the expansion is failing and overshoots, so it is shrunk smoothly."""
    shift = -matvec(first.gain, bias.slope)
    if context.reduced:
        shift = matvec(leg.bridge, shift)
    whitened = solve_lower(gaussian.root, shift)
    length = np.sqrt(dot(whitened, whitened) / context.noise_variance)
    gaussian.mean += np.where(np.isfinite(length), shift / (1 + length / _LONGEST_SHIFT), 0.0)


@rule("dlm")
def apportion(context: Context, standing: Standing, track: Track, gaussian: Gaussian, draw: Draw) -> None:
    """Plain DLM follows the lowest minimum, and splits evenly between exact ties."""
    share = np.where(
        context.mixture != 0, np.exp(log_mass(context, track) - standing.log_mass), is_lowest(context, standing, track)
    )
    usable = track.live & np.isfinite(gaussian.mean + gaussian.root.sum(axis=1)).all(axis=0)
    gaussian.share = np.where(usable, share, 0.0)
    draw.shares += gaussian.share


@rule("dlm")
def choose(context: Context, uniform: Uniform, track: Track, gaussian: Gaussian, draw: Draw) -> None:
    taken = (gaussian.share > 0) & (draw.passed <= uniform.u * draw.shares)
    draw.passed += gaussian.share
    draw.mean = np.where(taken, gaussian.mean, draw.mean)
    draw.root = np.where(taken, gaussian.root, draw.root)
    draw.solved = np.where(taken, track.solved, draw.solved)


@rule("dlm")
def move(context: Context, noise: Noise, draw: Draw, walker: Walker, state: State) -> None:
    draw.residual = draw.mean + np.sqrt(context.noise_variance) * matvec(draw.root, noise.xi)
    walker.fallbacks += ~draw.solved & np.isfinite(walker.x).all(axis=0)
    state.x = walker.x = context.model.step(walker.x) + draw.residual


@rule("dlm")
def add_density(context: Context, noise: Noise, gaussian: Gaussian, draw: Draw) -> None:
    z = solve_lower(gaussian.root, draw.residual - gaussian.mean)
    log_density = 0.5 * (dot(noise.xi, noise.xi) - dot(z, z) / context.noise_variance) - log_det_lower(gaussian.root)
    draw.density += np.where(gaussian.share > 0, gaussian.share * np.exp(log_density), 0.0)


@rule("dlm")
def weigh(context: Context, noise: Noise, draw: Draw, walker: Walker) -> None:
    """Multiply the weight by the prior's transition density over the proposal's."""
    log_proposal = np.where(draw.shares > 0, np.log(draw.density / draw.shares), 0.0)
    walker.log_weight += log_prior_ratio(context, draw.residual, noise.xi) - log_proposal


def log_prior_ratio(context: Context, residual: Array, xi: Array) -> Array:
    """log N(residual; 0, εh) − log N(√(εh) ξ; 0, εh)."""
    return 0.5 * (dot(xi, xi) - dot(residual, residual) / context.noise_variance)


@rule("walk")
def observe(context: Context, walker: Walker) -> None:
    """The likelihood enters once, at the end."""
    walker.log_weight -= context.model.g(walker.x) / context.eps
