"""Run a filter through a problem's data, row by row."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..._base import stopwatch
from .cloud import Cloud, Update, ess_of, weighed
from .families import Families
from .kalman import ensemble_kalman
from .legs import Leg, legs
from .mover import Mover
from .particle import particle_filter
from .surprise import Wild, wild_value

ENKF = "enkf"


@dataclass(frozen=True, eq=False)
class Row:
    """The state at a row's time, given the data up to and including that row."""

    index: int
    time: float
    observed: bool  # if not, this is a forecast
    update: Update
    variance: float  # of the log evidence of all rows so far
    wild: Wild | None
    seconds: float  # of processor time


def filter_rows(mover: Mover, seed: int) -> Generator[Row, None, None]:
    """Forecasts branch off, with random numbers of their own, so that the filter itself is the same without them."""
    assimilate = ensemble_kalman if mover.method.name == ENKF else particle_filter
    random, aside = (np.random.Generator(np.random.SFC64(key)) for key in np.random.SeedSequence(seed).spawn(2))
    count, families = mover.samples, Families(mover.samples)
    cloud: Cloud | None = Cloud(np.tile(mover.problem.x0, (count, 1)), np.full(count, 1 / count))
    latest = cloud
    for leg in legs(mover.problem, mover.context):
        began, wild = stopwatch.now(), None
        with np.errstate(all="ignore"):  # overflow is found in the results, and reported there
            if not leg.observed:
                update = _forecast(mover, leg, latest, aside)
            elif cloud is None:
                update = Update(None, -np.inf, 0.0)
            else:
                update = assimilate(mover, leg, cloud, families, random)
                wild, cloud = wild_value(mover, leg, cloud, update.log_evidence, aside), update.cloud
        latest = update.cloud
        yield Row(leg.row, leg.time, leg.observed, update, families.variance, wild, stopwatch.now() - began)


def _forecast(mover: Mover, leg: Leg, cloud: Cloud | None, random: np.random.Generator) -> Update:
    if cloud is None:
        return Update(None, 0.0, 0.0)
    draws = mover.simulate(leg, cloud.x, random)
    cloud = weighed(draws.paths[:, 0], cloud.weights, draws.log_weights)[0]
    return Update(cloud, 0.0, ess_of(cloud.weights) if cloud else 0.0, int(draws.undefined.sum()))
