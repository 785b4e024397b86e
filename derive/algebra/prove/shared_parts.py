"""Identities between long formulas that are built from the same parts, proved without looking inside the parts."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import sympy as sp
from flint import fmpq

from derive.algebra.evaluate.balls import Evaluator, signs_of
from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import attempt
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import by_name, nodes, resolve, size, substitute, symbols_of

LONG = 2_000
_PART = 12
# SymPy merges a sum into a sum and a product into a product, so which parts survive whole is a matter of trial.
_KINDS: tuple[Callable[[sp.Expr], bool], ...] = (
    lambda node: True,
    lambda node: not node.is_Add,
    lambda node: not node.is_Mul,
    lambda node: not (node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_positive)),
)


def is_identity_in_parts(relation: Relation, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """True is a proof that the sides are equal, with `values` put in.

    Each long subformula that both sides contain becomes a free symbol. An identity for all values of those symbols
    holds for the values that the subformulas take.
    """
    known = resolve(values)
    left, right = substitute(relation.left, known), substitute(relation.right, known)
    if left == right or size(left) + size(right) < LONG:
        return bool(left == right)
    common = set(nodes(left))
    shared = [node for node in nodes(right) if node in common and size(node) >= _PART]
    for is_part in _KINDS:
        names = {node: sp.Symbol(f"part {at}", real=True) for at, node in enumerate(filter(is_part, shared))}
        gap = substitute(left, names) - substitute(right, names)
        if _is_zero(gap):
            return True
    return False


def _is_zero(gap: sp.Expr) -> bool:
    """True is a proof that the formula is identically 0. One evaluation comes first, to spare the algebra."""
    values = {symbol: fmpq(k + 3, 2 * k + 7) for k, symbol in enumerate(by_name(symbols_of(gap)))}
    with suppress(Undefined, Unsupported):
        if 0 not in signs_of(Evaluator(values)(gap)):
            return False
    return bool(attempt(Region(), lambda tower: tower.convert(gap).top.is_zero(), gap))
