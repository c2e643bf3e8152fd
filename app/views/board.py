"""The main area: lessons, equations, the toolbar, and the grid of plots and diagnostics."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ..engine.pool import Job
from ..plots.catalogue import PLOTS, plots_for
from ..plots.scene import Scene
from ..state.lessons import LESSONS
from ..state.settings import Settings
from ..text.resources import asset
from . import markup
from .binding import Binding
from .card import Card
from .toolbar import Toolbar

_EXPLORE = "explore"
_GRID = {
    "display": "grid",
    "grid-template-columns": "repeat(auto-fill, minmax(min(100%, max(420px, 34%)), 1fr))",
    "gap": "12px",
}


def _pane(math: bool = False, **values: Any) -> pn.pane.HTML:
    return pn.pane.HTML(
        disable_math=not math, stylesheets=[asset("text.css")], sizing_mode="stretch_width", margin=0, **values
    )


class Board(Viewer):
    def __init__(
        self,
        settings: Settings,
        actions: dict[str, Callable[[], None]],
        open_lesson: Callable[[str], None],
        wake: Callable[[], None],
    ) -> None:
        super().__init__()
        self._settings, self._wake = settings, wake
        self._cards: dict[str, Card] = {}
        self._complete = False
        self._first_frame = True  # since the settings changed
        self._shown: tuple[str, ...] = ()
        options = {"Explore": _EXPLORE} | {
            f"{'Lesson ' * (i == 0)}{i + 1}: {lesson.label}": name for i, (name, lesson) in enumerate(LESSONS.items())
        }
        lessons = pmui.Pill(
            options=options,
            size="small",
            color="primary",
            variant="filled",
            sx={"gap": "4px"},
            sizing_mode="stretch_width",
            margin=0,
        )
        Binding(
            settings,
            ["lesson"],
            lessons,
            lambda: {"value": settings.lesson or _EXPLORE},
            lambda name: open_lesson("" if name == _EXPLORE else name),
        )
        self.toolbar = Toolbar(actions, sizing_mode="stretch_width", margin=0)
        self._equations, self._lesson, self._messages = _pane(math=True), _pane(math=True), _pane(visible=False)
        self._report = _pane(styles={"grid-column": "1 / -1"})
        self._grid = pn.Column(sizing_mode="stretch_width", styles=_GRID, stylesheets=[asset("grid.css")])
        parts = (lessons, self._equations, self.toolbar, self._messages, self._grid)
        self._layout = pn.Column(*parts, sizing_mode="stretch_width", margin=(8, 12, 16, 12), styles={"gap": "8px"})

    def __panel__(self) -> pn.Column:
        return self._layout

    def complete(self, settings: Settings) -> None:
        """A new page starts with its first plot alone, which reaches the visitor in half the time."""
        self._complete = True
        self.arrange(settings)

    def arrange(self, settings: Settings) -> None:
        self._equations.object = markup.equations_html(settings.problem)
        self._lesson.object = markup.lesson_html(settings.lesson) if settings.lesson else ""
        plots, self._first_frame = plots_for(settings), True
        self._shown = plots if self._complete else plots[:1]
        # A lesson stands beside its first plot, unless that would leave a gap at the end of the grid.
        on_first_row = 1 if settings.lesson and len(plots) % 2 else 2
        self._lesson.styles = {"grid-column": "auto" if on_first_row == 1 else "1 / -1"}
        for index, key in enumerate(self._shown):
            if key not in self._cards:
                self._cards[key] = Card(key, PLOTS[key], self._settings, index < on_first_row, self._wake)
        frames = [self._cards[key].layout for key in self._shown]
        objects = [self._lesson, *frames, self._report] if settings.lesson else [*frames[:2], self._report, *frames[2:]]
        objects = objects if self._complete else [part for part in objects if part is not self._report]
        if objects != self._grid.objects:
            self._grid.objects = objects

    def show(
        self, scene: Scene, needs: dict[str, list[Job]], state: str, share: float, errors: list[str], dark: bool
    ) -> None:
        # Data and layout travel in separate messages: BokehJS can fail if it lays out a plot while taking new data.
        with pn.io.hold():
            for key in self._shown:
                self._cards[key].update(
                    scene, needs[key], dark, "Updating…" if state == "running" else "Shows earlier settings"
                )
        with pn.io.hold():
            for key in self._shown:
                self._cards[key].attach()
            self._show_report(scene, state)
            self._messages.param.update(object=markup.messages_html(errors, "error"), visible=bool(errors))
            warnings = len(markup.warnings_of(scene.runs()))
            self.toolbar.param.update(
                state=state, share=round(share, 2), warnings=warnings, pinned=scene.pinned is not None
            )

    def _show_report(self, scene: Scene, state: str) -> None:
        runs, pinned = scene.runs(), scene.pinned
        if runs or not self._report.object:
            earlier = (pinned.caption(f"seed {pinned.settings.seed}"), pinned.runs()) if pinned else ("", {})
            self._report.object = markup.report_html(scene.caption(f"seed {scene.settings.seed}"), runs, *earlier)
        if runs or state != "running" or not self._first_frame:  # a change of class makes the browser lay out the page
            self._report.css_classes = [] if runs else ["stale"]
        self._first_frame = False
