"""The sampler that a method's name stands for."""

from functools import partial

from .._solver.landscape import Landscape
from .direct import draw_direct
from .dlm import draw_dlm
from .events import draw_event
from .lm import draw_lm
from .methods import Method
from .symmetrize import Sampler


def sampler_for(landscape: Landscape, plain: Method, eps: float) -> Sampler:
    if landscape.model.has_event:
        return partial(draw_event, landscape, plain, eps)
    if plain.name == "direct":
        return partial(draw_direct, landscape, eps)
    if plain.name == "lm":
        return partial(draw_lm, landscape, eps, mixture=plain.mixture)
    return partial(draw_dlm, landscape, eps, mixture=plain.mixture, corrected=plain.corrected)
