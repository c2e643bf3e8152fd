"""Importance samplers for SDE paths conditioned on an observation.

These are the linear map (LM), the dynamic linear map (DLM) and their symmetrized forms (SLM, SDLM)
of Leach, Lin and Morzfeld, *Symmetrized importance samplers for stochastic differential equations*
(arXiv:1707.02695). The names below are the whole public interface.
"""

from ._analysis.density import FinalDensity, final_density
from ._diagnostics import Diagnostics
from ._errors import ProblemError
from ._files.problems import load_problem, save_problem
from ._files.runs import load_run
from ._landscape import OptimalPath, optimal_paths
from ._presets import preset, preset_names
from ._problem import Problem
from ._run import Run
from ._sampling import log_weights, sample, stream
from ._sweep import Sweep, sweep

__all__ = [
    "Diagnostics",
    "FinalDensity",
    "OptimalPath",
    "Problem",
    "ProblemError",
    "Run",
    "Sweep",
    "final_density",
    "load_problem",
    "load_run",
    "log_weights",
    "optimal_paths",
    "preset",
    "preset_names",
    "sample",
    "save_problem",
    "stream",
    "sweep",
]
