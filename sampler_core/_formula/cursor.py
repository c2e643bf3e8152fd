"""A place in a formula's tokens, and the questions that the parser asks about what comes next."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from .._base import limits
from .._base.errors import ProblemError
from . import advice
from .names import Names
from .tokens import Token
from .tree import TIME

CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}


class Cursor:
    def __init__(self, field: str, stream: list[Token], names: Names) -> None:
        self.field, self.stream, self.names = field, stream, names
        self.index = self.depth = 0
        self.opened = ""  # the innermost open bracket, since inside |…| a bar closes
        self.warnings: list[str] = []

    @property
    def next(self) -> Token:
        return self.stream[self.index]

    @property
    def last(self) -> Token:
        return self.stream[self.index - 1]

    @property
    def touching(self) -> bool:
        """Whether no space lies between the last token and the next."""
        return self.next.position == self.last.end

    def take(self) -> Token:
        self.index += 1
        return self.last

    def sees(self, *symbols: str) -> bool:
        return self.next.kind == "symbol" and self.next.text in symbols

    def sees_factor(self) -> bool:
        words = ("name", "constant", "function", "command", "differential")
        opens_bars = self.sees("|") and self.opened != "|"
        return self.next.kind in words or self.sees("(", "[", "{", "√", "∛", "frac") or opens_bars

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise self.error(f"the formula is nested beyond the depth limit of {limits.FORMULA_DEPTH}.")
        yield
        self.depth -= 1

    def runs_on(self) -> bool:
        """Whether a factor follows with no space or bracket to part it from the last."""
        return self.sees_factor() and self.touching and self.last.kind != "symbol" and self.next.kind != "differential"

    def ahead(self, count: int) -> str:
        """The next few tokens, with a space between each two."""
        return " ".join(token.text for token in self.stream[self.index : self.index + count])

    def error(self, cause: str, token: Token | None = None) -> ProblemError:
        return ProblemError(self.field, cause, (token or self.next).position)

    def is_decimal_comma(self, index: int) -> bool:
        before, comma, after = self.stream[index - 1 : index + 2]
        return before.kind == after.kind == "number" and before.end == comma.position == after.position - 1

    def unexpected(self) -> ProblemError:
        """The error for a token that cannot follow a whole formula."""
        if self.sees(",") and self.is_decimal_comma(self.index):
            return self.error(advice.DECIMAL_COMMA)
        if self.sees(","):
            return self.error(
                "a comma belongs only in a function, as in max(a, b). Give each component its own formula."
            )
        if self.sees(";", "."):
            return self.error(advice.stray_character(self.next.text))
        if self.sees(")", "]", "}"):
            return self.error(f"this '{self.next.text}' closes no bracket.")
        return self.error("an operator is missing here.")

    def pass_arguments(self, token: Token) -> None:
        """Deal with a bracket after a name that looks like an argument or an index: x(t), x(0) or V(x)."""
        name, kind, timed = token.text, self.names.kinds.get(token.text), self.names.timed
        of_time = self.ahead(3) in (f"( {TIME} )", f"[ {TIME} ]")
        if of_time and timed and name in self.names.variables:
            self.index += 3
        elif not (self.sees("(") and (self.touching or of_time)) or kind is None:
            return
        elif kind == "definition":
            raise self.error(f"a definition takes no arguments. Write {name} alone, or {name}*(…) for a product.")
        elif of_time and timed:
            raise self.error(
                f"{name} is a parameter, so it does not change in time. Make it a definition, a formula in {TIME}, "
                f"and write {name} alone. For a product, write {name}*{TIME}."
            )
        elif of_time:
            self.warnings.append(
                f"{name}({TIME}) is read as {name} times {TIME}, since {TIME} is declared. "
                f"For the value of {name}, write {name} alone. For the product, write {name}*{TIME}."
            )
        elif kind == "variable" and self.ahead(3) in (f"( {TIME} -", f"( {TIME} +"):
            cause = f"a formula sees only the present state, so there are no delays. For a product, write {name}*(…)."
            if timed:
                raise self.error(cause)
            self.warnings.append(f"{name}({TIME} …) is read as a product: {cause}")
        elif index := re.fullmatch(r"\( ([0-9]+) \)", self.ahead(3)):
            self.warnings.append(
                f"{name}({index[1]}) is read as {name} times {index[1]}. For a component, write its name alone "
                f"({', '.join(self.names.variables)}). For a value at the start or from a list, use a parameter."
            )
