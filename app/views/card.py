"""One plot on the page, with its caption, legend, downloads and controls."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from sampler_core import ProblemError

from ..engine.pool import Job
from ..plots.drawing import Drawing, Plot
from ..plots.scene import Scene
from ..state.settings import Settings
from ..text.csv_text import csv_text
from ..text.resources import asset
from .canvas import Canvas, ink
from .clickable_canvas import ClickableCanvas
from .plot_controls import controls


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
        self._plot, self._settings = plot, settings
        self._drawing: Drawing | None = None
        self._scene: Scene | None = None
        self._inputs: tuple[Any, ...] = ()
        self._revision = 0
        self._waiting = False  # for its first result since the settings changed
        self._heading = Heading(self._csv, key=key, title=plot.title, seen=eager, sizing_mode="stretch_width", margin=0)
        self._heading.param.watch(lambda event: wake(), "seen")
        self._surface = self._make_surface() if eager else None
        self.layout = pn.Column(
            self._heading, pn.Spacer(height=plot.height), sizing_mode="stretch_width", stylesheets=[asset("card.css")]
        )
        self.attach()

    def attach(self) -> None:
        """Put the figure and its controls in place of the spacer, once there is a figure."""
        if self._surface and self._surface.pane not in self.layout.objects:
            widgets = list(controls(self._settings, self._plot.controls))
            row = [pn.Row(*widgets, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})] if widgets else []
            self.layout.objects = [self._heading, self._surface.pane, *row]

    def update(self, scene: Scene, jobs: list[Job], dark: bool, stale: str) -> None:
        """Redraw if anything that the plot reads has changed. Without a result yet, keep the last and say so."""
        if not self._heading.seen:
            return
        self._surface = self._surface or self._make_surface()
        results = [scene.results.get(job) for job in jobs]
        options = [getattr(scene.settings, name) for name in self._plot.controls]
        # The results are compared by identity, and the scene kept below keeps those identities in use.
        inputs = (jobs, list(map(id, results)), options, id(scene.pinned), id(scene.settings.opened), dark)
        if inputs != self._inputs:
            self._inputs, self._scene = inputs, scene
            drawing = self._draw(scene)
            self._waiting = drawing is None
            if drawing:
                self._drawing, self._revision = drawing, self._revision + 1
                self._surface.show(drawing, dark)
                legend = list(map(asdict, drawing.legend))
                self._heading.notes = {
                    "caption": drawing.caption,
                    "legend": legend,
                    "ink": ink(dark),
                    "revision": self._revision,
                }
        self._heading.stale = stale if self._waiting and self._drawing else ""

    def _draw(self, scene: Scene) -> Drawing | None:
        try:
            return self._plot.draw(scene) if scene.settings.methods else None
        except Exception as error:
            if not isinstance(error, ProblemError):
                logging.getLogger(__name__).exception("A plot failed")
            return Drawing(f"This plot cannot be drawn: {error}")

    def _make_surface(self) -> Canvas | ClickableCanvas:
        return ClickableCanvas(self._plot, self._clicked) if self._plot.on_click else Canvas(self._plot)

    def _clicked(self, x: float, y: float) -> None:
        if self._plot.on_click and self._scene:
            self._settings.param.update(self._plot.on_click(self._scene, x, y))

    def _csv(self) -> str:
        drawing = self._drawing
        return csv_text([{**row, "caption": drawing.caption} for row in drawing.rows()]) if drawing else ""
