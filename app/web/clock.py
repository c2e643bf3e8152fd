"""Decide when each page is drawn.

One thread serves every page, so in a full class it is the scarce resource. First points go at once.
The rest of a new page follows when no other page is about to show its first. Routine frames take
turns, and leave the thread idle for twice as long as the work before them took.
"""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar, Literal, NamedTuple

from bokeh.document import Document
from panel.io.state import set_curdoc

_POLL = 0.015  # seconds
ARRIVAL = 0.6  # seconds from the request for a page until it can take its first points


class Task(NamedTuple):
    """``run`` is called with the document locked, the only place where models may be touched."""

    run: Callable[[], None]
    priority: Literal["urgent", "soon", "routine"]


class Clock:
    """Polls ``next_task`` for as long as ``active`` holds, and rests otherwise. Both must be cheap."""

    _rested: ClassVar[float] = 0.0  # when the thread will next have time for routine work
    _arriving: ClassVar[tuple[int, float]] = (0, 0.0)  # the newest page's id, and until when it goes first
    _building: ClassVar[bool] = False
    _queue: ClassVar[dict["Clock", None]] = {}  # the pages that wait for a turn, longest first

    def __init__(self, document: Document, next_task: Callable[[], Task | None], active: Callable[[], bool]) -> None:
        self._document, self._next_task, self._active = document, next_task, active
        self._started = self._polling = False
        Clock._arriving = (id(self), time.monotonic() + ARRIVAL)

    @classmethod
    @contextmanager
    def occupied(cls) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            now = time.monotonic()
            cls._rested = max(cls._rested, now + 2 * (now - began))

    def start(self) -> None:
        """Call this once the browser has built the page: Panel drops changes made while that is going on."""
        self._started = True
        self.wake()

    def close(self) -> None:
        self._started = False
        self._queue.pop(self, None)

    def wake(self) -> None:
        if self._started and not self._polling:
            self._polling = True
            asyncio.get_running_loop().call_soon(self._poll)

    def _poll(self) -> None:
        task = self._next_task() if self._started else None
        if task and self._may_run(task):
            self._queue.pop(self, None)
            self._document.add_next_tick_callback(lambda: self._run(task))
            return
        if not task or task.priority != "routine":
            self._queue.pop(self, None)
        self._polling = self._started and (task is not None or self._active())
        if self._polling:
            asyncio.get_running_loop().call_later(_POLL, self._poll)

    def _may_run(self, task: Task) -> bool:
        newest, until = Clock._arriving
        if task.priority == "urgent":
            return True
        if Clock._building or (newest != id(self) and time.monotonic() < until):
            return False
        if task.priority == "soon":
            Clock._building = True  # one at a time, so that new requests are heard in between
            asyncio.get_running_loop().call_later(_POLL, setattr, Clock, "_building", False)
            return True
        self._queue.setdefault(self)
        if next(iter(self._queue)) is not self or time.monotonic() < Clock._rested:
            return False
        Clock._rested = time.monotonic() + _POLL  # holds the turn until the task has run
        return True

    def _run(self, task: Task) -> None:
        try:
            with self.occupied(), set_curdoc(self._document):
                task.run()
        finally:
            self._polling = False
        self.wake()
