"""Decide when a page is redrawn: soon after a change, regularly while work runs, and otherwise never."""

import time
from collections.abc import Callable

from bokeh.document import Document
from panel.io.state import set_curdoc


class Clock:
    """``tick`` returns the seconds that it would like to wait, or None when there is nothing more to come.

    It runs on the server's own thread with the document locked, the only place where models may be touched.
    It starts once the browser has built the page: Panel drops changes made while that is going on.
    """

    def __init__(self, document: Document, tick: Callable[[], float | None]) -> None:
        self._document, self._tick = document, tick
        self._pending: object = None
        self._due = 0.0
        self._started = False

    def start(self) -> None:
        self._started = True
        self.wake()

    def wake(self, delay: float = 0.0) -> None:
        due = time.monotonic() + delay
        if not self._started or (self._pending is not None and self._due <= due + 0.01):
            return
        if self._pending is not None:
            self._document.remove_timeout_callback(self._pending)
        self._due, self._pending = due, self._document.add_timeout_callback(self._ring, int(1000 * delay))

    def _ring(self) -> None:
        self._pending = None
        with set_curdoc(self._document):
            delay = self._tick()
        if delay is not None:
            self.wake(delay)
