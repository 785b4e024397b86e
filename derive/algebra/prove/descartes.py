"""Descartes' rule of signs, for coefficients whose signs are only partly known."""

from collections.abc import Sequence
from math import gcd

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import attempt, essential, neat
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.logic import Relation, Signs
from derive.algebra.prove.signs import signs_on


def in_one_power(expr: sp.Expr, symbol: sp.Symbol, region: Region) -> tuple[sp.Rational, list[sp.Expr]] | None:
    """The greatest k for which the numerator is a polynomial in symbol^k, and its coefficients from the top down."""

    def work(tower: Tower) -> tuple[sp.Rational, list[sp.Expr]] | None:
        top = tower.convert(expr).top
        involved = [generator for generator in tower.present(top) if symbol in generator.symbols]
        if len(involved) != 1 or involved[0].kind != "symbol":
            return None
        found = tower.coefficients(top, involved[0])
        step = gcd(*found) if symbol.is_positive else 1
        if max(found) > 50 * step:
            return None
        powers = range(max(found), -1, -step)
        parts = [neat(tower, tower.whole(found[k])) if k in found else sp.S.Zero for k in powers]
        return sp.Rational(step, involved[0].order), parts

    return attempt(region, work, expr)


def most_changes(signs: Sequence[Signs]) -> int:
    """The most changes of sign that a sequence with these possible signs can have."""
    ending = {0: 0}  # by the last sign that was not 0
    for options in signs:
        moves = [(sign or last, n + (sign * last < 0)) for last, n in ending.items() for sign in options]
        ending = {last: max(n for other, n in moves if other == last) for last, _ in moves}
    return max(ending.values())


def positive_roots(equation: sp.Expr, root: sp.Symbol, region: Region) -> tuple[int | None, tuple[Relation, ...]]:
    """A bound on the number of positive roots, or None; and, if the bound is 1, the condition for that root to exist.

    The bound is the most changes of sign that the coefficients can have. With at most one, there is a root exactly if
    the first and last coefficients differ in sign, provided that neither is 0.
    """
    found = in_one_power(equation, root, region) if root.is_positive else None
    if found is None:
        return None, ()
    coefficients = found[1]
    most = most_changes([signs_on(part, region) for part in coefficients])
    condition = essential(Relation(-coefficients[0] * coefficients[-1], ">"), region) if most == 1 else None
    return most, (condition,) if condition else ()
