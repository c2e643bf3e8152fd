"""Split the right side of dx = f dt + s dW into what multiplies each differential."""

from collections.abc import Collection, Sequence

from .._base.errors import ProblemError
from .tree import Tree, walk

_NOISE_LEVEL = ("eps", "epsilon", "ε")


def coefficients(field: str, tree: Tree, undeclared: Collection[str]) -> dict[str, Tree]:
    """A factor √ε before a noise is left out, unless ε is declared: the samplers put it there themselves."""
    level = [name for name in _NOISE_LEVEL if name in undeclared]
    terms: dict[str, list[Tree]] = {}
    for name, negative, factors in _terms(field, tree):
        term = _product(factors if name == "dt" else _without_level(factors, level))
        terms.setdefault(name, []).append(Tree("negative", term.position, children=(term,)) if negative else term)
    return {
        name: parts[0] if len(parts) == 1 else Tree("sum", 1, children=tuple(parts)) for name, parts in terms.items()
    }


def _terms(field: str, tree: Tree) -> list[tuple[str, bool, list[Tree]]]:
    """For each term: its differential, whether it is subtracted, and its other factors."""
    if tree.kind == "differential":
        return [(tree.text, False, [])]
    holders = [child for child in tree.children if any(part.kind == "differential" for part in walk(child))]
    if not holders:
        cause = "this term has no dt or dW. Write dx = (a + b) dt + s dW, with brackets around a sum."
        raise ProblemError(field, cause, tree.position)
    if tree.kind == "sum":
        return [term for child in tree.children for term in _terms(field, child)]
    if tree.kind == "negative":
        return [(name, not negative, factors) for name, negative, factors in _terms(field, holders[0])]
    if tree.kind != "product" or len(holders) > 1:
        cause = "each term must be a formula times one dt or one dW. dW has its √dt already, so leave that out."
        raise ProblemError(field, cause, tree.position)
    place = tree.children.index(holders[0])
    before, after = tree.children[:place], tree.children[place + 1 :]
    return [(name, negative, [*before, *factors, *after]) for name, negative, factors in _terms(field, holders[0])]


def _without_level(factors: Sequence[Tree], level: Collection[str]) -> list[Tree]:
    for place, factor in enumerate(factors):
        if factor.kind == "call" and factor.text == "sqrt":
            inside = factor.children[0].children if factor.children[0].kind == "product" else factor.children
            rest = [part for part in inside if not (part.kind == "name" and part.text in level)]
            if len(rest) == len(inside) - 1:
                root = [factor._replace(children=(_product(rest),))] if rest else []
                return [*factors[:place], *root, *factors[place + 1 :]]
    return list(factors)


def _product(factors: Sequence[Tree]) -> Tree:
    if not factors or factors[0].kind == "reciprocal":
        factors = [Tree("number", 1, "1"), *factors]
    return factors[0] if len(factors) == 1 else Tree("product", factors[0].position, children=tuple(factors))
