"""Map a function over batches in order, with only a few results waiting at any time."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from .._base import checks
from .._base.errors import ProblemError

A = TypeVar("A")
B = TypeVar("B")
_EXECUTOR_WINDOW = 512  # batches in flight, enough to fill a large cluster


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_workers(workers: object, backend: str) -> int:
    """NumPy's many short calls fight over the GIL, so by default it gets one thread."""
    if workers is None:
        return 1 if backend == "numpy" else cores()
    return checks.whole("workers", workers, 1, 1024)


def spread(
    function: Callable[[A], B], items: Iterable[A], workers: int, executor: Executor | None
) -> Generator[B, None, None]:
    """On the caller's executor if there is one, and else on threads."""
    if executor is None:
        return on_threads(function, items, workers)
    if not callable(getattr(executor, "submit", None)):
        raise ProblemError("executor", "must be a concurrent.futures.Executor.")
    return on_executor(function, items, executor, _EXECUTOR_WINDOW)


def on_threads(function: Callable[[A], B], items: Iterable[A], workers: int) -> Generator[B, None, None]:
    if workers == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(workers, "sde-samplers") as pool:
        yield from on_executor(function, items, pool, 3 * workers)


def on_executor(
    function: Callable[[A], B], items: Iterable[A], executor: Executor, window: int
) -> Generator[B, None, None]:
    waiting: deque[Future[B]] = deque()
    try:
        for item in items:
            waiting.append(executor.submit(function, item))
            if len(waiting) >= window:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
