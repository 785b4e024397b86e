"""Arithmetic with eigenvalues, the only complex numbers of the claim language."""

from functools import reduce

import sympy as sp

from derive.algebra.expr.errors import Unsupported
from derive.algebra.expr.traversal import has_kind

Pair = tuple[sp.Expr, sp.Expr]


def parts_of(expr: sp.Expr) -> Pair:
    """The real and the imaginary part. Every symbol is real, and so is every formula without the imaginary unit."""
    if expr is sp.I:
        return sp.S.Zero, sp.S.One
    if not has_kind(expr, type(sp.I)):
        return expr, sp.S.Zero
    if expr.is_Add:
        real, imaginary = zip(*map(parts_of, expr.args), strict=True)
        return sp.Add(*real), sp.Add(*imaginary)
    if expr.is_Mul:
        return reduce(_times, map(parts_of, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        a, b = reduce(_times, [parts_of(expr.base)] * abs(int(expr.exp)))
        return (a, b) if expr.exp > 0 else (a / (a**2 + b**2), -b / (a**2 + b**2))
    raise Unsupported("an eigenvalue is complex here; take re() or im() of it first")


def _times(first: Pair, second: Pair) -> Pair:
    return first[0] * second[0] - first[1] * second[1], first[0] * second[1] + first[1] * second[0]
