"""This thread's processor time, less the time spent compiling, which would distort ESS per second."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_local = threading.local()


def now() -> float:
    return time.thread_time() - getattr(_local, "excluded", 0.0)


@contextmanager
def paused() -> Iterator[None]:
    began = now()
    try:
        yield
    finally:
        _local.excluded = time.thread_time() - began
