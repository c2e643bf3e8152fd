"""Separate a formula's shape from its numbers.

Every part that holds no variable is evaluated here and replaced by a numbered slot. Problems that
differ only in numbers then share one skeleton, and with it their derivatives and machine code.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .._base.errors import ProblemError
from .graph import Node, Value, apply
from .tree import CONSTANTS, Tree

# ("variable", i), ("slot", i), ("literal", number), or (operation, *skeletons).
Skeleton: TypeAlias = tuple[Any, ...]


class Separator:
    """Makes the skeletons of several formulas, and gathers their numbers in ``constants``."""

    def __init__(self, variables: Sequence[str], parameters: Mapping[str, float]) -> None:
        self._variables, self._parameters = list(variables), parameters
        self.constants: list[float] = []

    def skeleton(self, field: str, tree: Tree) -> Skeleton:
        return self._slot(self._visit(field, tree))

    def _slot(self, part: Skeleton | float) -> Skeleton:
        if isinstance(part, tuple):
            return part
        self.constants.append(part)
        return ("slot", len(self.constants) - 1)

    def _visit(self, field: str, tree: Tree) -> Skeleton | float:
        if tree.kind == "name":
            if tree.text in self._parameters:
                return self._parameters[tree.text]
            return ("variable", self._variables.index(tree.text))
        if tree.kind == "constant":
            return CONSTANTS[tree.text]
        operation = tree.text if tree.kind == "call" else tree.kind
        parts = [self._visit(field, child) for child in tree.children]
        numbers = [part for part in parts if not isinstance(part, tuple)]
        if len(numbers) == len(parts):
            value = float(tree.text) if tree.kind == "number" else _combine(operation, numbers)
            assert isinstance(value, float)
            if not math.isfinite(value):
                cause = "divides by zero" if tree.kind == "reciprocal" else "is too large or not a real number"
                raise ProblemError(field, f"this part {cause}.", tree.position)
            return value
        if tree.kind == "power" and not isinstance(parts[1], tuple) and not _has_name(tree.children[1]):
            return (operation, parts[0], ("literal", parts[1]))  # x^2 is a multiplication, not a call of pow
        return (operation, *map(self._slot, parts))


def _has_name(tree: Tree) -> bool:
    return tree.kind == "name" or any(map(_has_name, tree.children))


def _combine(operation: str, values: Sequence[Value]) -> Value:
    if operation == "reciprocal":
        return apply("divide", 1.0, values[0])
    if operation not in ("sum", "product"):
        return apply(operation, *values)
    total = values[0]
    for value in values[1:]:
        total = total + value if operation == "sum" else total * value
    return total


def build(skeleton: Skeleton, variables: Sequence[Node], slots: Sequence[Node]) -> Value:
    """The skeleton as a graph over the given leaves."""
    operation, *parts = skeleton
    if operation == "literal":
        return float(parts[0])
    if operation in ("variable", "slot"):
        return (variables if operation == "variable" else slots)[int(parts[0])]
    return _combine(operation, [build(part, variables, slots) for part in parts])
