"""From a bare setting to its scales and its minima, by the search that suits one cost or a series of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .affine import Reduction, reduce
from .descent import Descents
from .guesses import through_noise
from .routes import window_of
from .scales import Scales, measure
from .search import find_minima, polish, starts_for
from .series import grow, row_ends
from .setting import Setting
from .wells import find_wells


class Survey(NamedTuple):
    setting: Setting
    reduction: Reduction | None
    scales: Scales
    found: Descents


def survey(setting: Setting) -> Survey:
    if setting.timeline.observed[:-1].any():
        return _survey_series(setting)
    reduction = reduce(setting)
    planning = reduction.setting if reduction else setting
    scales = measure(planning)
    wells = find_wells(scaled(setting, scales), scales, starts_for(planning) // 4)
    if not scales.bent and len(wells[0]):  # a narrow well may lie between the survey's rungs
        distance = np.linalg.norm(np.nan_to_num((wells[0][0] - scales.free_end) / scales.reach))
        scales = replace(scales, amplitude=max(scales.amplitude, float(distance) / 3))
    setting = scaled(setting, scales)
    reduction = reduction and replace(reduction, setting=scaled(planning, scales))
    return Survey(setting, reduction, scales, find_minima(setting, reduction, scales, wells))


def _survey_series(setting: Setting) -> Survey:
    """The scales are those of the first rows, since over a long series chaos would magnify any noise without limit."""
    ends = row_ends(setting)
    row = min(int(np.searchsorted(ends, 2 * setting.form.D)), len(ends) - 1) if len(ends) else -1
    stop = ends[row] if len(ends) else len(setting.timeline)
    scales = measure(window_of(setting, 0, stop))
    while not scales.reach.all() and row < len(ends) - 1 and (row < 8 or not scales.reach.any()):
        row = min(2 * row + 1, len(ends) - 1)  # the noise may set in later
        scales = measure(window_of(setting, 0, stop := ends[row]))
    if not scales.bent:  # the costs are log densities, so a difference of 1 matters
        scales = replace(scales, amplitude=max(scales.amplitude, 1.0))
    setting = scaled(setting, scales)
    if setting.model.linear_gaussian:
        found = polish(setting, scales, through_noise(setting, np.zeros((1, setting.length(), setting.form.U))))
        if found.track.solved[0]:
            return Survey(setting, None, scales, found)
    opening = window_of(setting, 0, stop)
    found = find_minima(opening, None, scales, find_wells(opening, scales, starts_for(opening) // 4))
    if stop < len(setting.timeline):
        guesses = grow(setting, found).guesses()
        found = polish(setting, scales, guesses)
        if not found.track.live[0]:  # a minimum on the edge of a formula's domain has no derivatives
            found = polish(setting, scales, guesses, 1)
    return Survey(setting, None, scales, found)


def scaled(setting: Setting, scales: Scales) -> Setting:
    lengths = np.where(scales.reach > 0, scales.amplitude * scales.reach, np.abs(setting.x0) + (setting.x0 == 0))
    metric = np.where(scales.variances > 0, 1 / scales.variances, 0.0)[:, None]
    return setting.with_context(model=setting.model.with_lengths(lengths), metric=metric, energy=scales.amplitude**2)
