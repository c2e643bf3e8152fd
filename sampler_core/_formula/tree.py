"""The expression tree that the parser builds, and the whitelist of what it may hold."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

# Each spelling maps to the name of a NumPy ufunc. All are smooth wherever they are finite.
FUNCTIONS = {
    **{name: name for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{spelling + name: "arc" + name for name in ("sin", "cos", "tan", "sinh") for spelling in ("a", "arc")},
    "ln": "log",
}
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
TIME = "t"


class Tree(NamedTuple):
    """One node. Sums and products hold all their terms, so depth grows only with nesting.

    ``reciprocal`` appears only as a factor of a product. ``position`` is counted from 1.
    """

    kind: Literal["number", "constant", "name", "sum", "negative", "product", "reciprocal", "power", "call", "diff"]
    position: int
    text: str = ""
    children: tuple["Tree", ...] = ()


def walk(tree: Tree) -> Iterator[Tree]:
    """Every node, in the order of the text."""
    stack = [tree]
    while stack:
        yield (tree := stack.pop())
        stack.extend(reversed(tree.children))
