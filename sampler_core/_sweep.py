"""Q against ε. Every ε uses the same noise, so the curves are smooth, and only weights are kept."""

import heapq
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _backends, _checks, _limits, _warnings
from ._batch import Batch, families, largest_batch
from ._diagnostics import Diagnostics, diagnose, fitted_slope, normalized
from ._errors import ProblemError
from ._landscape import landscape_of
from ._methods import METHODS, Method, checked_methods
from ._parallel import checked_workers, on_executor, on_threads
from ._problem import Problem
from ._run import audit_of, method_of
from ._sampling import growing_ranges
from ._types import Array

if TYPE_CHECKING:
    import pandas as pd

_EXECUTOR_WINDOW = 512  # batches in flight, enough to fill a large cluster


@dataclass(frozen=True, eq=False)
class Sweep:
    """The result of ``sweep``. Each mapping goes from a method's name to one value for each ε.

    Attributes:
        log_weights: arrays of shape (len(eps), samples).
        warnings: plain sentences, each naming its method and ε.
    """

    problem: Problem
    eps: Array
    seed: int
    mixture: bool
    corrected: bool
    log_weights: Mapping[str, Array] = field(repr=False)
    diagnostics: Mapping[str, list[Diagnostics]] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def _statistic(self, name: str) -> dict[str, Array]:
        return {
            method: np.array([getattr(point, name) for point in points]) for method, points in self.diagnostics.items()
        }

    @cached_property
    def q(self) -> dict[str, Array]:
        return self._statistic("q")

    @cached_property
    def ess(self) -> dict[str, Array]:
        return self._statistic("ess")

    @cached_property
    def log_evidence(self) -> dict[str, Array]:
        return self._statistic("log_evidence")

    @cached_property
    def slopes(self) -> dict[str, float]:
        """The fitted slope of log Q against log ε, over the points with Q < 0.1; NaN without two such points."""
        return {method: fitted_slope(self.eps, points) for method, points in self.diagnostics.items()}

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each method and ε, with its diagnostics."""
        import pandas as pd

        return pd.DataFrame(
            {"method": method, "eps": eps, **point.as_row()}
            for method, points in self.diagnostics.items()
            for eps, point in zip(self.eps, points, strict=True)
        )


class Weighed(NamedTuple):
    """What a sweep keeps of one run of a batch."""

    method: Method
    eps: float
    start: int
    log_weights: Array
    troubles: Array  # fallbacks, overflows and undefined paths, summed over the batch
    mode_log_weights: Array  # the log of the total weight nearest each minimum
    masses: Array
    rounding: float


def weigh(batch: Batch) -> list[Weighed]:
    parts = []
    for run in batch.runs():
        audit = audit_of(run)
        troubles = np.array([count.sum() for count in (audit.fallbacks, audit.overflows, audit.undefined)])
        totals = np.array([np.logaddexp.reduce(run.log_weights[audit.nearest == k]) for k in range(len(audit.masses))])
        parts.append(
            Weighed(method_of(run), run.eps, run.start, run.log_weights, troubles, totals, audit.masses, audit.rounding)
        )
    return parts


class Tally:
    """Gathers a sweep's batches. For each method and ε they must arrive in order."""

    def __init__(self, problem: Problem, samples: Mapping[Method, int], eps: Sequence[float], seed: int) -> None:
        self.problem, self.samples, self.eps, self.seed = problem, samples, tuple(eps), seed
        self._log_weights = {method: np.empty((len(eps), count)) for method, count in samples.items()}
        self._totals: dict[tuple[Method, float], Weighed] = {}  # ``start`` counts the samples so far

    def add(self, parts: list[Weighed]) -> None:
        for part in parts:
            stop = part.start + len(part.log_weights)
            rows = np.equal(self.eps, part.eps)
            self._log_weights[part.method][rows, part.start : stop] = part.log_weights
            total = part._replace(start=stop, log_weights=np.empty(0))
            if before := self._totals.get((part.method, part.eps)):
                total = total._replace(troubles=before.troubles + part.troubles)
                # Workers on other machines may have found other far-lying minima, which carry no mass.
                if len(before.masses) == len(part.masses):
                    total = total._replace(
                        mode_log_weights=np.logaddexp(before.mode_log_weights, part.mode_log_weights)
                    )
            self._totals[part.method, part.eps] = total

    def drawn(self, method: Method) -> int:
        """The samples that have arrived at every ε."""
        return min(self._totals[method, eps].start if (method, eps) in self._totals else 0 for eps in self.eps)

    def result(self) -> Sweep:
        """The sweep so far. Later batches do not change it."""
        log_weights, diagnostics = {}, {}
        warnings: list[str] = []
        for method in filter(self.drawn, self.samples):
            rows = log_weights[method.name] = self._log_weights[method][:, : self.drawn(method)]
            totals = [self._totals[method, eps] for eps in self.eps]
            points = diagnostics[method.name] = [
                diagnose(row, total.rounding) for row, total in zip(rows, totals, strict=True)
            ]
            for total, point in zip(totals, points, strict=True):
                warnings += (
                    f"{method.label} at ε = {total.eps:g}: {sentence}" for sentence in _sentences(total, point)
                )
        options = any(method.mixture for method in self.samples), any(method.corrected for method in self.samples)
        return Sweep(self.problem, np.array(self.eps), self.seed, *options, log_weights, diagnostics, tuple(warnings))


