"""The shape of some formulas, apart from their numbers.

Problems that differ only in numbers share one shape, and with it their derivatives and machine code.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .graph import Node, Value, ancestors, apply

VARIABLES, SLOTS, CLOCK = range(3)  # the groups of a graph's inputs


class Shape(NamedTuple):
    """A graph as a flat list, so that a part used many times is stored, hashed and compared once.

    A step is ("input", group, entry), ("literal", number), or an operation and the steps that it acts on.
    """

    steps: tuple[tuple[str, *tuple[float, ...]], ...]
    outputs: tuple[int, ...]

    @property
    def uses_time(self) -> bool:
        return ("input", CLOCK, 0) in self.steps


class Sheet(NamedTuple):
    shape: Shape
    constants: tuple[float, ...]  # the slots' numbers
    fixed: tuple[float | None, ...]  # each formula's value, if it has neither a variable nor the time


def build(shape: Shape, variables: Sequence[Value], slots: Sequence[Value], time: Value) -> list[Value]:
    """The formulas as a graph over the given leaves."""
    leaves = {VARIABLES: variables, SLOTS: slots, CLOCK: [time]}
    values: list[Value] = []
    for operation, *parts in shape.steps:
        if operation == "input":
            values.append(leaves[int(parts[0])][int(parts[1])])
        elif operation == "literal":
            values.append(parts[0])
        else:
            values.append(apply(operation, *(values[int(part)] for part in parts)))
    return [values[output] for output in shape.outputs]


def shape_of(outputs: Sequence[Value]) -> Shape:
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
