"""Solving one equation for one symbol, where that needs no more than a division, a root or a logarithm."""

from typing import NamedTuple

import sympy as sp

from derive.algebra.exact.polynomials import Poly
from derive.algebra.exact.ring import NONNEGATIVE, POSITIVE, Generator, Quotient
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.functions import power
from derive.algebra.expr.logic import Relation, Sign


class Isolated(NamedTuple):
    """Where `pivot` is not 0, the equation holds exactly if the conditions do and symbol = value^exponent."""

    value: Quotient
    exponent: sp.Rational
    pivot: Poly
    conditions: tuple[tuple[Quotient, Sign], ...] = ()
    depth: int = 0  # the number of functions that were inverted

    def formula(self, tower: Tower) -> sp.Expr:
        return power(tower.factored(self.value), self.exponent)

    def relations(self, tower: Tower) -> list[Relation]:
        return [Relation(tower.factored(value), sign) for value, sign in self.conditions]


def isolate(tower: Tower, poly: Poly, symbol: sp.Symbol, invert: bool) -> Isolated | None:
    """Solve poly = 0 for the symbol, if it occurs in one power of one generator or in two products of powers.

    Without `invert`, only an equation that is linear in the symbol (or in its root) is solved.
    """
    involved = [generator for generator in tower.present(poly) if symbol in generator.symbols]
    if len(involved) != 1:
        return _by_logarithms(tower, poly, symbol, involved) if invert and involved else None
    generator = involved[0]
    degree = int(poly.degrees()[generator.index])
    if not invert and (degree > 1 or generator.kind != "symbol"):
        return None
    pivot, rest = divmod(poly, generator.poly**degree)
    if rest.degrees()[generator.index] > 0:
        return None
    value, unsigned = tower.quotient(-rest, pivot), generator.signs <= NONNEGATIVE
    if degree % 2 == 0 and not unsigned:
        return None
    conditions: tuple[tuple[Quotient, Sign], ...] = (
        ((value, ">="),) if unsigned and (degree > 1 or generator.order > 1 or generator.kind != "symbol") else ()
    )
    if generator.kind == "symbol":
        return Isolated(value, sp.Rational(generator.order, degree), pivot, conditions, int(degree > 1))
    inner = _inverse(tower, generator, value) if degree == 1 else None
    return _deeper(tower, inner, symbol, pivot, ((value, ">"),) if generator.kind == "exp" else conditions)


def _inverse(tower: Tower, generator: Generator, value: Quotient) -> Quotient | None:
    """An equation in the generator's argument that says generator = value."""
    if generator.argument is None or (generator.kind == "exp" and value.top.is_zero()):
        return None
    if generator.kind == "root":
        return tower.subtract(generator.argument, tower.raised(value, generator.order))
    if generator.kind == "exp":
        return tower.subtract(generator.argument, tower.multiply(tower.constant(generator.order), tower.log(value)))
    if generator.kind == "log" and len(signs := tower.signs(generator.argument) - {0}) == 1:
        return tower.subtract(generator.argument, tower.multiply(tower.constant(min(signs)), tower.exp(value)))
    return None


def _by_logarithms(tower: Tower, poly: Poly, symbol: sp.Symbol, involved: list[Generator]) -> Isolated | None:
    """For a k^alpha = b k: two products of powers, whose logarithms are linear in log k."""
    if any(g.signs != POSITIVE for g in involved) or all(g.kind != "exp" for g in involved):
        return None
    indices = {generator.index for generator in involved}
    products = {tuple(n if at in indices else 0 for at, n in enumerate(powers)) for powers in poly.monoms()}
    if len(products) != 2:
        return None
    second, first = (tower.context.term(1, powers) for powers in sorted(products))
    pivot, rest = divmod(poly, first)
    value = tower.quotient(-rest / second, pivot)
    inner = tower.subtract(tower.log(tower.quotient(first, second)), tower.log(value))
    return _deeper(tower, inner, symbol, pivot, ((value, ">"),))


def _deeper(
    tower: Tower, inner: Quotient | None, symbol: sp.Symbol, pivot: Poly, conditions: tuple[tuple[Quotient, Sign], ...]
) -> Isolated | None:
    """Solve the equation that is left once a function is inverted, and add the outer pivot and conditions."""
    found = isolate(tower, inner.top, symbol, True) if inner else None
    if found is None:
        return None
    return found._replace(pivot=pivot * found.pivot, conditions=conditions + found.conditions, depth=found.depth + 1)
