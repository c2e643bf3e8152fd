"""Type a problem. Until it is valid, the error stands beside its field and the last good problem stays."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from sampler_core import ProblemError

from ..state import fields
from ..state.settings import Settings
from .binding import FILL, text_field

_SYNTAX = "Use + - * / ^, brackets, and functions such as exp, log, sqrt, sin and tanh."


class Editor(Viewer):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings, self._showing = settings, False
        area = {"size": "small", "auto_grow": True, "rows": 1, "max_rows": 12, **FILL}
        self._widgets = {
            "title": text_field("Title", "A name for the problem, shown on every plot."),
            "variables": text_field("Variables", "The components' names, separated by commas."),
            "drift": pmui.TextAreaInput(label="Drift f", description=f"One line for each variable. {_SYNTAX}", **area),
            "g": pmui.TextAreaInput(label="g", description=f"The likelihood is exp(−g/ε). {_SYNTAX}", **area),
            "parameters": pmui.TextAreaInput(
                label="Parameters", description="As in a = 1, b = 2. Each gets a slider.", **area
            ),
            "sigma": text_field("σ", "The amplitude of the noise."),
            "scheme": pmui.Select(
                label="Scheme",
                description="How the drift is stepped.",
                options={"Euler": "euler", "RK4": "rk4"},
                size="small",
                **FILL,
            ),
        }
        self._texts: dict[str, str] = {}
        self._preset = settings.preset
        self._refresh()
        settings.param.watch(self._refresh, ["problem", "preset"])
        for widget in self._widgets.values():
            widget.param.watch(self._apply, "value")

    def __panel__(self) -> pn.Column:
        hint = pn.pane.HTML(
            "A change applies when you leave its field.", styles={"opacity": "0.7", "font-size": "12px"}, margin=0
        )
        return pn.Column(hint, *self._widgets.values(), sizing_mode="stretch_width")

    def _refresh(self, *events: object) -> None:
        """Only fields that changed elsewhere are rewritten, so that a slider does not wipe out a draft."""
        texts, fresh = fields.to_text(self._settings.problem), self._preset != self._settings.preset
        was_showing, self._showing = self._showing, True
        for name, widget in self._widgets.items():
            if not was_showing and (fresh or texts[name] != self._texts.get(name)):
                widget.param.update(value=texts[name], error_state=False, helper_text="")
        self._texts, self._preset, self._showing = texts, self._settings.preset, was_showing

    def _apply(self, event: Any) -> None:
        if self._showing:
            return
        culprit, message = "", ""
        self._showing = True
        try:
            self._settings.problem = fields.edited(
                self._settings.problem, {name: widget.value for name, widget in self._widgets.items()}
            )
        except ProblemError as error:
            culprit = fields.field_of(error) if fields.field_of(error) in self._widgets else "drift"
            message = str(error)
        finally:
            self._showing = False
        for name, widget in self._widgets.items():
            widget.param.update(error_state=name == culprit, helper_text=message if name == culprit else "")