def _sentences(total: Weighed, point: Diagnostics) -> Iterator[str]:
    yield from _warnings.about_paths(total.method, total.start, *total.troubles)
    yield from _warnings.about_weights(total.method, point)
    yield from _warnings.about_modes(
        total.method, _warnings.missing_mass(normalized(total.mode_log_weights), total.masses, total.start)
    )


def sweep(
    problem: Problem,
    methods: str | Sequence[str],
    eps: ArrayLike,
    samples: int | Mapping[str, int] = 1200,
    seed: int = 0,
    *,
    mixture: bool = False,
    corrected: bool = False,
    backend: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """Run several methods at several ε, with the weights that ``sample`` gives for the same seed.

    ``samples`` may map each method to a count of its own. ``mixture`` and ``corrected`` apply to
    the methods that take them. An ``executor`` runs the batches in place of local threads.
    """
    tally, batches = start_sweep(problem, methods, eps, samples, seed, mixture, corrected, backend, workers, executor)
    for parts in batches:
        tally.add(parts)
    return tally.result()


def start_sweep(
    problem: Problem,
    names: str | Sequence[str],
    eps: ArrayLike,
    samples: int | Mapping[str, int],
    seed: int,
    mixture: bool,
    corrected: bool,
    backend: str,
    workers: int | None,
    executor: Executor | None,
) -> tuple[Tally, Generator[list[Weighed], None, None]]:
    """An empty tally, and the batches that fill it. The methods advance together."""
    counts = _counts(checked_methods(names, mixture, corrected), samples)
    levels = _checks.listed("eps", eps)
    if not 1 <= len(levels) <= _limits.SWEEP_POINTS:
        raise ProblemError("eps", f"has {len(levels)} values, outside the limits of 1 to {_limits.SWEEP_POINTS:,}.")
    levels = [_checks.positive("eps", level) for level in levels]
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ProblemError("executor", "must be a concurrent.futures.Executor.")
    _limits.check_memory("samples", 8.0 * len(levels) * sum(counts.values()), "Draw fewer samples")
    seed, local = _checks.seed(seed), _backends.resolve(problem, backend)
    workers = checked_workers(workers, local)
    sizes = {family: largest_batch(problem, family[0], local) for family in families(list(counts))}
    landscape_of(problem, local)

    def pieces(family: tuple[Method, ...]) -> Iterator[tuple[float, Batch]]:
        most = max(counts[method] for method in family)
        start = 0
        for end in sorted({counts[method] for method in family}):
            wanted = tuple(method for method in family if counts[method] >= end)
            for first, last in growing_ranges(end - start, sizes[family], sizes[family]):
                yield (
                    (start + first) / most,
                    Batch(problem, wanted, tuple(dict.fromkeys(levels)), seed, backend, start + first, start + last),
                )
            start = end

    batches = (batch for _, batch in heapq.merge(*map(pieces, sizes), key=lambda piece: piece[0]))
    results = (
        on_threads(weigh, batches, workers)
        if executor is None
        else on_executor(weigh, batches, executor, _EXECUTOR_WINDOW)
    )
    return Tally(problem, counts, levels, seed), results


def _counts(methods: list[Method], samples: Any) -> dict[Method, int]:
    if isinstance(samples, Mapping):
        given = {_checks.choice("samples", name, METHODS): count for name, count in samples.items()}
    else:
        given = dict.fromkeys(METHODS, samples)
    for method in methods:
        if method.name not in given:
            raise ProblemError("samples", f"gives no count for '{method.name}'.")
    return {method: _checks.whole("samples", given[method.name], 1, _limits.SAMPLES) for method in methods}
