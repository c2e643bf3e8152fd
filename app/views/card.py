"""One plot on the page, with its caption, legend, downloads and controls."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import panel as pn
import param
from panel.custom import JSComponent

from sampler_core import ProblemError

from ..csv_text import csv_text
from ..engine.pool import Job
from ..plots.drawing import Drawing, Plot
from ..plots.scene import Scene
from ..resources import asset
from ..settings import Settings
from .canvas import Canvas, ink
from .plot_controls import controls

if TYPE_CHECKING:
    from .clickable_canvas import ClickableCanvas


class Heading(JSComponent):
    """A card's title, downloads, caption and legend. It writes every text as text, never as markup."""

    key = param.String()
    title = param.String()
    notes = param.Dict({}, doc="The caption, the legend and the number of this drawing.")
    stale = param.String(doc="Why the drawing does not match the controls, if it does not.")
    seen = param.Boolean(False, doc="Set by the browser once the card nears the screen.")

    _esm = asset("heading.js")
    _stylesheets = (asset("heading.css"),)

    def __init__(self, csv: Callable[[], str], **values: Any) -> None:
        super().__init__(**values)
        self._csv = csv

    def _handle_msg(self, message: Any) -> None:
        self._send_msg({"csv": self._csv()})


class Card:
    """Figures and widgets are slow to make, so a card makes its own only when it is about to be seen."""

    def __init__(self, key: str, plot: Plot, settings: Settings, eager: bool, wake: Callable[[], None]) -> None:
        self.plot, self._settings = plot, settings
        self._canvas: Canvas | ClickableCanvas | None = None
        self._drawing: Drawing | None = None
        self._scene: Scene | None = None
        self._inputs: tuple[Any, ...] = ()
        self._revision = 0
        self.waiting = False
        self._heading = Heading(self._csv, key=key, title=plot.title, seen=eager, sizing_mode="stretch_width", margin=0)
        self.layout = pn.Column(
            self._heading, pn.Spacer(height=plot.height), sizing_mode="stretch_width", stylesheets=[asset("card.css")]
        )
        self._heading.param.watch(lambda event: wake(), "seen")
        if eager:
            self._canvas = self._build()

    def _build(self) -> "Canvas | ClickableCanvas":
        canvas: Canvas | ClickableCanvas
        if self.plot.on_click:
            from .clickable_canvas import ClickableCanvas  # HoloViews is slow to import, and few pages need it

            canvas = ClickableCanvas(self.plot, self._clicked)
        else:
            canvas = Canvas(self.plot)
        widgets = list(controls(self._settings, self.plot.controls))
        row = (
            [
                pn.Row(
                    *widgets,
                    sizing_mode="stretch_width",
                    styles={"flex-wrap": "wrap", "min-width": "0", "max-width": "100%"},
                )
            ]
            if widgets
            else []
        )
        self.layout.objects = [self._heading, canvas.pane, *row]
        return canvas

    def _clicked(self, x: float, y: float) -> None:
        if self.plot.on_click and self._scene:
            self._settings.param.update(self.plot.on_click(self._scene, x, y))

    def _csv(self) -> str:
        drawing = self._drawing
        return csv_text([{**row, "caption": drawing.caption} for row in drawing.rows()]) if drawing else ""

    def update(self, scene: Scene, jobs: list[Job], dark: bool, stale: str) -> None:
        """Redraw if anything that the plot reads has changed. Without a result yet, keep the last and say so."""
        if not self._heading.seen:
            return
        self._canvas = self._canvas or self._build()
        results = [scene.results.get(job) for job in jobs]
        options = [getattr(scene.settings, name) for name in self.plot.controls]
        # The results are compared by identity, and the scene kept below keeps those identities in use.
        inputs = (jobs, list(map(id, results)), options, id(scene.pinned), id(scene.settings.opened), dark)
        if inputs == self._inputs:
            self._heading.stale = self._heading.stale and stale
            return
        self._inputs, self._scene = inputs, scene
        try:
            drawing = self.plot.draw(scene) if scene.settings.methods else None
        except Exception as error:
            if not isinstance(error, ProblemError):
                logging.getLogger(__name__).exception("A plot failed")
            drawing = Drawing(f"This plot cannot be drawn: {error}")
        self.waiting = drawing is None
        if drawing is None:
            self._heading.stale = stale if self._drawing else ""
            return
        self._drawing, self._revision = drawing, self._revision + 1
        self._canvas.show(drawing, dark)
        notes = {
            "ink": ink(dark),
            "caption": drawing.caption,
            "legend": list(map(asdict, drawing.legend)),
            "revision": self._revision,
        }
        self._heading.param.update(notes=notes, stale="")
