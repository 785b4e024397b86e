"""Derivatives across the kinks of abs, min and max.

Such a derivative holds step functions. On the edge of a step it has a value only if its two sides agree, as those
of v*abs(v) do at v = 0.
"""

from collections.abc import Collection

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import tidy
from derive.algebra.expr.logic import Logic, Relation, any_of
from derive.algebra.expr.traversal import has_kind, nodes, substitute, symbols_of
from derive.algebra.prove.signs import is_empty


def _steps(*exprs: sp.Expr) -> list[sp.Expr]:
    stepped = (expr for expr in exprs if has_kind(expr, sp.sign, sp.Heaviside))
    return [node for node in nodes(*stepped) if isinstance(node, sp.sign | sp.Heaviside)]


def _orientation(step: sp.Expr, edge: sp.Expr) -> int:
    """1 or -1 if the step's argument is a positive or a negative multiple of the edge, and otherwise 0."""
    ratio = tidy(step.args[0] / edge)
    return int(sp.sign(ratio)) if ratio.is_Rational else 0


def edges(*exprs: sp.Expr) -> list[sp.Expr]:
    """The formulas at whose zeros these ones may jump. Of several multiples of one, the first stands for all."""
    found: list[sp.Expr] = []
    for step in _steps(*exprs):
        found += [] if any(_orientation(step, edge) for edge in found) else [step.args[0]]
    return found


def beside(expr: sp.Expr, edge: sp.Expr, side: int = 1) -> sp.Expr:
    """The formula as it is where the edge has this sign."""
    signs = {step: side * _orientation(step, edge) for step in _steps(expr)}
    return substitute(expr, {step: step.func(sp.Integer(sign)) for step, sign in signs.items() if sign})


def continuity(expr: sp.Expr, moving: Collection[sp.Symbol] | None = None) -> list[Logic]:
    """For each edge, or each that the `moving` symbols can cross: the point is off it, or the formula has no jump."""
    found: list[Logic] = []
    for edge in edges(expr):
        if moving is None or not symbols_of(edge).isdisjoint(moving):
            smooth = Relation(beside(expr, edge, 1), "==", beside(expr, edge, -1))
            can_be_smooth = not is_empty(Region().where(Relation(edge, "=="), smooth))
            found.append(any_of([Relation(edge, "!="), *[smooth] * can_be_smooth]))
    return found
