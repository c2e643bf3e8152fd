"""One deterministic step Φ(x) = x + Δt f̃(x), and g, with exact derivatives.

Both schemes are explicit Runge-Kutta methods in which each stage starts from the slope of the
stage before it, so one chain rule serves them both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._base.types import Array
from .functions import Smooth
from .linalg import dot, identity, matmul, matvec, transposed

# For each stage: how far along the previous slope it is evaluated, and its weight in the step.
SCHEMES = {
    "euler": ((0.0, 1.0),),
    "rk4": ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)),
}


@dataclass(frozen=True)
class Model:
    """The numbers are floats, or symbols while the compiled back end traces the solver."""

    dimension: int
    scheme: str
    drift: Smooth
    likelihood: Smooth
    drift_constants: Sequence[Any]
    likelihood_constants: Sequence[Any]
    dt: Any
    variance: Any  # h = σ²Δt, the variance of one step's noise at ε = 1

    def g(self, x: Array) -> Array:
        return self.likelihood.value(x, self.likelihood_constants)[0]

    def g_gradient(self, x: Array) -> Array:
        return self.likelihood.jacobian(x, self.likelihood_constants)[0]

    def g_hessian(self, x: Array) -> Array:
        return self.likelihood.curvature(x, self.likelihood_constants, [1.0])

    def step(self, x: Array) -> Array:
        """Φ(x)."""
        return self.stages(x)[1]

    def stages(self, x: Array) -> tuple[list[Array], Array]:
        """The points at which the scheme evaluates the drift, and Φ(x)."""
        (_, weight), *later = SCHEMES[self.scheme]
        points = [x]
        slope = self.drift.value(x, self.drift_constants)
        change = (weight * self.dt) * slope
        for reach, weight in later:
            points.append(x + (reach * self.dt) * slope)
            slope = self.drift.value(points[-1], self.drift_constants)
            change += (weight * self.dt) * slope
        return points, x + change

    def jacobian(self, x: Array) -> Array:
        """A = ∂Φ/∂x."""
        return self._tangents(self._slopes(self._points(x)))[1]

    def pull_back(self, points: list[Array], r: Array) -> Array:
        """Aᵀr without forming A, from the points of ``stages``."""
        slopes = self._slopes(points)
        weights = self._stage_weights(slopes, r)
        return sum((matvec(transposed(slope), weight) for slope, weight in zip(slopes, weights, strict=True)), r)

    def linearize(self, x: Array, r: Array) -> tuple[Array, Array]:
        """A, and Σᵢ rᵢ ∇²Φᵢ through every stage."""
        points = self._points(x)
        slopes = self._slopes(points)
        tangents, jacobian = self._tangents(slopes)
        weights = self._stage_weights(slopes, r)
        total = self.drift.curvature(x, self.drift_constants, weights[0])
        for point, weight, tangent in zip(points[1:], weights[1:], tangents, strict=True):
            total += matmul(
                transposed(tangent), matmul(self.drift.curvature(point, self.drift_constants, weight), tangent)
            )
        return jacobian, total

    def action(self, paths: Array) -> Array:
        """F, for paths of shape (D, steps + 1, ...)."""
        r = paths[:, 1:] - self.step(paths[:, :-1])
        return dot(r, r).sum(axis=0) / (2 * self.variance) + self.g(paths[:, -1])

    def _points(self, x: Array) -> list[Array]:
        """The points of ``stages``, without the cost of Φ."""
        points = [x]
        for reach, _ in SCHEMES[self.scheme][1:]:
            points.append(x + (reach * self.dt) * self.drift.value(points[-1], self.drift_constants))
        return points

    def _slopes(self, points: list[Array]) -> list[Array]:
        return [self.drift.jacobian(point, self.drift_constants) for point in points]

    def _tangents(self, slopes: list[Array]) -> tuple[list[Array], Array]:
        """∂point/∂x for each stage after the first, and A."""
        (_, weight), *later = SCHEMES[self.scheme]
        tangents = []
        change = slopes[0]
        jacobian = (weight * self.dt) * change
        for (reach, weight), slope in zip(later, slopes[1:], strict=True):
            tangents.append((reach * self.dt) * change + identity(change))
            change = matmul(slope, tangents[-1])
            jacobian += (weight * self.dt) * change
        return tangents, jacobian + identity(jacobian)

    def _stage_weights(self, slopes: list[Array], r: Array) -> list[Array]:
        """∂(r·Φ)/∂(the drift at each stage)."""
        scheme = SCHEMES[self.scheme]
        weights = [(weight * self.dt) * r for _, weight in scheme]
        for s in range(len(scheme) - 1, 0, -1):
            weights[s - 1] += (scheme[s][0] * self.dt) * matvec(transposed(slopes[s]), weights[s])
        return weights
