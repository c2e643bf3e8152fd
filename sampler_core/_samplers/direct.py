"""Direct sampling: simulate the SDE, and weigh each path by its likelihood."""

from typing import NamedTuple

import numpy as np

from .._solver.landscape import Landscape
from .._solver.proposal import observe
from .._solver.records import Table
from .._solver.rules import Context, loop, rule
from .._solver.state import Noise, State, Walker
from .draws import Draws, Randomness, collect, start_walkers


class _Work(NamedTuple):
    walker: Walker
    noise: Table[Noise]
    path: Table[State]


@loop
def _simulate(context: Context, work: _Work) -> None:
    for n in range(len(work.noise)):
        _step(context, work.noise[n], work.walker, work.path[n + 1])
    observe(context, work.walker)


@rule("walk")
def _step(context: Context, noise: Noise, walker: Walker, state: State) -> None:
    state.x = walker.x = context.model.step(walker.x) + np.sqrt(context.noise_variance) * noise.xi


def draw_direct(landscape: Landscape, eps: float, randomness: Randomness) -> Draws:
    problem, samples = landscape.problem, len(randomness.xi)
    space = landscape.space(Context(landscape.model, eps=eps), samples)
    walkers, path = start_walkers(space, problem.x0, samples), space.scratch(State, problem.steps + 1)
    work = _Work(walkers[0], space.given(Noise, randomness.xi), path)
    return collect(problem.x0, *space.run(_simulate, work, ["walk"], walkers, path))
