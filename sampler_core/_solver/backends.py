"""Choose between NumPy and the compiled back end."""

import importlib
from functools import cache

from .._base import checks
from .._base.errors import ProblemError
from .._problem.problem import Problem
from .space import NumpySpace, Space

BACKENDS = ("auto", "numpy", "numba")
_LARGEST_AUTOMATIC = 12  # dimensions; beyond this, compiling takes longer than a typical run


@cache
def _has_numba() -> bool:
    try:
        importlib.import_module("numba")
    except ImportError:
        return False
    return True


def resolve(problem: Problem, backend: str) -> str:
    """``"numpy"`` or ``"numba"``."""
    backend = checks.choice("backend", backend, BACKENDS)
    has_formulas = not (callable(problem.drift) or callable(problem.g))
    if backend == "auto":
        return "numba" if has_formulas and problem.dimension <= _LARGEST_AUTOMATIC and _has_numba() else "numpy"
    if backend == "numba" and not has_formulas:
        raise ProblemError("backend", "'numba' needs the drift and g as formulas. Use 'numpy' for functions.")
    if backend == "numba" and not _has_numba():
        raise ProblemError(
            "backend", "'numba' needs Numba. Install this package with its extra 'fast', or use 'numpy'."
        )
    return backend


def space_type(backend: str) -> type[Space]:
    if backend == "numpy":
        return NumpySpace
    from .compiled.space import CompiledSpace

    return CompiledSpace
