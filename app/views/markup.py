"""The lessons, and TeX, as HTML for MathJax."""

from functools import cache
from html import escape

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..text.resources import asset


def math(tex: str, display: bool = False) -> str:
    return f"$${escape(tex)}$$" if display else rf"\({escape(tex)}\)"


@cache
def lesson_html(name: str) -> str:
    reader = MarkdownIt().use(dollarmath_plugin, renderer=lambda tex, options: math(tex, options["display_mode"]))
    return f'<article class="lesson">{reader.render(asset(f"lessons/{name}.md"))}</article>'
