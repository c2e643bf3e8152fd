"""The kinds of job. Each is a frozen value, so that equal requests are one job in the pool."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sampler_core import Diagnostics, Problem, Run, Sweep
from sampler_core._internals import (
    Batch,
    Collector,
    Method,
    Tally,
    diagnose,
    landscape_of,
    largest_batch,
    method_of,
    operations,
    run_bytes,
    stopwatch,
    weigh,
    zero_crossings,
)

from .warmup import backend_for

_FIRST_BATCH_WORK = 1e6
_BATCH_SECONDS = 0.05
_NUMPY_BATCH_SECONDS = 1.0
_OVERHEAD_BYTES = 2**16

Gatherer = tuple[Callable[[Batch], None], Callable[[], Any]]  # draw a batch; give the result so far


@dataclass(frozen=True)
class Sampling(ABC):
    """``methods`` is one family: a method, its symmetrized form, or both."""

    problem: Problem
    methods: tuple[Method, ...]
    eps: tuple[float, ...]
    samples: int
    seed: int

    @property
    def sample_work(self) -> float:
        return max(operations(self.problem, method) for method in self.methods)

    @property
    def work(self) -> float:
        return self.sample_work * self.samples * len(self.eps)

    @property
    def memory(self) -> float:
        return _OVERHEAD_BYTES + 8.0 * self.samples * len(self.eps) * len(self.methods)

    @abstractmethod
    def gatherer(self) -> Gatherer: ...

    def steps(self) -> Iterator[tuple[float, Any]]:
        """Batches start small, so that points appear at once, and grow until each takes a fair turn."""
        draw, result = self.gatherer()
        start, until_summary = 0, 0.0
        size = int(np.clip(_FIRST_BATCH_WORK / (self.sample_work * len(self.eps)) // 8 * 8, 8, 64))
        while start < self.samples:
            backend = backend_for(self.problem)
            size = min(size, largest_batch(self.problem, self.methods[0], backend))
            stop, began = min(self.samples, start + size), stopwatch.now()
            draw(Batch(self.problem, self.methods, self.eps, self.seed, backend, start, stop))
            spent, start = stopwatch.now() - began, stop
            # NumPy's time goes on its calls, so there a small batch is hardly quicker than a large one.
            turn = _BATCH_SECONDS if backend == "numba" else _NUMPY_BATCH_SECONDS
            size *= 4 if spent < turn / 4 or (backend == "numpy" and size < 512) else 2 if spent < turn / 2 else 1
            # Summaries hold the GIL and grow with the samples, so they get at most a tenth of the time.
            until_summary -= spent
            value = None
            if until_summary <= 0 or stop == self.samples:
                began, value = stopwatch.now(), result()
                until_summary = 10 * (stopwatch.now() - began)
            yield stop / self.samples, value


class Runs(Sampling):
    """Gives a Run for each method, at one ε."""

    @property
    def memory(self) -> float:
        return _OVERHEAD_BYTES + run_bytes(self.problem, self.samples) * len(self.methods)

    def gatherer(self) -> Gatherer:
        collectors = {method: Collector(self.samples, grow=True) for method in self.methods}

        def draw(batch: Batch) -> None:
            for run in batch.runs():
                collectors[method_of(run)].add(run)

        def result() -> dict[Method, Run]:
            runs = {method: collector.run() for method, collector in collectors.items()}
            for run in runs.values():
                _ = run.warnings  # cached here, to spare the thread that serves every page
            return runs

        return draw, result


class Sweeps(Sampling):
    """Gives a Sweep."""

    def gatherer(self) -> tuple[Callable[[Batch], None], Callable[[], Sweep]]:
        tally = Tally(self.problem, dict.fromkeys(self.methods, self.samples), self.eps, self.seed)
        return lambda batch: tally.add(weigh(batch)), tally.result


class Crossings(Sampling):
    """Gives, for one method and each ε, its diagnostics and the mean number of zero crossings."""

    def gatherer(self) -> Gatherer:
        log_weights: dict[float, list[float]] = {eps: [] for eps in self.eps}
        crossings = dict.fromkeys(self.eps, 0)

        def draw(batch: Batch) -> None:
            for run in batch.runs():
                log_weights[run.eps].extend(run.log_weights)
                crossings[run.eps] += int(zero_crossings(run.paths).sum())

        def result() -> list[tuple[Diagnostics, float]]:
            return [(diagnose(np.array(values)), crossings[eps] / len(values)) for eps, values in log_weights.items()]

        return draw, result


@dataclass(frozen=True)
class Once:
    """Gives ``function(landscape, *arguments)``, in a single turn."""

    function: Callable[..., Any]
    problem: Problem
    arguments: tuple[Hashable, ...] = ()
    paths: int = 16  # about how many paths it solves for or keeps

    @property
    def work(self) -> float:
        return 10.0 * self.paths * self.problem.steps * self.problem.dimension**2

    @property
    def memory(self) -> float:
        return 2**18 + 8.0 * self.paths * self.problem.steps * self.problem.dimension

    def steps(self) -> Iterator[tuple[float, Any]]:
        yield 1.0, self.function(landscape_of(self.problem, backend_for(self.problem)), *self.arguments)
