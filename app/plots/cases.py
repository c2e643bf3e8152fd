"""Gissinger's other case: the problem in the controls, with the other preset's observation."""

from dataclasses import replace

from sampler_core import preset

from ..state.settings import Settings
from .drawing import Drawing, Plot
from .scene import Scene

_REVERSAL, _SAME_LOBE = "gissinger-reversal", "gissinger-same-lobe"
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
    other = preset(_SAME_LOBE if settings.preset == _REVERSAL else _REVERSAL)
    observed = {name: other.parameters[name] for name in OBSERVATION}
    return settings.copy(problem=problem.replace(parameters={**problem.parameters, **observed}, title=other.title))


def for_other_case(plot: Plot) -> Plot:
    def draw(scene: Scene) -> Drawing | None:
        other = other_case(scene.settings)
        return plot.draw(Scene(other, scene.results)) if other else Drawing("Only Gissinger's model has another case.")

    return replace(
        plot,
        title=f"{plot.title}, the other case",
        needs=lambda settings: plot.needs(other) if (other := other_case(settings)) else [],
        draw=draw,
    )
