"""Gissinger's other case: the problem in the controls, with the other preset's observation."""

from dataclasses import replace

from sampler_core import preset
from sampler_core._internals.plots import Drawing

from ..state.settings import Settings
from .drawing import Plot, Table
from .scene import Scene

_REVERSAL, _SAME_LOBE = "gissinger-reversal", "gissinger-same-lobe"
CASE_NAMES = {_REVERSAL: "case (a)", _SAME_LOBE: "case (b)"}  # as in the paper
OBSERVATION = ("y1", "y2", "y3")


def other_case(settings: Settings) -> Settings | None:
    """None unless the problem is one of Gissinger's, with its observation still among the parameters."""
    problem = settings.problem
    if (
        settings.preset not in (_REVERSAL, _SAME_LOBE)
        or problem.dimension != 3
        or set(OBSERVATION) - set(problem.parameters)
    ):
        return None
    name = _SAME_LOBE if settings.preset == _REVERSAL else _REVERSAL
    other = preset(name)
    observed = {y: other.parameters[y] for y in OBSERVATION}
    moved = problem.replace(parameters={**problem.parameters, **observed}, title=other.title)
    return settings.copy(problem=moved, preset=name)


def for_other_case(plot: Plot) -> Plot:
    def draw(scene: Scene) -> Drawing | Table | None:
        other = other_case(scene.settings)
        if other is None:
            return Drawing("Only Gissinger's model has another case.")
        earlier = other_case(scene.pinned.settings) if scene.pinned else None
        pinned = Scene(earlier, scene.pinned.results) if scene.pinned and earlier else None
        return plot.draw(Scene(other, scene.results, pinned))

    return replace(
        plot,
        title=f"{plot.title}, other case",
        needs=lambda settings: plot.needs(other) if (other := other_case(settings)) else [],
        draw=draw,
    )
