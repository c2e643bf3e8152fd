"""Give the memory of closed pages back to the system."""

import ctypes
import gc
import platform


def release_memory() -> None:
    gc.collect()  # a page is full of reference cycles
    if platform.libc_ver()[0] == "glibc":  # it would keep the freed arrays, and the server would seem to leak
        ctypes.CDLL(None).malloc_trim(0)
