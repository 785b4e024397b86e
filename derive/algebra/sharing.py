"""Identities between long formulas that are built from the same parts, proved without looking inside the parts."""

from collections.abc import Callable, Mapping

import sympy as sp

from derive.algebra.expressions import nodes, resolve, size, substitute
from derive.algebra.forms import attempt
from derive.algebra.logic import Relation
from derive.algebra.region import Region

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
    """True is a proof: what holds for any values of the parts holds for theirs."""
    known = resolve(values)
    left, right = substitute(relation.left, known), substitute(relation.right, known)
    if left == right or size(left) + size(right) < LONG:
        return bool(left == right)
    common = set(nodes(left))
    shared = [node for node in nodes(right) if node in common and size(node) >= _PART]
    for is_part in _KINDS:
        names = {node: sp.Symbol(f"part {at}", real=True) for at, node in enumerate(filter(is_part, shared))}
        gap = substitute(left, names) - substitute(right, names)
        if attempt(Region(), lambda tower, gap=gap: tower.convert(gap).top.is_zero(), gap):  # type: ignore[misc]
            return True
    return False
