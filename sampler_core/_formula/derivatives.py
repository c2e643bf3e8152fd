"""Exact derivatives of a graph.

SymPy differentiates each elementary function, and the chain rule joins them in reverse order.
Handing SymPy a whole formula would let it rewrite it (exp(x - 800.0) becomes 0·exp(x) in floating
point), and its second derivatives swell with nesting, where these grow in proportion to the graph.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

from .graph import Node, Value, ancestors, apply


def gradient(output: Value, variables: Sequence[Node]) -> list[Value]:
    """∂output/∂variable, for each variable."""
    nodes = ancestors([output])
    varying: set[Value] = set(variables)
    for node in nodes:
        if any(argument in varying for argument in node.arguments):
            varying.add(node)
    adjoint: dict[Value, Value] = {output: 1.0}
    for node in reversed(nodes):
        for place, argument in enumerate(node.arguments):
            if argument in varying:
                adjoint[argument] = adjoint.get(argument, 0.0) + adjoint[node] * _partial(node, place)
    return [adjoint.get(variable, 0.0) for variable in variables]


def _partial(node: Node, place: int) -> Value:
    a, b = node.arguments[0], node.arguments[-1]
    match node.operation, place:
        case ("add", _) | ("subtract", 0):
            return 1.0
        case ("negative", _) | ("subtract", 1):
            return -1.0
        case "multiply", _:
            return node.arguments[1 - place]
        case "divide", 0:
            return apply("divide", 1.0, b)
        case "divide", 1:
            return apply("negative", apply("divide", node, b))
        case "power", 0:
            return b * apply("power", a, apply("subtract", b, 1.0))
        case "power", 1:
            return node * apply("log", a)
    return _substitute(_elementary_derivative(node.operation), a)


@cache
def _elementary_derivative(function: str) -> Any:
    import sympy  # slow to import, and polynomials never need it

    u = sympy.Symbol("u")
    value = sympy.log(u, 10) if function == "log10" else getattr(sympy, function.replace("arc", "a"))(u)
    return sympy.diff(value, u)


def _substitute(expression: Any, u: Value) -> Value:
    if expression.is_Symbol:
        return u
    if expression.is_number:
        return float(expression)
    name = type(expression).__name__
    operation = {"Add": "add", "Mul": "multiply", "Pow": "power"}.get(name, name)
    arguments = [_substitute(argument, u) for argument in expression.args]
    if len(arguments) == 1:
        return apply(operation, *arguments)
    return reduce(lambda a, b: apply(operation, a, b), arguments)
