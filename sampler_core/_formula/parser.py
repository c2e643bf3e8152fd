"""A recursive-descent parser for formulas as mathematicians type them.

    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/" | nothing) signed)*
    signed  = ("+" | "-") signed | power
    power   = atom (superscript | "^" signed)?
    atom    = number | name | function "(" sum ")" | "(" sum ")"

Where readers would disagree, as on ``1/2x`` and ``e^2x``, it asks for brackets.
"""

from collections.abc import Collection, Mapping

from .._base import limits
from .._base.errors import ProblemError
from .tokens import Token, tokens
from .tree import TIME, Tree


def parse(field: str, text: str, names: Collection[str], warnings: list[str] | None = None) -> Tree:
    """The tree of ``text``, in which only the declared ``names`` and the whitelist may appear."""
    if len(text) > limits.FORMULA_LENGTH:
        raise ProblemError(field, f"{len(text):,} characters is over the length limit of {limits.FORMULA_LENGTH:,}.")
    parser = _Parser(
        field,
        list(tokens(field, text, names)),
        names if isinstance(names, Mapping) else dict.fromkeys(names, "variable"),
    )
    if len(parser.stream) == 1:
        raise parser.error("the formula is empty. Write 0 for nothing.")
    tree = parser.sum()
    if parser.next.kind != "end":
        raise parser.error("this ')' closes no bracket." if parser.next.text == ")" else "an operator is missing here.")
    return tree


class _Parser:
    def __init__(self, field: str, stream: list[Token], names: Mapping[str, str]) -> None:
        self.field, self.stream, self.names = field, stream, names
        self.index = self.depth = 0

    @property
    def next(self) -> Token:
        return self.stream[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.stream[self.index - 1]

    def sees(self, *symbols: str) -> bool:
        return self.next.kind == "symbol" and self.next.text in symbols

    def sees_factor(self) -> bool:
        return self.next.kind in ("name", "constant", "function") or self.sees("(")

    def error(self, cause: str, token: Token | None = None) -> ProblemError:
        return ProblemError(self.field, cause, (token or self.next).position)

    def sum(self) -> Tree:
        terms = [self.product()]
        while self.sees("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.text == "+" else Tree("negative", sign.position, children=(term,)))
        return terms[0] if len(terms) == 1 else Tree("sum", terms[0].position, children=tuple(terms))

    def product(self) -> Tree:
        factors = [self.signed()]
        while self.sees("*", "/") or self.sees_factor():
            if self.sees("/"):
                factors.append(Tree("reciprocal", self.take().position, children=(self.signed(),)))
                continue
            if self.sees("*"):
                self.take()
            elif factors[-1].kind == "reciprocal":
                raise self.error("this is ambiguous: a/bc may mean (a/b)c or a/(bc). Add brackets.")
            factors.append(self.signed())
        return factors[0] if len(factors) == 1 else Tree("product", factors[0].position, children=tuple(factors))

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise self.error(f"the formula is nested beyond the depth limit of {limits.FORMULA_DEPTH}.")
        if self.sees("+", "-"):
            sign, tree = self.take(), self.signed()
            if sign.text == "-":
                tree = Tree("negative", sign.position, children=(tree,))
        else:
            tree = self.power()
        self.depth -= 1
        return tree

    def power(self) -> Tree:
        base = self.atom()
        if self.next.kind == "raised":
            raised = self.take()
            exponent = Tree("number", raised.position, raised.text)
            return Tree("power", raised.position, children=(base, exponent))
        if not self.sees("^"):
            return base
        caret, exponent = self.take(), self.signed()
        last = self.stream[self.index - 1]
        touching = self.next.position == last.position + len(last.text) and last.text != ")"
        if base.kind in ("number", "constant") and self.sees_factor() and touching:
            raise self.error("this is ambiguous: e^ab may mean e^(ab) or (e^a)b. Add brackets.")
        return Tree("power", caret.position, children=(base, exponent))

    def atom(self) -> Tree:
        token = self.next
        if token.kind == "number" or token.kind == "name" or token.kind == "constant":
            self.take()
            of_time = [after.text for after in self.stream[self.index : self.index + 3]] == ["(", TIME, ")"]
            if of_time and TIME not in self.names and self.names.get(token.text) == "variable":
                self.index += 3
            return Tree(token.kind, token.position, token.text)
        if token.kind == "function":
            self.take()
            if not self.sees("("):
                raise self.error(f"{token.text} needs its argument in brackets, as in {token.text}(x)^2.")
            if token.text == "diff":
                return self.derivative(token)
            return Tree("call", token.position, token.text, (self.bracketed(),))
        if self.sees("("):
            return self.bracketed()
        found = "the formula ends" if token.kind == "end" else f"found '{token.text}'"
        raise self.error(f"{found} where a number, a name or '(' should be.")

    def derivative(self, token: Token) -> Tree:
        self.take()
        inside = self.sum()
        rest = self.stream[self.index : self.index + 3]
        if [after.text for after in rest[::2]] != [",", ")"] or rest[1].kind != "name":
            raise self.error("diff takes a formula and a name, as in diff(x^2, x).")
        if self.names.get(rest[1].text) == "definition":
            raise self.error(
                "diff differentiates by a variable, a parameter or the time, not by a definition.", rest[1]
            )
        self.index += 3
        return Tree("diff", token.position, children=(inside, Tree("name", rest[1].position, rest[1].text)))

    def bracketed(self) -> Tree:
        opening, tree = self.take(), self.sum()
        if self.next.kind == "end":
            raise self.error("this '(' is never closed.", opening)
        if not self.sees(")"):
            raise self.error("an operator is missing here.")
        self.take()
        return tree
