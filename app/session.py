"""One visitor's loop: settings → jobs → snapshots → what the page shows."""

import time
from dataclasses import replace

import panel as pn
from bokeh.document import Document

from sampler_core import ProblemError, Run
from sampler_core._methods import Method

from .clock import Clock
from .engine.pool import Job, shared_pool
from .engine.runner import Runner
from .lessons import LESSONS
from .links import to_query
from .plots.catalogue import PLOTS, plots_for
from .plots.scene import Scene, run_jobs
from .script import python_script
from .settings import Settings
from .views.board import Board

_FIRST_POINTS = 0.015  # seconds between looks for the first result of a run
_FRAME = 0.1  # and between frames after that
_AWAY = 1.0  # and between checks on whether the tab is still open


class Session:
    def __init__(self, document: Document, settings: Settings, notices: list[str]) -> None:
        self.settings, self._document, self._notices = settings, document, notices
        self._runner, self._clock = Runner(shared_pool()), Clock(document, self._tick)
        self._scene = Scene(settings.copy(), {})
        self._needs: dict[str, list[Job]] = {}
        self._fault = ""
        self._changed, self._away = True, False
        self.dark = False
        actions = {"run": self._run, "stop": self._stop, "pin": self._pin}
        self.board = Board(settings, actions, self._open_lesson, self._clock.wake)
        settings.param.watch(self._on_change, [name for name in settings.param if name != "name"])
        document.on_session_destroyed(lambda context: self._runner.stop())
        self._request()  # work starts while the browser is still loading the page
        pn.state.onload(self._clock.start)

    def runs(self) -> dict[Method, Run]:
        return self._scene.runs()

    def tell(self, notices: list[str]) -> None:
        self._notices = notices
        self._clock.wake()

    def set_dark(self, dark: bool) -> None:
        self.dark = dark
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
        self._clock.wake()

    def _stop(self) -> None:
        self._runner.stop()
        self._clock.wake()

    def _pin(self) -> None:
        self._scene = replace(self._scene, pinned=None if self._scene.pinned else self._scene)
        self._clock.wake()

    def _request(self) -> None:
        settings, self._changed = self.settings.copy(), False
        self._scene = replace(self._scene, settings=settings)
        self._fault = "" if settings.methods else "Choose at least one method."
        try:
            self._needs = {
                key: list(PLOTS[key].needs(settings)) if settings.methods else [] for key in plots_for(settings)
            }
        except ProblemError as error:
            self._needs, self._fault = {key: [] for key in plots_for(settings)}, str(error)
        self._runner.request([*(job for jobs in self._needs.values() for job in jobs), *run_jobs(settings)])
        self.board.arrange(settings)
        self.board.toolbar.param.update(query=to_query(settings), script=python_script(settings))

    def _tick(self) -> float | None:
        if self._tab_is_closed():
            return _AWAY
        began = time.perf_counter()
        if self._changed:
            self._request()
        snapshots = self._runner.snapshots()
        self._scene = scene = replace(self._scene, results={job: snapshot.value for job, snapshot in snapshots.items()})
        errors = [self._fault, self._runner.refusal, *(snapshot.error for snapshot in snapshots.values())]
        errors = [error for error in dict.fromkeys(errors) if error]
        working = not all(snapshot.finished for snapshot in snapshots.values())
        state = ("stopped" if self._runner.stopped else "running") if working else "failed" if errors else "done"
        work = sum(job.work for job in snapshots)
        share = sum(job.work * snapshot.share for job, snapshot in snapshots.items()) / work if work else 0.0
        self.board.show(scene, self._needs, state, share, [*self._notices, *errors], self.dark)
        if state != "running":
            return None
        if all(snapshot.value is None for snapshot in snapshots.values()) or self.board.waiting:
            return _FIRST_POINTS * max(1, shared_pool().visitors / 4)
        # Every page is drawn by one thread. Together, frames may take about a third of its time.
        return max(_FRAME, 3 * (time.perf_counter() - began) * shared_pool().visitors)

    def _tab_is_closed(self) -> bool:
        """Bokeh reports a closed tab some 25 s late, so watch the connection, and pause the work without one."""
        present = self._document.session_context.session.connection_count > 0
        if not present and not self._runner.stopped:
            self._away = True
            self._runner.stop()
        elif present and self._away:
            self._away = False
            self._runner.resume()
        return self._away
