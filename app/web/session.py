"""One visitor's loop: settings → jobs → snapshots → what the page shows."""

import time
from collections.abc import Callable
from dataclasses import replace

import panel as pn
from bokeh.document import Document

from sampler_core import ProblemError, Run
from sampler_core._internals import Method

from ..engine.pool import Job, Snapshot, shared_pool
from ..engine.runner import Runner
from ..plots.catalogue import PLOTS, plots_for
from ..plots.scene import Scene, run_jobs
from ..state.lessons import LESSONS
from ..state.links import to_query
from ..state.script import python_script
from ..state.settings import Settings
from ..views.board import Board
from .clock import Clock, Task
from .memory import release_soon

_FRAME = 0.12  # seconds between the frames of a run


class Session:
    def __init__(self, document: Document, settings: Settings, notices: list[str]) -> None:
        self.settings, self._document, self._notices = settings, document, notices
        self._runner, self._clock = Runner(shared_pool()), Clock(document, self._next_task, self._is_active)
        self._scene = Scene(settings.copy(), {})
        self._needs: dict[str, list[Job]] = {}
        self._chores: list[Callable[[], None]] = []
        self._fault = ""
        self._dark = False
        self._changed = False  # the settings have, and their jobs are yet to be asked for
        self._touched = False  # the visitor did something that must show at once
        self._away = False  # the work is paused because the browser is not connected
        self._drawn: dict[Job, Snapshot] | None = None  # by the last frame since the settings changed
        self._next_frame = 0.0
        actions = {"run": self._run, "stop": self._stop, "pin": self._pin}
        self.board = Board(settings, actions, self._open_lesson, self._touch)
        self.soon(self._complete)
        settings.param.watch(self._on_change, [name for name in settings.param if name != "name"])
        document.on_session_destroyed(lambda context: self._close())
        self._request()  # work starts while the browser is still loading the page
        pn.state.onload(self._clock.start)

    def runs(self) -> dict[Method, Run]:
        return self._scene.runs()

    def tell(self, notices: list[str]) -> None:
        self._notices = notices
        self._touch()

    def set_dark(self, dark: bool) -> None:
        if dark != self._dark:
            self._dark = dark
            self._touch()

    def soon(self, chore: Callable[[], None]) -> None:
        """Do something once no visitor is waiting for first points."""
        self._chores.append(chore)

    def _complete(self) -> None:
        self.board.complete(self._scene.settings)
        self._touch()

    def _touch(self) -> None:
        self._touched = True
        self._clock.wake()

    def _on_change(self, *events: object) -> None:
        self._changed, self._notices = True, []
        self._clock.wake()

    def _open_lesson(self, name: str) -> None:
        if name:
            self._scene = replace(self._scene, pinned=None)
        self.settings.param.update(LESSONS[name].values() if name else {"lesson": ""})

    def _run(self) -> None:
        self._runner.resume()
        self._touch()

    def _stop(self) -> None:
        self._runner.stop()
        self._touch()

    def _pin(self) -> None:
        self._scene = replace(self._scene, pinned=None if self._scene.pinned else self._scene)
        self._touch()

    def _close(self) -> None:
        self._clock.close()
        self._runner.stop()
        release_soon()

    def _is_active(self) -> bool:
        return self._away or self._drawn is None or self._runner.state(self._drawn) == "running"

    def _next_task(self) -> Task | None:
        if self._is_away():
            return None
        if self._changed:
            return Task(self._request, "urgent")
        snapshots = self._runner.snapshots()
        first_points = self._has_first_points(snapshots) and not self._has_first_points(self._drawn or {})
        settled = self._drawn is None and self._runner.state(snapshots) != "running"
        if self._touched or first_points or settled:
            return Task(self._draw, "urgent")
        if self._chores:
            return Task(lambda: self._chores.pop(0)(), "soon")
        if snapshots != self._drawn and time.monotonic() > self._next_frame:
            return Task(self._draw, "routine")
        return None

    def _has_first_points(self, snapshots: dict[Job, Snapshot]) -> bool:
        """Whether the first plot has anything to draw."""
        return any(snapshots[job].value is not None for job in next(iter(self._needs.values())) if job in snapshots)

    def _is_away(self) -> bool:
        """Bokeh reports a closed tab some 25 s late, so watch the connection, and pause the work without one."""
        present = self._document.session_context.session.connection_count > 0
        if not present and not self._runner.stopped:
            self._away = True
            self._runner.stop()
        elif present and self._away:
            self._away = False
            self._runner.resume()
        return not present

    def _request(self) -> None:
        settings, self._changed = self.settings.copy(), False
        self._scene, self._drawn = replace(self._scene, settings=settings), None
        self._fault = "" if settings.methods else "Choose at least one method."
        self._needs = {key: [] for key in plots_for(settings)}
        try:
            self._needs |= {key: list(PLOTS[key].needs(settings)) for key in self._needs if settings.methods}
        except ProblemError as error:
            self._fault = str(error)
        self._runner.request([*(job for jobs in self._needs.values() for job in jobs), *run_jobs(settings)])
        self._next_frame = time.monotonic() + 2 * _FRAME
        with pn.io.hold(self._document):
            self.board.arrange(settings)
            self.board.toolbar.param.update(
                query=to_query(settings), script=python_script(settings), state="running", share=0
            )

    def _draw(self) -> None:
        snapshots = self._drawn = self._runner.snapshots()
        self._touched, self._next_frame = False, time.monotonic() + _FRAME
        self._scene = replace(self._scene, results={job: snapshot.value for job, snapshot in snapshots.items()})
        faults = dict.fromkeys(
            [self._fault, self._runner.refusal, *(snapshot.error for snapshot in snapshots.values())]
        )
        errors = [error for error in faults if error]
        state = self._runner.state(snapshots)
        work = sum(job.work for job in snapshots)
        share = sum(job.work * snapshot.share for job, snapshot in snapshots.items()) / work if work else 0.0
        shown = "failed" if errors and state == "done" else state
        self.board.show(self._scene, self._needs, shown, share, [*self._notices, *errors], self._dark)
