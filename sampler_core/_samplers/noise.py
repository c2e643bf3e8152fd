"""Random numbers such that sample k depends on the seed and k alone.

Samples fall into fixed blocks, each with generators of its own, so any range can be drawn anywhere.
"""

from collections.abc import Callable

import numpy as np

from .._base.types import Array
from .._solver.landscape import Landscape
from .draws import Randomness


def randomness(landscape: Landscape, seed: int, start: int, stop: int, pick_each_step: bool) -> Randomness:
    steps, dimension = len(landscape.setting.timeline), landscape.model.noises
    block = 2 ** int(np.clip(np.log2(2**16 / (steps * dimension)), 0, 5))

    def numbers(stream: int, shape: tuple[int, ...], fill: Callable[..., Array]) -> Array:
        first = start - start % block
        values = np.empty((stop - first, *shape))
        for at in range(first, stop, block):
            source = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream, at // block)))
            fill(np.random.Generator(source), out=values[at - first : at - first + block])
        return values[start - first :]

    xi = numbers(0, (steps, dimension), np.random.Generator.standard_normal)
    uniforms = numbers(1, (2,), np.random.Generator.random)
    event = landscape.model.has_event
    picks = numbers(2, (steps,), np.random.Generator.random) if pick_each_step or event else uniforms[:, :1]
    return Randomness(xi, picks, uniforms[:, 1], uniforms[:, 0] if event else None)
