"""Every plot by name, and which of them a page shows."""

from ..state.lessons import LESSONS
from ..state.settings import Settings
from . import attractor, continuum, histogram, pair, paths, phase, q, starts, stepper, table, triangle, weights
from .cases import for_other_case

PLOTS = {
    "q": q.PLOT,
    "histogram": histogram.PLOT,
    "triangle": triangle.PLOT,
    "paths": paths.PLOT,
    "paths-first": paths.of_component(0, "First component"),
    "paths-second": paths.of_component(1, "Second component"),
    "routes": phase.PLOT,
    "weights": weights.PLOT,
    "table": table.PLOT,
    "histogram-below": histogram.BELOW,
    "histogram-above": histogram.ABOVE,
    "pair": pair.PAIR,
    "pair-weights": pair.WEIGHTS,
    "stepper": stepper.PLOT,
    "starts-q": starts.Q,
    "starts-crossings": starts.CROSSINGS,
    "attractor": attractor.PLOT,
    "triangle-other": for_other_case(triangle.PLOT),
    "q-other": for_other_case(q.PLOT),
    "continuum-q": continuum.Q,
    "continuum-sigma": continuum.SIGMA,
}


def plots_for(settings: Settings) -> tuple[str, ...]:
    if settings.lesson:
        return LESSONS[settings.lesson].plots
    if settings.problem.dimension == 1:
        return ("q", "histogram", "table", "paths", "weights", "triangle")
    return ("q", "triangle", "table", "histogram", "paths", "routes", "weights")
