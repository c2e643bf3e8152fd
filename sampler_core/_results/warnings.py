"""Plain sentences on what went wrong in a run, and what to try."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from .._base.errors import SamplerWarning
from .._base.types import Array
from .._problem.problem import notes_of
from .._samplers.methods import Method
from .._solver.landscape import Landscape
from .diagnostics import Diagnostics, pareto_threshold

NOTABLE_MASS = 0.02


def announce(sentences: Sequence[str]) -> None:
    """One Python warning for a result. Call it from the public function itself, so that it points at the caller."""
    if sentences:
        warnings.warn("\n".join(sentences), SamplerWarning, stacklevel=3)


def about_problem(landscape: Landscape) -> Iterator[str]:
    yield from notes_of(landscape.problem)
    if not (np.abs(landscape.scales.free_end) <= 1e100 * landscape.size(landscape.scales.amplitude**2)).all():
        yield "The noise-free trajectory overflows or becomes undefined, so the scheme may be unstable. Lower Δt."
    if not landscape.modes[0].optimum.converged:
        yield (
            "The search found no proper minimum of the action, so the proposals rest on its best attempt. "
            "The weights stay exact, but may be very uneven. Check that g has a smooth minimum."
        )


def about_paths(method: Method, samples: int, fallbacks: int, overflows: int, undefined: int) -> Iterator[str]:
    paths = samples * (2 if method.symmetrized else 1)
    if overflows:
        yield f"{overflows:,} of {paths:,} paths overflowed and have weight zero. Lower Δt."
    if undefined:
        yield (
            f"{undefined:,} of {paths:,} paths went where a formula is undefined, such as the log or root of a "
            "negative number, and have weight zero."
        )
    if fallbacks:
        yield (
            f"The solve for the optimal path failed at {fallbacks:,} of the steps of {paths:,} paths, and a fallback "
            "Gaussian was used there. The weights stay exact."
        )


def about_weights(method: Method, diagnostics: Diagnostics) -> Iterator[str]:
    if not method.dynamic:
        advice = "Try DLM, which re-plans at every step."
    elif not (method.mixture and method.corrected):
        advice = "Try more samples, a smaller ε, or the mixture and corrected extensions."
    else:
        advice = "Try more samples or a smaller ε."
    samples = diagnostics.samples
    if diagnostics.ess == 0:
        yield "Every path has weight zero, so nothing can be estimated."
    elif diagnostics.ess < 1.1 and samples > 2:
        yield f"One sample holds all the weight, so the estimates mean nothing. {advice}"
    elif diagnostics.heavy_tail:
        yield (
            f"The weights have a heavy tail (Pareto k̂ = {diagnostics.pareto_k:.2f}, "
            f"where the limit is {pareto_threshold(samples):.2f}), "
            f"so Q and the error bars are probably too small. {advice}"
        )
    elif diagnostics.ess < min(10, samples / 10):
        yield f"About {diagnostics.ess:.0f} samples hold all the weight, so the estimates are rough. {advice}"


def missing_mass(shares: Array, masses: Array, samples: int) -> float:
    """The Laplace mass of the minima that got under a tenth of their due, though enough samples were drawn."""
    missed = (masses >= NOTABLE_MASS) & (masses * samples >= 10) & (shares < 0.1 * masses)
    return float((masses - shares)[missed].sum()) if shares.any() else 0.0


def about_modes(method: Method, missing: float) -> Iterator[str]:
    if missing:
        advice = (
            "Try more samples." if method.mixture else "Try the mixture extension, which proposes from every minimum."
        )
        yield (
            f"A mode is missed: about {missing:.0%} of the target's mass lies around a known minimum that has almost "
            f"none of the weight. Neither Q nor k̂ can see this. {advice}"
        )
