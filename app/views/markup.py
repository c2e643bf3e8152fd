"""The page's HTML: the equations and the lessons. Users' text is always escaped."""

from functools import cache, lru_cache
from html import escape

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from sampler_core import Problem
from sampler_core._internals import latex, latex_name, parse

from ..text.resources import asset

_MOST_EQUATIONS = 8
_LIKELIHOOD = r"e^{-g/\varepsilon}"


def _math(tex: str, display: bool = False) -> str:
    return f"$${escape(tex)}$$" if display else rf"\({escape(tex)}\)"


@cache
def lesson_html(name: str) -> str:
    reader = MarkdownIt().use(dollarmath_plugin, renderer=lambda tex, options: _math(tex, options["display_mode"]))
    return f'<article class="lesson">{reader.render(asset(f"lessons/{name}.md"))}</article>'


def equations_html(problem: Problem) -> str:
    """The parameters stay symbols, so that dragging a slider does not typeset anew."""
    assert isinstance(problem.drift, tuple) and isinstance(problem.g, str)
    return _equations(
        problem.drift,
        problem.g,
        problem.variables,
        tuple(problem.parameters),
        problem.sigma,
        problem.steps * problem.dt,
        problem.scheme,
    )


@lru_cache(maxsize=64)
def _equations(
    drift: tuple[str, ...],
    g: str,
    variables: tuple[str, ...],
    parameters: tuple[str, ...],
    sigma: float,
    end: float,
    scheme: str,
) -> str:
    names, noise = variables + parameters, ("" if sigma == 1 else f"{sigma:g}") + r"\sqrt{\varepsilon}\,dB"
    parts = []
    for index, (variable, text) in enumerate(zip(variables[:_MOST_EQUATIONS], drift, strict=False)):
        tree = parse("drift", text, names)
        rate = rf"\left({latex(tree)}\right)" if tree.kind == "sum" else latex(tree)
        pull, subscript = "" if rate == "0" else rf"{rate}\,dt + ", f"_{{{index + 1}}}" * (len(variables) > 1)
        parts.append(_math(f"d{latex_name(variable)} = {pull}{noise}{subscript}"))
    if len(variables) > _MOST_EQUATIONS:
        parts.append(f"… and {len(variables) - _MOST_EQUATIONS} more")
    parts.append(f"likelihood {_math(_LIKELIHOOD)} at {_math(f'T = {end:.6g}')}" + ", RK4 steps" * (scheme == "rk4"))
    parts.append(_math(f"g = {latex(parse('g', g, names))}"))
    return '<div class="equations">' + "".join(f"<span>{part}</span>" for part in parts) + "</div>"
