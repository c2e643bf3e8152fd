"""The shape of a log-likelihood around a point, from its values alone.

It is in nats, so it brings its own scale: the stride over which it bends by about 1. Every difference is taken
over a share of such a stride, and nothing depends on the parameters' units.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._base.types import Array

Function = Callable[[Array], float]  # −∞ where it is not defined
_SHARE = 0.03  # of a stride
_FLAT = 0.02  # a curvature, where a quadratic's would be about 1


class Shape(NamedTuple):
    errors: Array  # infinite if the parameter is not determined, and NaN if it is held
    held: Array  # −1 or 1 if the function ends just below or above the parameter's value, and else 0
    margins: Array  # how near that is
    step: Array  # Newton's
    gain: float  # what that step should win
    peaked: bool  # False if the function curves upwards in some direction


def stride(f: Function, x: Array, direction: Array) -> float:
    """The multiple of ``direction`` over which f bends by about 1. If it never does, the longest that was tried."""
    centre, h, short, long = f(x), 1.0, 0.0, np.inf
    for _ in range(20):
        ahead, behind = f(x + h * direction), f(x - h * direction)
        if np.isfinite(ahead) == np.isfinite(behind):
            bend = abs(ahead + behind - 2 * centre)
        else:
            further = f(x + (2 * h if np.isfinite(ahead) else -2 * h) * direction)
            bend = abs(further - 2 * max(ahead, behind) + centre)
        if 0.3 < bend < 3:
            return h
        short, long = (h, long) if bend < 1 else (short, h)
        if long < 1.5 * short:
            break
        h *= np.clip(max(bend, 1e-9) ** -0.5, 1e-3, 30) if np.isfinite(bend) else 0.03
        h = h if 1.1 * short < h < long / 1.1 else np.sqrt(short * long)
    return short or h


def shape_at(f: Function, x: Array, strides: Array) -> Shape:
    axes = np.diag(strides)
    held = np.array([np.isinf(f(x + _SHARE * axis)) or -int(np.isinf(f(x - _SHARE * axis))) for axis in axes], int)
    basis = axes[held == 0]
    if not len(basis):
        return Shape(np.full(len(x), np.nan), held, _SHARE * strides, 0 * x, 0.0, True)
    slope, curvatures, directions = _quadratic(f, x, basis)
    if curvatures[0] < 0.1:  # along a ridge the differences have lost digits, so take them again along it
        basis = np.array([direction * stride(f, x, direction) for direction in directions.T @ basis])
        slope, curvatures, directions = _quadratic(f, x, basis)
    moves, bent = directions.T @ basis, curvatures > _FLAT
    pulls = (directions.T @ slope)[bent]
    # Of two nearly parallel directions, one that is flat is told by their difference.
    shares = np.abs(moves[~bent]) / strides
    loose = (shares > 0.02 * shares.max(axis=1, keepdims=True)).any(axis=0)
    errors = np.sqrt((moves[bent] ** 2 / curvatures[bent, None]).sum(axis=0))
    return Shape(
        np.where(held != 0, np.nan, np.where(loose, np.inf, errors)),
        held,
        _SHARE * strides,
        (pulls / curvatures[bent]) @ moves[bent],
        float((pulls**2 / curvatures[bent]).sum() / 2),
        bool(curvatures[0] > -0.1),
    )


def _quadratic(f: Function, x: Array, basis: Array) -> tuple[Array, Array, Array]:
    """The gradient, and the eigenvalues and eigenvectors of minus the Hessian, in the coordinates of the basis."""
    centre, size = f(x), len(basis)
    for share in _SHARE / np.array([1, 2, 8]):
        steps = share * basis
        ahead, behind = (np.array([f(x + sign * step) for step in steps]) for sign in (1, -1))
        bends = np.diag(2 * centre - ahead - behind)
        for i, j in combinations(range(size), 2):
            both = 2 * centre - f(x + steps[i] + steps[j]) - f(x - steps[i] - steps[j])
            bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
        if np.isfinite(bends).all():
            return (ahead - behind) / (2 * share), *np.linalg.eigh(bends / share**2)
    return np.zeros(size), np.zeros(size), np.eye(size)
