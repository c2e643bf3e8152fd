"""Everything a visitor has chosen. Widgets edit it, the link carries it, and the plots read it."""

import math
from typing import Any

import param

from sampler_core import Problem, Run
from sampler_core._internals import METHODS, PRESETS, Method, extended, method_of

DEFAULT_PRESET = "brownian-unimodal"


class Settings(param.Parameterized):
    lesson = param.String("", doc="The open lesson's name, or nothing.")
    preset = param.Selector(default=DEFAULT_PRESET, objects=list(PRESETS), doc="The preset that the problem began as.")
    problem = param.ClassSelector(class_=Problem, default=PRESETS[DEFAULT_PRESET].problem, instantiate=False)

    eps = param.Number(PRESETS[DEFAULT_PRESET].eps, doc="The noise level of the histograms, paths and table.")
    eps_range = param.NumericTuple(PRESETS[DEFAULT_PRESET].eps_range, doc="The noise levels that the Q plot sweeps.")
    methods = param.ListSelector(
        default=["lm", "slm", "dlm", "sdlm"],
        objects=list(METHODS),
        doc="Direct simulation, the linear map (LM), the dynamic linear map (DLM), and their symmetrized forms.",
    )
    mixture = param.Boolean(False, doc="Beyond the paper: also run each method with proposals from every minimum.")
    corrected = param.Boolean(False, doc="Beyond the paper: also run DLM and SDLM with the next Laplace term.")
    samples = param.Integer(1200, doc="Paths for each method, at each ε.")
    seed = param.Integer(0, doc="The same seed gives the same paths.")

    ranges = param.Dict({}, doc="The ends that the visitor has given to sliders, by name.")

    weighted = param.Boolean(True, doc="On: the target, as the weights estimate it. Off: the proposal itself.")
    component = param.Integer(0, doc="The component of the state to draw.")
    components = param.List([0, 1, 2], item_type=int, doc="The components in the triangle plot, up to four.")
    time = param.Number(0.5, doc="The time of the triangle plot, as a share of the final time.")
    below = param.String("LM", doc="The method below the diagonal.")
    above = param.String("DLM", doc="The method above the diagonal.")
    sample = param.Integer(0, doc="Which sample to follow.")
    step = param.Integer(0, doc="How far the sample has been followed.")

    opened = param.ClassSelector(class_=Run, default=None, doc="A run from a file, shown while the controls match it.")

    def copy(self, **changes: Any) -> "Settings":
        return Settings(**self.param.values() | changes)

    def active_methods(self) -> list[Method]:
        """Each chosen method, followed by its extended form if one is switched on."""
        names = [name for name in METHODS if name in self.methods]
        forms = (form for name in names for form in (Method(name), extended(name, self.mixture, self.corrected)))
        return list(dict.fromkeys(forms))

    def pair_of_methods(self) -> tuple[Method, Method]:
        """The methods below and above the diagonal, from among the active ones."""
        active = {method.label: method for method in self.active_methods()}
        methods = list(active.values())
        return active.get(self.below, methods[0]), active.get(self.above, methods[-1])

    def eps_levels(self) -> tuple[float, ...]:
        """One level for each decade of the range, or two if that makes too few."""
        low, high = map(math.log10, self.eps_range)
        decades = round(high - low)
        gaps = min(12, decades if decades >= 4 else max(1, 2 * decades))
        return tuple(dict.fromkeys(float(f"{10 ** (low + (high - low) * i / gaps):.3g}") for i in range(gaps + 1)))

    def drawn_component(self) -> int:
        return min(self.component, self.problem.dimension - 1)

    def opened_runs(self) -> dict[Method, Run]:
        run = self.opened
        matches = run and (run.problem, run.eps, run.seed, run.samples) == (
            self.problem,
            self.eps,
            self.seed,
            self.samples,
        )
        return {method_of(run): run} if matches else {}


def preset_values(name: str) -> dict[str, Any]:
    chosen = PRESETS[name]
    return {"preset": name, "problem": chosen.problem, "eps": chosen.eps, "eps_range": chosen.eps_range}


def default_values(name: str = DEFAULT_PRESET) -> dict[str, Any]:
    defaults = {key: parameter.default for key, parameter in Settings.param.objects().items() if key != "name"}
    return defaults | preset_values(name) | {"samples": PRESETS[name].samples}
