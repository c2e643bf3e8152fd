"""Everything about a problem that does not depend on ε, worked out once and cached."""

from dataclasses import dataclass, field
from functools import cached_property
from threading import Condition

import numpy as np
from cachetools import LRUCache, cached

from .._base import limits
from .._base.types import Array
from .._problem.linalg import cholesky, log_det_lower, matmul
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from . import backends
from .affine import Reduction, reduce
from .records import size_of, view
from .search import find_minima
from .space import Space
from .state import Leg, Stage

_CACHE_BYTES = 2**28


@dataclass(frozen=True, eq=False)
class OptimalPath:
    """A local minimum φ of the action F.

    Attributes:
        path: shape (steps + 1, D), x0 included.
        action: F(φ).
        log_det: log det H, for the Hessian H of F at φ.
        step_covariance: Σ = (H⁻¹)₁₁/Δt, of shape (D, D). DLM's first step has covariance εΔtΣ.
        converged: False if no true minimum was found, and this is only the best attempt.
    """

    path: Array = field(repr=False)
    action: float
    log_det: float
    step_covariance: Array = field(repr=False)
    converged: bool


@dataclass(frozen=True, eq=False)
class Mode:
    """An optimal path, and N(φ, εH⁻¹) as a chain: δ[n+1] = carry[n] δ[n] + √(εh) root[n] ξ[n]."""

    optimum: OptimalPath
    carry: Array  # (D, D, steps)
    root: Array  # (D, D, steps)
    stages: Array  # (steps, size of a Stage), the last state first


@dataclass(frozen=True, eq=False)
class Landscape:
    problem: Problem
    space: type[Space]
    modes: tuple[Mode, ...]
    reduction: Reduction | None

    @property
    def model(self) -> Model:
        return model_of(self.problem)

    @cached_property
    def legs(self) -> Array:
        """One for each step if the problem is reduced, else a single unused one."""
        return self.reduction.legs() if self.reduction else np.zeros((1, size_of(Leg, self.problem.dimension)))

    @cached_property
    def overflows(self) -> bool:
        """Whether the noise-free trajectory blows up."""
        x = np.array(self.problem.x0)[:, None]
        with np.errstate(all="ignore"):
            for _ in range(0 if self.reduction else min(self.problem.steps, 200)):
                x = self.model.step(x)
                if np.abs(x).max() > 1e100:
                    return True
        return False

    def log_masses(self, eps: float) -> Array:
        """The log of each mode's share of the Laplace mass exp(−F/ε)/√det H."""
        best = self.modes[0].optimum.action
        masses = np.array([(best - mode.optimum.action) / eps - mode.optimum.log_det / 2 for mode in self.modes])
        return masses - np.logaddexp.reduce(masses)


def _bytes(landscape: Landscape) -> int:
    return 2**17 + (3 * len(landscape.modes) + 6) * landscape.modes[0].stages.nbytes


@cached(LRUCache(_CACHE_BYTES, getsizeof=_bytes), condition=Condition(), info=True)
def landscape_of(problem: Problem, backend: str) -> Landscape:
    """``backend`` is ``"numpy"`` or ``"numba"``."""
    dimension, steps = problem.dimension, problem.steps
    limits.check_memory("steps", 8.0 * 24 * steps * size_of(Stage, dimension), "Use fewer steps or dimensions")
    model, space, x0 = model_of(problem), backends.space_type(backend), np.array(problem.x0)
    with np.errstate(all="ignore"):
        reduction = reduce(model, steps)
        found = find_minima(space, model, x0, steps, reduction)
        modes = zip(found.stages, found.track.action, found.track.solved, strict=True)
        return Landscape(problem, space, tuple(_mode(problem, *parts) for parts in modes), reduction)


def _mode(problem: Problem, stages: Array, action: float, solved: bool) -> Mode:
    model = model_of(problem)
    stage = view(Stage, problem.dimension, stages[::-1])
    path = np.concatenate([[problem.x0], stage.x.T])
    root = cholesky(stage.gain)
    log_det = -2 * log_det_lower(root).sum() - path[1:].size * np.log(model.variance)
    covariance = problem.sigma**2 * stage.gain[..., 0]
    path.flags.writeable = covariance.flags.writeable = False  # callers share them through the cache
    optimum = OptimalPath(path, float(action), float(log_det), covariance, bool(solved))
    return Mode(optimum, matmul(stage.gain, model.jacobian(path[:-1].T)), root, stages)


def optimal_paths(problem: Problem, *, backend: str = "auto") -> list[OptimalPath]:
    """The distinct local minima of the action F that a multi-start search finds, best first."""
    return [mode.optimum for mode in landscape_of(problem, backends.resolve(problem, backend)).modes]
