"""The page's frame: plain HTML, with its style and script inline, around three Panel objects."""

from functools import cache
from typing import Any

import jinja2
import panel as pn
from markdown_it import MarkdownIt

from ..state.lessons import LESSONS
from ..text.resources import asset, assets_in


@cache
def _template() -> jinja2.Template:
    template = jinja2.Environment().from_string(asset("page/shell.html"))
    template.globals.update(
        style=assets_in("page", ".css"),
        script=assets_in("page", ".js"),
        help=MarkdownIt().enable("table").render(asset("page/help.md")),
        lessons=list(LESSONS.values()),
    )
    return template


def shell(**roots: Any) -> pn.Template:
    return pn.Template(_template(), items=roots)
