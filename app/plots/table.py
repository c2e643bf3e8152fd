"""The results table: each method's diagnostics at the chosen ε, the exact evidence, and the warnings."""

import math
from collections.abc import Iterator, Mapping

from sampler_core import Run
from sampler_core._internals import Method
from sampler_core._internals.plots import key_of

from ..text.csv_text import Row
from ..text.formatting import diagnostics_text, short
from .drawing import Cell, Plot, Table, TableRow
from .scene import Scene, exact_job, run_jobs

_COLUMNS = {
    "Method": "",
    "Q (95% interval)": "The variance of the weights over their squared mean. Smaller is better.",
    "log evidence": "The log of the mean weight, with its standard error. All methods must agree on it.",
    "ESS": "The effective sample size: samples/(1 + Q).",
    "ESS/s": "Effective samples for each second of one core.",
    "Pareto k̂": "The shape of the weights' tail. Above about 0.7, uneven weights give errors that are too small.",
    "Samples": "The paths drawn so far.",
}
_QUADRATURE_ERROR = 1e-5  # to which the exact log evidence has converged
_SUSPECT = 4  # standard errors


def warnings_of(runs: Mapping[Method, Run]) -> list[str]:
    """Each sentence once, after the methods that it concerns."""
    labels: dict[str, list[str]] = {}
    for method, run in runs.items():
        for warning in run.warnings:
            labels.setdefault(warning, []).append(method.label)
    return [f"{', '.join(names)}: {warning}" for warning, names in labels.items()]


def _miss(run: Run, exact: float | None) -> str:
    """Says so if the estimate is further from the exact value than both their errors allow."""
    if exact is None:
        return ""
    gap, error = run.log_evidence - exact, run.diagnostics.log_evidence_error
    if not abs(gap) > _SUSPECT * error + _QUADRATURE_ERROR + 1e-14 * abs(exact) or math.isinf(gap):
        return ""
    return f"(too {'high' if gap > 0 else 'low'} by {short(abs(gap), 2)})"


def _rows(scene: Scene) -> Iterator[TableRow]:
    _, exact, closed_form = scene.exact()
    for method, run in scene.runs().items():
        found = run.diagnostics
        text, miss = diagnostics_text(found), _miss(run, exact)
        harmless = found.pareto_k > 0.7 and found.q < 1 and not found.heavy_tail
        cells = [
            Cell(method.label),
            Cell(text.q, text.q_note),
            Cell(text.log_evidence, miss, flagged=bool(miss)),
            Cell(text.ess),
            Cell(short(run.ess_per_second, 2)),
            Cell(text.pareto_k, "harmless" * harmless, flagged=found.heavy_tail),
            Cell(f"{run.samples:,}"),
        ]
        yield TableRow(cells, key_of(method))
    if exact is not None:
        digits = f"{exact:.10g}" if closed_form or abs(exact) > 1e8 else f"{exact:.5f}"
        value = Cell(digits.replace("-", "−"), "in closed form" if closed_form else "by quadrature")
        yield TableRow([Cell("Exact"), Cell(""), value], kind="exact")


def draw(scene: Scene) -> Table | None:
    runs, exact = scene.runs(), scene.exact().log_evidence
    if not runs:
        return None
    lines = list(_rows(scene))
    if scene.pinned and scene.pinned.runs():
        lines += [TableRow([Cell(f"Pinned: {scene.pinned_differences()}")], kind="pinned"), *_rows(scene.pinned)]

    def rows() -> Iterator[Row]:
        known = {} if exact is None else {"exact_log_evidence": exact}
        return ({"method": method.label, **run.diagnostics.as_row(), **known} for method, run in runs.items())

    caption = scene.caption(samples=[run.samples for run in runs.values()])
    return Table(caption, _COLUMNS, lines, warnings_of(runs), rows)


PLOT = Plot("Results", lambda settings: [*run_jobs(settings), exact_job(settings)], draw, height=0)
