"""Run other programs, alike on Linux, macOS and Windows."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

Word = str | Path


class Failure(Exception):
    """Ends the launcher with this message, and no traceback."""


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: Word) -> bool:
    return subprocess.run(command, check=False).returncode == 0


def attempt(*command: Word) -> tuple[bool, str]:
    """Whether it succeeded, and all that it printed."""
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    except OSError as error:
        return False, str(error)
    return done.returncode == 0, done.stdout.decode(errors="replace").strip()


def hand_over(*command: Word) -> NoReturn:
    """Become the command, so that it gets the signals and gives the exit status."""
    if sys.platform != "win32":
        os.execv(command[0], command)
    process = subprocess.Popen(command)
    while True:
        with suppress(KeyboardInterrupt):  # the console sends it to the command too
            sys.exit(process.wait())


@contextmanager
def alone(lock: Path) -> Iterator[None]:
    """Wait for any other launcher that holds the lock. The system frees it however a process ends."""
    with lock.open("ab") as file:
        if not _take(file.fileno(), wait=False):
            tell("Waiting for another set-up of the same environment.")
            _take(file.fileno(), wait=True)
        yield


def _take(descriptor: int, wait: bool) -> bool:
    if sys.platform == "win32":
        import msvcrt
        import time

        while True:
            with suppress(PermissionError):
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                return True
            if not wait:
                return False
            time.sleep(0.5)
    else:
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            return False
        except OSError:  # some network file systems have no locks
            pass
        return True
