"""Limits on input. Each is checked before any costly work, and docs/formats.md lists them."""

import os

from .errors import ProblemError

FORMULA_LENGTH = 5_000
TOTAL_FORMULA_LENGTH = 50_000
FORMULA_DEPTH = 50
DIFF_DEPTH = 4
DIFF_OPERATIONS = 50_000
DEFINITIONS = 200
NAME_LENGTH = 40
TITLE_LENGTH = 200
DIMENSION = 64
NOISES = 128
PARAMETERS = 200
STEPS = 1_000_000
SAMPLES = 100_000_000
SWEEP_POINTS = 1_000
PROBLEM_FILE_BYTES = 2**20
DATA_ROWS = 100_000
DATA_COLUMNS = 200
DATA_CELLS = 1_000_000
DATA_FILE_BYTES = 32 * 2**20
OBSERVED = 64
FITTED = 30
MEMORY_VARIABLE = "SDE_SAMPLERS_MEMORY_GIB"


def memory_limit() -> float:
    """The bytes that one run, sweep or run file may take."""
    text = os.environ.get(MEMORY_VARIABLE, "4")
    try:
        return float(text) * 2**30
    except ValueError:
        raise ProblemError(MEMORY_VARIABLE, f"must be a number of GiB, not {text!r}.") from None


def check_memory(field: str, needed: float, advice: str) -> None:
    limit = memory_limit()
    if needed > limit:
        raise ProblemError(
            field,
            f"this needs {needed / 2**30:.3g} GiB, over the memory limit of {limit / 2**30:.3g} GiB. "
            f"{advice}, or raise the limit with {MEMORY_VARIABLE}.",
        )
