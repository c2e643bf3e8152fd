"""Separate the shape of some formulas from their numbers.

Every part that holds no variable is evaluated here and replaced by a numbered slot. Problems that
differ only in numbers then share one shape, and with it their derivatives and machine code.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .._base import limits
from .._base.errors import ProblemError
from .derivatives import gradient
from .graph import Graph, Node, Value, ancestors, apply
from .tree import CONSTANTS, TIME, Tree, walk

_VARIABLES, _SLOTS, _CLOCK = range(3)


class Shape(NamedTuple):
    """A graph as a flat list, so that a part used many times is stored, hashed and compared once.

    A step is ("input", group, entry), ("literal", number), or an operation and the steps that it acts on.
    """

    steps: tuple[tuple[str, *tuple[float, ...]], ...]
    outputs: tuple[int, ...]

    @property
    def uses_time(self) -> bool:
        return ("input", _CLOCK, 0) in self.steps


class Sheet(NamedTuple):
    shape: Shape
    constants: tuple[float, ...]  # the slots' numbers
    fixed: tuple[float | None, ...]  # each formula's value, if it has neither a variable nor the time


def build(shape: Shape, variables: Sequence[Value], slots: Sequence[Value], time: Value) -> list[Value]:
    """The formulas as a graph over the given leaves."""
    leaves = {_VARIABLES: variables, _SLOTS: slots, _CLOCK: [time]}
    values: list[Value] = []
    for operation, *parts in shape.steps:
        if operation == "input":
            values.append(leaves[int(parts[0])][int(parts[1])])
        elif operation == "literal":
            values.append(parts[0])
        else:
            values.append(apply(operation, *(values[int(part)] for part in parts)))
    return [values[output] for output in shape.outputs]


def _shape(outputs: Sequence[Value]) -> Shape:
    steps: list[tuple[str, *tuple[float, ...]]] = []
    places: dict[Value, int] = {}

    def place(value: Value) -> int:
        if value not in places:
            if not isinstance(value, Node):
                steps.append(("literal", value))
            elif value.operation == "input":
                steps.append(("input", *value.arguments))  # type: ignore[arg-type]
            else:
                steps.append((value.operation, *map(place, value.arguments)))
            places[value] = len(steps) - 1
        return places[value]

    for node in ancestors(outputs):
        place(node)
    ends = tuple(map(place, outputs))
    return Shape(tuple(steps), ends)


class Separator:
    """Turns trees into one graph, in which a float is a part that holds no variable.

    The parameters in ``symbolic`` are differentiated by, so each keeps a slot to itself.
    """

    def __init__(self, variables: Sequence[str], parameters: Mapping[str, float], symbolic: Collection[str]) -> None:
        self._graph = Graph()
        self._constants: list[float] = []
        self._leaves = {TIME: self._graph.node("input", _CLOCK, 0)}
        self._leaves |= zip(variables, self._graph.inputs(_VARIABLES, len(variables)), strict=True)
        self._leaves |= {name: self._slot(value) for name, value in parameters.items() if name in symbolic}
        self._values: dict[str, Value] = {**self._leaves, **{n: v for n, v in parameters.items() if n not in symbolic}}
        self._gradients: dict[Value, dict[str, Value]] = {}
        self._work = 0

    def define(self, name: str, field: str, tree: Tree) -> None:
        self._values[name] = self._visit(field, tree)

    def sheet(self, formulas: Sequence[tuple[str, Tree]]) -> Sheet:
        values = [self._visit(field, tree) for field, tree in formulas]
        known: dict[Value, Value] = {}
        for node in ancestors(values):
            if node.operation == "input":
                if node.arguments[0] == _SLOTS:
                    known[node] = self._constants[int(node.arguments[1])]  # type: ignore[arg-type]
            elif all(argument in known for argument in node.arguments if isinstance(argument, Node)):
                known[node] = apply(node.operation, *(known.get(argument, argument) for argument in node.arguments))
        values = [known.get(value, value) for value in values]
        fixed = tuple(
            None if isinstance(value, Node) else _finite(field, tree, value)
            for value, (field, tree) in zip(values, formulas, strict=True)
        )
        return Sheet(_shape([self._slot(value) for value in values]), tuple(self._constants), fixed)

    def _slot(self, value: Value) -> Node:
        if isinstance(value, Node):
            return value
        self._constants.append(value)
        return self._graph.node("input", _SLOTS, len(self._constants) - 1)

    def _visit(self, field: str, tree: Tree) -> Value:
        match tree.kind:
            case "name":
                return self._values[tree.text]
            case "constant":
                return CONSTANTS[tree.text]
            case "number":
                return _finite(field, tree, float(tree.text))
            case "diff":
                return self._derivative(field, tree)
        parts = [self._visit(field, child) for child in tree.children]
        if not any(isinstance(part, Node) for part in parts):
            return _finite(field, tree, _combine(tree, parts))
        if tree.kind == "power" and not any(part.kind == "name" for part in walk(tree.children[1])):
            return _combine(tree, parts)  # x^2 is a multiplication, not a call of pow
        return _combine(tree, [self._slot(part) for part in parts])

    def _derivative(self, field: str, tree: Tree) -> Value:
        value = self._visit(field, tree.children[0])
        if value not in self._gradients:
            self._work += len(ancestors([value]))
            if self._work > limits.DIFF_OPERATIONS:
                cause = (
                    f"together, the formulas inside diff are over the limit of {limits.DIFF_OPERATIONS:,} operations."
                )
                raise ProblemError(field, cause, tree.position)
            slopes = gradient(value, list(self._leaves.values()))
            self._gradients[value] = dict(zip(self._leaves, slopes, strict=True))
        return self._gradients[value][tree.children[1].text]


def _finite(field: str, tree: Tree, value: Value) -> float:
    assert not isinstance(value, Node)
    if not math.isfinite(value):
        cause = "divides by zero" if tree.kind == "reciprocal" else "is too large or not a real number"
        raise ProblemError(field, f"this part {cause}.", tree.position)
    return value


def _combine(tree: Tree, values: Sequence[Value]) -> Value:
    if tree.kind == "reciprocal":
        return apply("divide", 1.0, values[0])
    if tree.kind not in ("sum", "product"):
        return apply(tree.text if tree.kind == "call" else tree.kind, *values)
    total = values[0]
    for value in values[1:]:
        total = total + value if tree.kind == "sum" else total * value
    return total
