"""Save and open problems and runs."""

import io
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from sampler_core import ProblemError, Run
from sampler_core._internals import Method, parse_problem, problem_text, read_run, write_run

from ..engine.limits import server_limits
from ..state.settings import Settings
from .binding import FILL, Binding


class Files(Viewer):
    """``runs`` gives the runs that the page shows, and ``tell`` shows messages to the visitor."""

    def __init__(
        self, settings: Settings, runs: Callable[[], dict[Method, Run]], tell: Callable[[list[str]], None]
    ) -> None:
        super().__init__()
        self._settings, self._runs, self._tell = settings, runs, tell
        self._most = int(server_limits().visitor_bytes)
        look = {"variant": "outlined", "size": "small", **FILL}
        self._upload = pmui.FileInput(
            label="Open a problem or run",
            accept=".toml,.npz,.txt",
            max_file_size=self._most,
            chunk_size=2**22,
            **look,
        )
        self._upload.param.watch(self._open, "value", onlychanged=False)
        self._method = pmui.Select(
            label="Run to save", description="The method whose paths go into the file.", size="small", **FILL
        )
        Binding(settings, ["methods", "mixture", "corrected"], self._method, self._show_methods, lambda label: None)
        self._layout = pn.Column(
            self._upload,
            pmui.FileDownload(
                label="Save problem (.toml)",
                filename="problem.toml",
                callback=self._problem_file,
                **look,
            ),
            self._method,
            pmui.FileDownload(
                label="Save run (.npz)",
                filename="run.npz",
                callback=self._run_file,
                **look,
            ),
            sizing_mode="stretch_width",
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show_methods(self) -> dict[str, Any]:
        labels = [method.label for method in self._settings.active_methods()]
        return {"options": labels, "value": next(iter(labels), None)}

    def _problem_file(self) -> io.BytesIO:
        return io.BytesIO(problem_text(self._settings.problem).encode())

    def _run_file(self) -> io.BytesIO | None:
        for method, run in self._runs().items():
            if method.label == self._method.value:
                write_run(run, stream := io.BytesIO())
                stream.seek(0)
                return stream
        self._tell(["That method has no samples yet, so there is nothing to save."])
        return None

    def _open(self, event: Any) -> None:
        content = event.new.encode() if isinstance(event.new, str) else event.new
        if content is None:
            return
        try:
            if content.startswith(b"PK") or str(self._upload.filename).lower().endswith(".npz"):
                changes = _settings_of(read_run(io.BytesIO(content), self._most))
            else:
                changes = {"problem": parse_problem(content)}
        except ProblemError as error:
            self._tell([f"{self._upload.filename} was not opened. {error}"])
        else:
            self._tell([])
            self._settings.param.update(lesson="", **changes)


def _settings_of(run: Run) -> dict[str, Any]:
    same = {name: getattr(run, name) for name in ("problem", "eps", "samples", "seed", "mixture", "corrected")}
    return {**same, "methods": [run.method], "opened": run}
