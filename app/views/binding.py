"""Tie a widget to the settings where the two differ in form, as text does from a number."""

from collections.abc import Callable, Mapping
from typing import Any

import panel_material_ui as pmui

from sampler_core import ProblemError

from ..state.settings import Settings

FILL = {"sizing_mode": "stretch_width", "margin": (7, 0)}
_DEBOUNCE = 5  # milliseconds that Panel waits for more events; its own 50 would be a sixth of the time to new points


class Binding:
    """``show`` gives the widget's parameters from the settings, and ``apply`` takes its new value.

    If ``apply`` refuses the value, the cause appears beside the widget and the settings stay as they were.
    """

    def __init__(
        self,
        settings: Settings,
        names: list[str],
        widget: Any,
        show: Callable[[], Mapping[str, Any]],
        apply: Callable[[Any], object],
    ) -> None:
        self.widget, self._settings, self._show, self._apply = widget, settings, show, apply
        self._shown: Mapping[str, Any] = {}
        self._showing = self._applying = False
        self._refresh()
        self._watcher = settings.param.watch(self._refresh, names)
        widget.param.watch(self._changed, "value")
        widget._debounce = _DEBOUNCE

    def release(self) -> None:
        self._settings.param.unwatch(self._watcher)

    def _refresh(self, *events: object) -> None:
        wanted = self._show()
        changes = {
            name: value for name, value in wanted.items() if name not in self._shown or self._shown[name] != value
        }
        self._shown = wanted
        if self._applying:  # sending a value back would fight with a drag that is still going on
            changes.pop("value", None)
        if "value" in changes:
            self._report("")
        self._showing = True
        try:
            self.widget.param.update(**changes)
        finally:
            self._showing = False

    def _changed(self, event: Any) -> None:
        if self._showing:
            return
        self._applying = True
        try:
            self._apply(event.new)
            self._report("")
        except ProblemError as error:
            self._report(error.cause)
        finally:
            self._applying = False

    def _report(self, cause: str) -> None:
        if "helper_text" in self.widget.param and (cause or self.widget.error_state):
            self.widget.param.update(error_state=bool(cause), helper_text=cause[:1].upper() + cause[1:])


def text_field(label: str, description: str) -> pmui.TextInput:
    return pmui.TextInput(label=label, description=description, size="small", **FILL)
