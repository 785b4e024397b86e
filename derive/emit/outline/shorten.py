"""The form of a formula that reads best. A common denominator is seldom that."""

import sympy as sp

from derive.algebra.expressions import nodes, size
from derive.algebra.forms import tidy
from derive.theory.abbreviations import Folding

_LARGEST, _DEEPEST = 700, 3
_WORTH_REGROUPING = 0.85


def shortened(expr: sp.Expr, fold: Folding, depth: int = 0) -> sp.Expr:
    if not (expr.is_Add or expr.is_Mul) or depth > _DEEPEST or size(expr) > 8 * _LARGEST or size(fold(expr)) < 6:
        return expr
    kept = expr.func(*(shortened(part, fold, depth + 1) for part in expr.args))
    if size(expr) > _LARGEST or (expr.is_Mul and not any(part.is_Add for part in expr.args)):
        return min(kept, expr, key=lambda option: size(fold(option)))
    options = [(kept, 1.0), (expr, 1.0), (_by_denominator(expr), 1.0), (tidy(expr), _WORTH_REGROUPING)]
    return min(options, key=lambda option: size(fold(option[0])) / option[1])[0]


def _by_denominator(expr: sp.Expr) -> sp.Expr:
    """Multiplied out once, with the terms that divide by the same sums put together."""
    groups: dict[frozenset[sp.Expr], list[sp.Expr]] = {}
    for term in (part for term in sp.Add.make_args(expr) for part in _spread(term)):
        below = frozenset(n.base for n in nodes(term) if n.is_Pow and n.base.is_Add and n.exp.is_negative)
        groups.setdefault(below, []).append(term)
    return sp.Add(*(tidy(sp.Add(*terms)) if below else sp.Add(*terms) for below, terms in groups.items()))


def _spread(term: sp.Expr) -> list[sp.Expr]:
    sums = [factor for factor in sp.Mul.make_args(term) if factor.is_Add]
    if len(sums) != 1 or not term.is_Mul:
        return [term]
    return [sp.Mul(part, *(factor for factor in term.args if factor != sums[0])) for part in sums[0].args]
