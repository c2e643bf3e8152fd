"""The page's HTML: equations, lessons, messages and diagnostics. Users' text is always escaped."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from html import escape

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from sampler_core import Problem, Run
from sampler_core._internals import Method, latex, latex_name, parse

from ..plots.styles import style_of
from ..text.formatting import diagnostics_text, short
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


def messages_html(messages: Iterable[str], kind: str) -> str:
    role = ' role="alert"' if kind == "error" else ""
    return "".join(f'<p class="message {kind}"{role}>{escape(message)}</p>' for message in messages)


_COLUMNS = {
    "Method": "",
    "Samples": "The paths drawn so far.",
    "Q (95% interval)": "The variance of the weights over their squared mean. Smaller is better.",
    "ESS": "The effective sample size: samples/(1 + Q).",
    "ESS/s": "Effective samples for each second of one core.",
    "log evidence": "The log of the mean weight, with its standard error. All methods must agree on it.",
    "Pareto k̂": "The shape of the weights' tail. Above about 0.7, uneven weights give errors that are too small.",
}


def report_html(caption: str, runs: Mapping[Method, Run], pinned_caption: str, pinned: Mapping[Method, Run]) -> str:
    head = "".join(f'<th scope="col" title="{escape(tip)}">{name}</th>' for name, tip in _COLUMNS.items())
    body = "".join(_row(method, run) for method, run in runs.items())
    if pinned:
        body += f'<tr class="pinned"><td colspan="{len(_COLUMNS)}">Pinned: {escape(pinned_caption)}</td></tr>'
        body += "".join(_row(method, run) for method, run in pinned.items())
    return (
        f'<section class="report"><h2>Diagnostics</h2><p class="caption">{escape(caption)}</p>'
        f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        f"{messages_html(warnings_of(runs), 'warning')}</section>"
    )


def warnings_of(runs: Mapping[Method, Run]) -> list[str]:
    """Each sentence once, after the methods that it concerns."""
    labels: dict[str, list[str]] = {}
    for method, run in runs.items():
        for warning in run.warnings:
            labels.setdefault(warning, []).append(method.label)
    return [f"{', '.join(names)}: {warning}" for warning, names in labels.items()]


def _row(method: Method, run: Run) -> str:
    found = run.diagnostics
    text = diagnostics_text(found)
    harmless = " <small>harmless</small>" * (found.pareto_k > 0.7 and found.q < 1)
    cells = [
        f"{run.samples:,}",
        f"{text.q} <small>{text.q_note}</small>",
        text.ess,
        short(run.ess_per_second, 2),
        text.log_evidence,
        f'<span class="flag">{text.pareto_k}</span>' if found.heavy_tail else text.pareto_k + harmless,
    ]
    name = f'<th scope="row"><i style="background: {style_of(method).color}"></i>{method.label}</th>'
    return f"<tr>{name}{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
