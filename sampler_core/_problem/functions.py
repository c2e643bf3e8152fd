"""Smooth functions of the state with two derivatives: the interface, and its form for formulas."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from threading import Lock
from typing import Any, Protocol

from .._base.types import Array
from .._formula.derivatives import gradient
from .._formula.graph import Graph, Value, ancestors
from .._formula.program import Program
from .._formula.scope import Shape, build


class Smooth(Protocol):
    """A map f from D numbers to K: the drift has K = D, and g has K = 1. ``x`` has shape (D, ...)."""

    @property
    def affine(self) -> bool: ...

    def value(self, x: Array, constants: Sequence[Any]) -> Array:
        """f, of shape (K, ...)."""

    def jacobian(self, x: Array, constants: Sequence[Any]) -> Array:
        """∂fᵢ/∂xⱼ, of shape (K, D, ...)."""

    def curvature(self, x: Array, constants: Sequence[Any], weights: Any) -> Array:
        """Σᵢ weightsᵢ ∇²fᵢ, of shape (D, D, ...)."""


class Formulas:
    """Formulas with exact derivatives, which are worked out when first needed."""

    def __init__(self, shape: Shape, dimension: int, slots: int) -> None:
        graph = Graph()
        self._x = graph.inputs(0, dimension)
        constants = graph.inputs(1, slots)
        self._weights = graph.inputs(2, len(shape.outputs))
        self._outputs = build(shape, self._x, constants, 0.0)
        self._value = Program(self._outputs, (len(shape.outputs),))
        self._growing = Lock()

    def _gradients(self, outputs: Sequence[Value]) -> list[Value]:
        with self._growing:
            return [entry for output in outputs for entry in gradient(output, self._x)]

    @cached_property
    def _slopes(self) -> list[Value]:
        return self._gradients(self._outputs)

    @cached_property
    def _jacobian(self) -> Program:
        return Program(self._slopes, (len(self._outputs), len(self._x)))

    @cached_property
    def _curvature(self) -> Program:
        with self._growing:
            total = sum((weight * output for weight, output in zip(self._weights, self._outputs, strict=True)), 0.0)
        size = len(self._x)
        full = self._gradients(self._gradients([total]))
        return Program([full[max(i, j) * size + min(i, j)] for i in range(size) for j in range(size)], (size, size))

    @cached_property
    def affine(self) -> bool:
        return set(self._x).isdisjoint(ancestors(self._slopes))

    def value(self, x: Array, constants: Sequence[Any]) -> Array:
        return self._value(x, constants)

    def jacobian(self, x: Array, constants: Sequence[Any]) -> Array:
        return self._jacobian(x, constants)

    def curvature(self, x: Array, constants: Sequence[Any], weights: Any) -> Array:
        return self._curvature(x, constants, weights)


@lru_cache(maxsize=128)
def formulas(shape: Shape, dimension: int, slots: int) -> Formulas:
    return Formulas(shape, dimension, slots)
