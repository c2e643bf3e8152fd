"""Give the memory of closed pages back to the system."""

import asyncio
import ctypes
import gc
import platform

_DELAY = 2.0  # seconds, so that pages which close together share one collection
_scheduled: list[asyncio.TimerHandle] = []


def release_soon() -> None:
    if not _scheduled:
        _scheduled.append(asyncio.get_running_loop().call_later(_DELAY, _release))


def _release() -> None:
    _scheduled.clear()
    gc.collect()  # a page is full of reference cycles
    if platform.libc_ver()[0] == "glibc":  # it would keep the freed arrays, and the server would seem to leak
        ctypes.CDLL(None).malloc_trim(0)
