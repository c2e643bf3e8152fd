"""What a set of log weights says about the sampler that drew them."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from scipy.special import stdtrit

from .._base.types import Array
from .._problem.problem import Problem, model_of

_FEW = 5.0  # an estimate that rests on fewer weights than this is not to be trusted


@dataclass(frozen=True)
class Diagnostics:
    """Statistics of importance weights. A value that the samples cannot give is NaN.

    Attributes:
        samples: S, the number of weights.
        q: Q, the variance of the weights over their squared mean.
        q_interval: a 95% interval for Q. Like Q, it knows nothing of weights not yet seen.
        q_reliable: False if Q rests on a few weights, or their tail is too heavy.
        ess: the effective sample size S/(1 + Q).
        log_evidence: the log of the mean weight, which estimates log E[exp(−g(X[N])/ε)].
        log_evidence_error: its standard error.
        pareto_k: k̂, the shape of the weights' tail, as in Pareto-smoothed importance sampling.
        heavy_tail: whether k̂ is above min(1 − 1/log₁₀ S, 0.7), and the weights are not nearly equal.
        exact: whether the weights are equal, and the formulas prove that no mode can have been missed.
        equal: whether the weights are equal to within rounding, so that Q is only rounding.
    """

    samples: int
    q: float = math.nan
    q_interval: tuple[float, float] = (math.nan, math.nan)
    q_reliable: bool = False
    ess: float = 0.0
    log_evidence: float = -math.inf
    log_evidence_error: float = math.nan
    pareto_k: float = math.nan
    heavy_tail: bool = False
    exact: bool = False
    equal: bool = False

    def as_row(self) -> dict[str, float]:
        """The attributes as flat columns, with the interval as ``q_low`` and ``q_high``."""
        row = asdict(self)
        low, high = row.pop("q_interval")
        return {"samples": self.samples, "q": self.q, "q_low": low, "q_high": high} | row


def normalized(log_weights: Array) -> Array:
    """Weights that sum to 1, or zeros if every path was lost."""
    top = log_weights.max()
    if top == -np.inf:
        return np.zeros_like(log_weights)
    weights = np.exp(log_weights - top)
    return weights / weights.sum()


def pareto_threshold(samples: int) -> float:
    return min(1 - 1 / math.log10(samples), 0.7)


def is_certain(problem: Problem) -> bool:
    """Whether F is provably quadratic in the noise. Otherwise equal weights may only mean that a mode was missed."""
    model = model_of(problem)
    return model.linear_gaussian or model.likelihood.degree() == 0


def diagnose(log_weights: Array, rounding: float = 0.0, certain: bool = True) -> Diagnostics:
    """``rounding`` is the error that the rounding of the paths leaves in a log weight. See ``is_certain``."""
    samples, top = len(log_weights), float(log_weights.max(initial=-np.inf))
    if top == -math.inf:
        return Diagnostics(samples)
    if samples == 1:
        return Diagnostics(samples, ess=1.0, log_evidence=top)
    # Centred before they are squared: mean(w²)/mean(w)² − 1 cannot resolve Q below 1e-16.
    shortfalls = np.expm1(log_weights - top)
    mean = float(shortfalls.mean())
    deviations = np.divide(np.subtract(shortfalls, mean, out=shortfalls), 1 + mean, out=shortfalls)
    q = float(np.square(deviations).mean())
    ess, log_evidence, error = samples / (1 + q), top + math.log1p(mean), math.sqrt(q / (samples - 1))
    if math.sqrt(q) <= min(4 * np.finfo(float).eps * (1 + abs(top)) + rounding, 1e-3):
        return Diagnostics(samples, q, (0.0, q), True, ess, log_evidence, error, exact=certain, equal=True)
    # The delta method for log Q. Unseen weights can only raise Q, so the upper end widens by
    # Student's t when few weights carry it.
    skew, kurtosis = (
        float(np.einsum(",".join("i" * power), *[deviations] * power)) / samples / q ** (power / 2) for power in (3, 4)
    )
    carriers = samples / kurtosis
    spread = math.sqrt(max(0.0, kurtosis - 1 + 4 * q - 4 * skew * math.sqrt(q)) / (samples - 1))
    interval = q * math.exp(-1.96 * spread), q * math.exp(stdtrit(carriers, 0.975) * spread)
    k = _pareto_k(deviations)
    # k̂ ignores scale, so it can be large for weights that differ only in their eighth digit.
    heavy = q > 0.02 and deviations.max() > 1 and k > pareto_threshold(samples)
    return Diagnostics(
        samples, q, interval, min(carriers, ess) >= _FEW and not heavy, ess, log_evidence, error, k, bool(heavy)
    )


def _pareto_k(shifted_weights: Array) -> float:
    from arviz_stats.base import array_stats  # slow to import

    samples = len(shifted_weights)
    if samples < 25:
        return math.nan
    # Only the tail matters, and it is measured from its own start, so a shift changes nothing.
    tail = int(min(samples / 5, 3 * math.sqrt(samples)))
    largest = np.sort(np.partition(shifted_weights, -tail - 1)[-tail - 1 :])
    if largest[-1] == largest[-2] and np.isin(largest[1:], largest[[0, -1]]).all():  # equal weights, or counts
        return math.nan
    if largest[tail // 4 + 1] == largest[0]:  # most of the tail has underflowed beside its largest weight
        return math.inf
    with np.errstate(all="ignore"):
        return float(
            array_stats.pareto_khat(shifted_weights[None] / (largest[-1] - largest[0]), r_eff=1.0, tail="right")
        )


def fitted_slope(eps: Array, diagnostics: list[Diagnostics]) -> float:
    """The slope of log Q against log ε, over the points in the small-noise regime (Q < 0.1)."""
    q = np.array([math.nan if point.equal else point.q for point in diagnostics])
    used = (q > 0) & (q < 0.1)
    if len(set(eps[used])) < 2:
        return math.nan
    return float(np.polyfit(np.log(eps[used]), np.log(q[used]), 1)[0])
