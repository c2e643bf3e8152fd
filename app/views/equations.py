"""A problem, typeset as it was understood. Users' text reaches the page only as a parsed formula."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from sampler_core import Problem
from sampler_core._internals import arguments, latex, latex_name, observed_of, parse, sides

from ..state.entries import law_arguments, one_line, written
from .markup import math

_MOST = 8  # equations, definitions or starts; of more than that, only the first few are shown
_FEW = 3
_LONGEST_NAME = 40
_ROOT = r"\sqrt{\varepsilon}"
_LIKELIHOOD = r"e^{-g/\varepsilon}"


def equations_html(problem: Problem) -> str:
    """The parameters stay symbols, so that dragging a slider does not typeset anew."""
    writer = _Writer(problem)
    parts = [
        *_some(writer.equations(), problem.dimension),
        *_some(writer.definitions(), len(problem.definitions)),
        *_some(iter(starts := list(writer.starts())), len(starts)),
        *(_with_data if problem.observe else _at_the_end)(problem, writer),
    ]
    return '<div class="equations">' + "".join(f"<span>{part}</span>" for part in parts) + "</div>"


def _at_the_end(problem: Problem, writer: "_Writer") -> list[str]:
    end = problem.t0 + problem.steps * problem.dt
    begin = f" from {math(f't_0 = {writer.tex(problem.t0)}')}," * (problem.t0 != 0)
    at = math(f"T = {writer.tex(float(f'{end:.12g}'))}")
    given = f"event {math(writer.event())}" if problem.event else f"likelihood {math(_LIKELIHOOD)}"
    return [
        f"{begin} {given} at {at}".strip() + ", RK4 steps" * (problem.scheme == "rk4"),
        *([] if problem.event else [math(f"g = {writer.tex(problem.g)}")]),
    ]


def _with_data(problem: Problem, writer: "_Writer") -> list[str]:
    laws, scheme = _some(writer.observations(), len(problem.observe)), ", RK4 steps" * (problem.scheme == "rk4")
    if problem.data is None:
        return [*laws, f"no data yet{scheme}"]
    first, last = (math(writer.tex(float(time))) for time in problem.data["t"][[0, -1]])
    begin = f", from {math(f't_0 = {writer.tex(problem.t0)}')}" * (problem.t0 != float(problem.data["t"][0]))
    return [*laws, f"at times {first} to {last}{begin}{scheme}"]


def _some(formulas: Iterator[str], count: int) -> list[str]:
    shown = [math(next(formulas)) for _ in range(count if count <= _MOST else _FEW)]
    return shown + [f"… and {count - _FEW} more"] * (count > _MOST)


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._given = problem, arguments(problem)
        self._names: Mapping[str, str] = {
            **dict.fromkeys(problem.variables, "variable"),
            **dict.fromkeys(problem.parameters, "parameter"),
            **dict.fromkeys(problem.definitions, "definition"),
        }

    def tex(self, entry: Any, as_factor: bool = False) -> str:
        tree = parse("formula", entry if isinstance(entry, str) else written(entry), self._names)
        return rf"\left({latex(tree)}\right)" if as_factor and tree.kind == "sum" else latex(tree)

    def equations(self) -> Iterator[str]:
        for index, (variable, drift) in enumerate(zip(self._problem.variables, self._given["drift"], strict=True)):
            rate = self.tex(drift, as_factor=True)
            terms = [rf"{rate}\,dt"] * (rate != "0") + self._noise(index)
            yield f"d{latex_name(variable)} = {_sum(terms) or 0}"

    def event(self) -> str:
        left, right, greater = sides(self._problem.event)
        return self.tex(left) + (r" \ge " if greater else r" \le ") + self.tex(right)

    def observations(self) -> Iterator[str]:
        """A column's name is any text, so whatever could mean something to TeX is blotted out."""
        for column, law in zip(observed_of(self._problem), self._problem.observe.values(), strict=True):
            name = re.sub(r"[^\w .,:/()\[\]+-]", "·", column.name[:_LONGEST_NAME]).replace("_", r"}\_\text{")
            formulas = r",\ ".join(map(self.tex, law_arguments(one_line(law))))
            yield rf"\text{{{name}}} \sim \operatorname{{{column.distribution}}}\left({formulas}\right)"

    def definitions(self) -> Iterator[str]:
        return (f"{latex_name(name)} = {self.tex(text)}" for name, text in self._problem.definitions.items())

    def starts(self) -> Iterator[str]:
        """Only those that the boxes of x0 do not tell in full."""
        spread = self._given["x0_sd"]
        spreads = spread if isinstance(spread, list) else [spread] * self._problem.dimension
        for variable, mean, sd in zip(self._problem.variables, self._given["x0"], spreads, strict=True):
            name = f"{latex_name(variable)}({'t_0' if self._problem.t0 else 0})"
            if sd != 0:
                variance = rf"\varepsilon\,\left({self.tex(sd)}\right)^2"
                if root := re.fullmatch(r"sqrt\(([\w.]+)\)", str(sd)):
                    variance = rf"{self.tex(root[1])}\,\varepsilon"
                yield rf"{name} \sim \mathcal{{N}}\left({self.tex(mean)},\ {variance}\right)"
            elif isinstance(mean, str):
                yield f"{name} = {self.tex(mean)}"

    def _noise(self, index: int) -> list[str]:
        """The component's noise as one term, or none."""
        sigma = self._given["sigma"]
        row = sigma[index] if isinstance(sigma, list) else sigma
        count, columns = (
            (len(row), enumerate(row)) if isinstance(row, list) else (self._problem.dimension, [(index, row)])
        )
        factors = [(self.tex(entry, as_factor=True), "dB" + f"_{{{k + 1}}}" * (count > 1)) for k, entry in columns]
        pairs = [
            ({"1": "", "-1": "-"}.get(factor, factor + r"\,"), noise) for factor, noise in factors if factor != "0"
        ]
        if len(pairs) > 1:
            return [rf"{_ROOT}\,\left({_sum([factor + noise for factor, noise in pairs])}\right)"]
        return [rf"{factor}{_ROOT}\,{noise}" for factor, noise in pairs]


def _sum(terms: list[str]) -> str:
    return " ".join(term if not place or term.startswith("-") else f"+ {term}" for place, term in enumerate(terms))
