"""Check a function's arguments. Languages differ on their order, so what could be misread is refused."""

from . import advice
from .cursor import Cursor
from .functions import FUNCTIONS
from .tokens import Token
from .tree import TIME, Tree

_SECOND_ARGUMENT = {
    "log": " For another base b, write log(x)/log(b).",
    "atan": " For the angle of the point (x, y), write atan2(y, x).",
}


def call(cursor: Cursor, token: Token, arguments: list[Tree], commas: list[int]) -> Tree:
    """The tree of a call. ``commas`` are the indices of the tokens between its arguments."""
    name = token.text
    usual = ("V", "x") if name == "diff" else FUNCTIONS[name].arguments
    if name == "heaviside" and len(arguments) == 2 and _number(arguments[1]) in (0, 0.5, 1):  # its value at 0
        return Tree("call", token.position, name, tuple(arguments))
    if len(arguments) > len(usual):
        for index in filter(cursor.is_decimal_comma, commas):
            hint = " Between arguments, put a space after the comma." * (name in ("min", "max"))
            raise cursor.error(advice.DECIMAL_COMMA + hint, cursor.stream[index])
    if len(arguments) != len(usual) and not (name in ("min", "max") and len(arguments) > 2):
        count = ("one argument", "two arguments", "three arguments")[len(usual) - 1]
        hint = " For a second derivative, write diff(diff(V, x), x)." if name == "diff" and len(arguments) > 2 else ""
        cause = f"{name} takes {count}, as in {name}({', '.join(usual)}).{_SECOND_ARGUMENT.get(name, hint)}"
        raise cursor.error(cause, token)
    if name != "diff":
        return Tree("call", token.position, name, tuple(arguments))
    inside, by = arguments
    kinds = cursor.names.kinds
    if by.kind != "name" or kinds.get(by.text) == "definition":
        what = "a definition" if by.kind == "name" else "a formula"
        raise cursor.error(f"diff differentiates by a variable, a parameter or the time, not by {what}.", token)
    if by.text == TIME and cursor.names.timed and inside.kind == "name" and kinds.get(inside.text) == "variable":
        cause = f"diff holds the state fixed, so this would be 0. For the rate of {inside.text}, write out its drift."
        raise cursor.error(cause, token)
    return Tree("diff", token.position, children=(inside, by))


def _number(tree: Tree) -> float | None:
    return float(tree.text) if tree.kind == "number" else None
