"""A drift or g given as NumPy functions. Derivatives that are left out come from finite differences."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array

Function: TypeAlias = Callable[[Array], Any]
_RELATIVE_STEP = 3e-4  # balances the h⁴ truncation error against rounding


@dataclass(frozen=True)
class Callables:
    """Users' functions take states of shape (samples, D) and keep the samples on the first axis."""

    fields: tuple[str, str, str]  # the arguments that gave the function and its two derivatives
    functions: tuple[Function, Function | None, Function | None]
    shape: tuple[int, ...]  # of one value: (D,) for the drift, () for g
    affine: bool = False

    def value(self, x: Array, constants: Sequence[Any]) -> Array:
        return self._derivative(0, x)

    def jacobian(self, x: Array, constants: Sequence[Any]) -> Array:
        return self._derivative(1, x)

    def curvature(self, x: Array, constants: Sequence[Any], weights: Any) -> Array:
        return np.einsum("i...,ijk...->jk...", np.asarray(weights), self._derivative(2, x))

    def check(self, x0: Sequence[float]) -> None:
        """Call each function near x0, so that a wrong shape or derivative is refused at once."""
        size = len(x0)
        x = np.array(x0)[:, None] + 1e-3 * np.cos(np.arange(size * (size + 2))).reshape(size, size + 2)
        for order, field in enumerate(self.fields):
            if self.functions[order] is None:
                continue
            with np.errstate(all="ignore"):
                given = self._derivative(order, x)
                if order:
                    expected, cause = self._differences(order, x), "does not match finite differences near x0."
                else:
                    expected = np.concatenate([self._derivative(0, x[:, :1]), self._derivative(0, x[:, 1:])], axis=-1)
                    cause = "mixes up the samples. It gets states of shape (samples, D): write x[:, 0], not x[0]."
                scale = 1 + np.abs(np.nan_to_num(expected)).max()
                if (
                    np.abs(given - expected) > 1e-2 * scale if order else np.abs(given - expected) > 1e-9 * scale
                ).any():
                    raise ProblemError(field, cause)

    def _derivative(self, order: int, x: Array) -> Array:
        """Shape (K,) + (D,) * order + the batch."""
        function = self.functions[order]
        if function is None:
            return self._differences(order, x)
        states = x.reshape(len(x), -1).T.copy()
        expected = (len(states), *self.shape) + (len(x),) * order
        try:
            result = np.asarray(function(states), dtype=float)
        except Exception as error:
            cause = f"raised {error!r} on states of shape (samples, D) = {states.shape}."
            raise ProblemError(self.fields[order], cause) from error
        if order and result.shape == expected[1:]:  # a constant derivative
            result = np.broadcast_to(result, expected)
        if result.shape[:1] != expected[:1] or np.squeeze(result).shape != tuple(n for n in expected if n != 1):
            cause = (
                f"must return shape {expected} for states of shape (samples, D) = {states.shape}, not {result.shape}."
            )
            raise ProblemError(self.fields[order], cause)
        return result.reshape(len(states), -1).T.reshape((-1,) + (len(x),) * order + x.shape[1:])

    def _differences(self, order: int, x: Array) -> Array:
        columns = []
        for j in range(len(x)):
            step = _RELATIVE_STEP * np.maximum(1.0, np.abs(x[j]))
            shifted = np.repeat(x[..., None], 4, axis=-1)
            shifted[j] += step[..., None] * [-2, -1, 1, 2]
            f = self._derivative(order - 1, shifted)
            columns.append((8 * (f[..., 2] - f[..., 1]) - (f[..., 3] - f[..., 0])) / (12 * step))
        return np.stack(columns, axis=order)
