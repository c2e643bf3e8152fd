"""The lessons, and TeX, as HTML for MathJax."""

from functools import cache

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..text.resources import asset


def math(tex: str, display: bool = False) -> str:
    """MathJax gets this before the browser reads it as HTML, and would not understand an entity such as &lt;."""
    tex = tex.replace("<", r"\lt ").replace(">", r"\gt ")
    return f"$${tex}$$" if display else rf"\({tex}\)"


@cache
def lesson_html(name: str) -> str:
    reader = MarkdownIt().use(dollarmath_plugin, renderer=lambda tex, options: math(tex, options["display_mode"]))
    return f'<article class="lesson">{reader.render(asset(f"lessons/{name}.md"))}</article>'


def lesson_title(name: str) -> str:
    return asset(f"lessons/{name}.md").partition("\n")[0].removeprefix("# ")
