"""Cut a sampling job into batches that several workers may draw at once, and gather them in order."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from sampler_core._internals import Batch, largest_batch, stopwatch

from .pool import Step

_BATCH_SECONDS = (0.05, 0.3)  # at first, and at most
_NUMPY_BATCH_SECONDS = 1.0


class Gatherer(NamedTuple):
    draw: Callable[[Batch], Any]  # changes nothing, so that any number may run at once
    add: Callable[[Any], None]  # takes what was drawn, in the order of the samples
    result: Callable[[], Any]  # the result so far


class Batches:
    """Batches start small, so that points appear at once, and grow until each takes a fair turn."""

    def __init__(self, gatherer: Gatherer, batch: Callable[[int, int], Batch], samples: int, first_size: int) -> None:
        self._gatherer, self._batch, self._samples, self._size = gatherer, batch, samples, first_size
        self._lock = threading.Lock()
        self._early: dict[int, tuple[int, Any]] = {}  # by its start, each batch that ended before an earlier one
        self._gathered = 0
        self._spent = self._until_summary = 0.0

    def __iter__(self) -> Iterator[Step]:
        start = 0
        while start < self._samples:
            one = self._batch(start, start + 1)
            size = min(self._size, largest_batch(one.problem, one.methods[0], one.backend))
            batch = self._batch(start, start := min(self._samples, start + size))
            yield partial(self._step, batch)

    def _step(self, batch: Batch) -> tuple[float, Any]:
        began = stopwatch.now()
        drawn = self._gatherer.draw(batch)
        spent = stopwatch.now() - began
        with self._lock:
            self._spent += spent
            self._size = _next_size(batch, spent, self._spent)
            self._early[batch.start] = (batch.stop, drawn)
            before = self._gathered
            while self._gathered in self._early:
                self._gathered, drawn = self._early.pop(self._gathered)
                self._gatherer.add(drawn)
            # Summaries hold the GIL and grow with the samples, so they get at most a tenth of the time.
            self._until_summary -= spent
            value = None
            if self._gathered > before and (self._until_summary <= 0 or self._gathered == self._samples):
                began, value = stopwatch.now(), self._gatherer.result()
                self._until_summary = 10 * (stopwatch.now() - began)
            return self._gathered / self._samples, value


def _next_size(batch: Batch, spent: float, spent_in_all: float) -> int:
    """Small batches are dear, so a long job gets longer turns.

    NumPy's time goes on its calls, so there a small batch is hardly quicker than a large one. In compiled code, lanes
    idle at the end of a batch: 8 samples of Gissinger's DLM cost 1.7 times as much each as 64.
    """
    size, compiled = batch.stop - batch.start, batch.backend == "numba"
    turn = min(max(_BATCH_SECONDS[0], spent_in_all / 2), _BATCH_SECONDS[1]) if compiled else _NUMPY_BATCH_SECONDS
    return size * (4 if spent < turn / 4 or (not compiled and size < 512) else 2 if spent < turn / 2 else 1)
