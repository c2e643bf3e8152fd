"""The whole-path rows of the benchmark in ``assimilation.py``, and the published problems that tests share with it.

Each measurement returns its figures by name. Every timed call starts cold, so it includes the search.
"""

import os
import time
from pathlib import Path

import numpy as np

import sampler_core as sc
from sampler_core._internals import landscape_of

DATA = Path(os.environ.get("SDE_SAMPLERS_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")

# By Kalman's filter. The gaps are rows 21 to 40 and 61 to 80.
NILE, NILE_WITH_GAPS = -639.3007238, -387.3417893
NILE_FIT, NILE_ERRORS = {"s": 38.17, "r": 122.94}, {"s": 16.7, "r": 12.8}
# For each forcing, from the saved runs of Heng, Bishop, Deligiannidis and Doucet's controlled SMC.
LORENZ_96 = {4.807692307692308: 1137.097, 2.5: -16289.665, 8.5: -39810.393}


def nile_with_gaps():
    problem = sc.preset("nile")
    volume = problem.data["volume"].copy()
    volume[20:40] = volume[60:80] = np.nan
    return problem.replace(data={"t": problem.data["t"], "volume": volume})


def theta_logistic(data=None):
    return sc.Problem(
        "0.15 - 0.12*exp(0.1*x)", sigma=0.47, x0=0, x0_sd=1, dt=1, t0=0, data=data, observe={"y": "normal(x, 0.39)"}
    )


def lorenz_96(forcing):
    """Noise enters on every tenth step alone."""
    x = [f"x{i + 1}" for i in range(8)]
    return sc.Problem(
        [f"({x[(i + 1) % 8]} - {x[i - 2]})*{x[i - 1]} - {x[i]} + F" for i in range(8)],
        sigma="sqrt(0.1)*heaviside(cos(20*pi*(t + 0.01)) - 0.99)", x0=[0] * 8, x0_sd=0.1, dt=0.01, scheme="rk4",
        parameters={"F": forcing}, data=sc.load_data(DATA / "lorenz96.csv"),
        observe={f"y{i}": f"normal(x{i}, 0.01)" for i in range(1, 7)},
    )  # fmt: skip


def cold(problem, method, samples, seed=0):
    """The log evidence, and the processor seconds."""
    landscape_of.cache_clear()
    began = time.process_time()
    return sc.sample(problem, method, 1.0, samples, seed).log_evidence, time.process_time() - began


def nile():
    """How far the two likelihoods are off, and the largest relative miss of the fit's values and of its errors."""
    plain, gaps = (cold(problem, "lm", 100)[0] for problem in (sc.preset("nile"), nile_with_gaps()))
    start, began = sc.preset("nile").with_parameters(s=10, r=300), time.process_time()
    best = sc.fit(start, ["s", "r"])
    return {
        "seconds": time.process_time() - began,
        "likelihood": max(abs(plain - NILE), abs(gaps - NILE_WITH_GAPS)),
        "fit": max(abs(best.parameters[name] / value - 1) for name, value in NILE_FIT.items()),
        "errors": max(abs(best.errors[name] / value - 1) for name, value in NILE_ERRORS.items()),
    }


def lorenz96(seeds=10):
    """Over the three forcings: the worst miss of any run, the largest sd over seeds, and the seconds of a run."""
    cold(lorenz_96(2.5), "slm", 8)
    runs = np.array([[cold(lorenz_96(f), "slm", 512, seed) for seed in range(seeds)] for f in LORENZ_96])
    return {
        "miss": np.abs(runs[..., 0].T - list(LORENZ_96.values())).max(),
        "sd": runs[..., 0].std(axis=1, ddof=1).max(),
        "seconds": runs[..., 1].mean(),
    }


def nutria_cost(seeds=50):
    """For SLM with 1000 samples. The cost is the variance of the log evidence times the seconds."""
    problem = theta_logistic(sc.load_data(DATA / "nutria.txt"))
    cold(problem, "slm", 1000)
    values, seconds = np.transpose([cold(problem, "slm", 1000, seed) for seed in range(seeds)])
    return {"sd": values.std(ddof=1), "seconds": seconds.mean(), "cost": values.var(ddof=1) * seconds.mean()}


def scaling():
    """LM with 1000 samples, on 100, 1000 and 10,000 rows."""
    table = sc.simulate(theta_logistic(), np.arange(10_000), 0)
    problems = [theta_logistic(table[:rows]) for rows in (100, 1000, 10_000)]
    seconds = [min(cold(problem, "lm", 1000)[1] for _ in range(3)) for problem in problems]
    return {"ratios": np.divide(seconds[1:], seconds[:-1]), "seconds": seconds}
