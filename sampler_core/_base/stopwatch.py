"""This thread's processor time, less the time spent compiling, which would distort ESS per second."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

_local = threading.local()


@cache
def _clock() -> Callable[[], float]:
    """Windows counts a thread's time in ticks of 15.6 ms, longer than many a batch. There the wall clock is better."""
    first, give_up = time.thread_time(), time.perf_counter() + 0.001
    while (second := time.thread_time()) == first and time.perf_counter() < give_up:
        pass
    return time.thread_time if 0 < second - first < 0.001 else time.perf_counter


def now() -> float:
    return _clock()() - getattr(_local, "excluded", 0.0)


@contextmanager
def paused() -> Iterator[None]:
    began = now()
    try:
        yield
    finally:
        _local.excluded = _clock()() - began
