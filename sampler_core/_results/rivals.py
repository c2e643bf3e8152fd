"""Warn where a series has more minima than any list can hold.

Rivals that leave the optimal path in separate stretches of time are independent choices, so every combination of
them is a minimum too. The search knows few of those, and neither the mixture nor the weights can show the rest.
"""

from itertools import combinations

import numpy as np

from .._solver.landscape import Landscape

_NOTABLE = 0.03  # of the known mass


def unknown_combinations(landscape: Landscape) -> tuple[str, ...]:
    if len(landscape.modes) < 3 or not landscape.setting.timeline.observed[:-1].any():
        return ()
    masses, scale = landscape.log_masses(1.0), np.sqrt(landscape.setting.context.metric)
    top = int(masses.argmax())
    offsets = [scale * (mode.states - landscape.modes[top].states) for mode in landscape.modes]
    profiles = [np.linalg.norm(offset, axis=0) / (np.linalg.norm(offset) or 1.0) for offset in offsets]
    missing = 0.0
    for i, j in combinations((k for k in range(len(masses)) if k != top and masses[k] > -10), 2):
        both = offsets[i] + offsets[j]
        near = 0.3 * min(np.linalg.norm(offsets[i]), np.linalg.norm(offsets[j]))
        if profiles[i] @ profiles[j] < 0.1 and not any(np.linalg.norm(offset - both) < near for offset in offsets):
            missing += np.exp(masses[i] + masses[j] - masses[top])
    if missing < _NOTABLE:
        return ()
    return (
        "The data allow rival paths in several separate stretches of time, and whole paths miss most of their "
        "combinations, even with the mixture. So the log evidence is too low and the bands are too narrow. "
        "The filter, assimilate, takes the choices one at a time.",
    )
