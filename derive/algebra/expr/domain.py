"""Where a formula is defined and real."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import nodes, substitute, symbols_of


class Guard(NamedTuple):
    """A power, or with no exponent a logarithm, noted before SymPy could cancel it, as it does x/x."""

    base: sp.Expr
    exponent: sp.Expr | None


def guards_of(*exprs: sp.Expr) -> Iterator[Guard]:
    for node in nodes(*exprs):
        if node.is_Pow:
            yield Guard(*node.args)
        elif isinstance(node, sp.log):
            yield Guard(node.args[0], None)
        elif isinstance(node, sp.sign | sp.Heaviside):
            yield Guard(node.args[0], sp.S.NegativeOne)
        elif isinstance(node, sp.tan):
            yield Guard(sp.cos(node.args[0]), sp.S.NegativeOne)


def defined(guards: Iterable[Guard], values: Mapping[sp.Symbol, sp.Expr] = {}) -> list[Relation]:
    """The conditions for the guards to be real. `values` may fix an exponent, or make a positive name zero."""
    found = []
    for base, exponent in dict.fromkeys(guards):
        sign = ">" if exponent is None else _requirement(substitute(exponent, values))
        if sign and not (symbols_of(base).isdisjoint(values) and base.is_positive):
            found.append(Relation(base, sign))
    return list(dict.fromkeys(found))


def _requirement(exponent: sp.Expr) -> str:
    if exponent.is_Rational and exponent.q % 2:
        return "!=" if exponent < 0 else ""
    return ">" if exponent.is_negative else ">="
