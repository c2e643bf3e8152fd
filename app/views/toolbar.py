"""Run, stop, pin and share."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from ..text.resources import asset


class Toolbar(JSComponent):
    """One component, because copying to the clipboard must happen in the browser's own click."""

    state = param.String("running", doc="running, stopped, failed or done.")
    share = param.Number(0.0)
    warnings = param.Integer(0)
    pinned = param.Boolean(False)
    query = param.String(doc="The link's query.")
    script = param.String(doc="The Python script.")

    _esm = asset("toolbar.js")
    _stylesheets = (asset("toolbar.css"),)

    def __init__(self, actions: dict[str, Callable[[], None]], **values: Any) -> None:
        super().__init__(**values)
        self._actions = actions

    def _handle_msg(self, message: Any) -> None:
        if isinstance(message, str) and message in self._actions:
            self._actions[message]()
