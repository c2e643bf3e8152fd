"""The server's limits, set by environment variables, and the check of one visitor's request against them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from sampler_core import ProblemError, _checks
from sampler_core._parallel import cores

from ..formatting import short

if TYPE_CHECKING:
    from .pool import Job

_MIB = 2**20
_ONE_SAMPLE = 1e-3  # the share of a visitor's work that one sample may take, since a batch cannot be interrupted


@dataclass(frozen=True)
class Limits:
    workers: int
    cache_bytes: float
    visitor_bytes: float
    visitor_work: float


@cache
def server_limits() -> Limits:
    def setting(name: str, default: float) -> float:
        return _checks.positive(f"SDE_SAMPLERS_{name}", os.environ.get(f"SDE_SAMPLERS_{name}", default))

    return Limits(
        workers=max(1, int(setting("WORKERS", cores()))),
        cache_bytes=setting("CACHE_MIB", 256) * _MIB,
        visitor_bytes=setting("VISITOR_MIB", 256) * _MIB,
        visitor_work=setting("VISITOR_WORK", 30) * 1e9,
    )


def check_request(jobs: Iterable["Job"], one_sample: float) -> None:
    """``one_sample`` is the work of the costliest single sample."""
    limits, distinct = server_limits(), set(jobs)
    memory, work = sum(job.memory for job in distinct), sum(job.work for job in distinct)
    elsewhere = "or use Copy as Python to run it on your own machine."
    if one_sample > _ONE_SAMPLE * limits.visitor_work:
        cause = f"one sample takes {short(one_sample / (_ONE_SAMPLE * limits.visitor_work), 2)} times this server's work limit for a sample."
        raise ProblemError("steps", f"{cause} Use fewer steps or dimensions, {elsewhere}")
    if memory > limits.visitor_bytes:
        cause = f"this needs {memory / _MIB:,.0f} MiB, over this server's memory limit of {limits.visitor_bytes / _MIB:,.0f} MiB for a visitor."
        raise ProblemError("samples", f"{cause} Use fewer samples, steps or methods, {elsewhere}")
    if work > limits.visitor_work:
        cause = f"this needs {short(work / 1e9)} billion operations, over this server's work limit of {short(limits.visitor_work / 1e9)} billion for a visitor."
        raise ProblemError("samples", f"{cause} Use fewer samples, steps or methods, {elsewhere}")
