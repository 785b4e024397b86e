"""Back-substitution without expansion, for equations whose closed form is too long to be of use (Kron's tearing)."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive.algebra.exact.pivots import isolate
from derive.algebra.exact.pseudo_division import live_factors
from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import attempt, full_size, neat
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.functions import power
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import size, symbols_of


class Step(NamedTuple):
    """The equation holds exactly where the conditions do and the symbol has this value."""

    equation: sp.Expr
    symbol: sp.Symbol
    value: sp.Expr
    conditions: tuple[Relation, ...]
    is_plain: bool  # whether it took no root or logarithm of an unknown
    is_clean: bool  # whether it divides only by what holds no unknown and has a known sign


def steps_for(equation: sp.Expr, unknowns: Sequence[sp.Symbol], region: Region) -> list[Step]:
    """Each way to solve the equation for one unknown that divides by nothing which an unknown can make zero."""
    own = tuple(symbol for symbol in unknowns if symbol in symbols_of(equation))
    return _steps_for(equation, own, region)


@lru_cache(maxsize=4096)
def _steps_for(equation: sp.Expr, unknowns: tuple[sp.Symbol, ...], region: Region) -> list[Step]:
    def work(tower: Tower) -> list[Step]:
        factors = live_factors(tower, top) if not (top := tower.convert(equation).top).is_zero() else []
        factors = [factor for factor in factors if not tower.symbols(factor).isdisjoint(unknowns)]
        steps = []
        for symbol in unknowns if len(factors) == 1 else ():
            found = isolate(tower, factors[0], symbol, invert=True)
            if found and all(tower.symbols(f).isdisjoint(unknowns) for f in live_factors(tower, found.pivot)):
                value = power(neat(tower, found.value), found.exponent)
                is_plain = found.depth == 0 or symbols_of(value).isdisjoint(unknowns)
                is_clean = tower.is_nonzero(found.pivot) and tower.symbols(found.pivot).isdisjoint(unknowns)
                steps.append(Step(equation, symbol, value, tuple(found.relations(tower)), is_plain, is_clean))
        return steps

    return attempt(region, work, equation) or []


def tear(steps: Sequence[Step], equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[Step]:
    """Steps in an order in which they can be taken, once the unknowns that none of them gives are known.

    Finding the fewest such unknowns is NP-hard, so each is chosen as the one that unlocks the most steps, and
    then as the one whose steps are cleanest and leave the shortest equations.
    """
    needs = {equation: symbols_of(equation).intersection(unknowns) for equation in equations}
    steps = sorted(steps, key=lambda step: (not step.is_plain, not step.is_clean, size(step.value)))
    order = _unlocked(steps, needs, ())
    known = {step.symbol for step in order}

    def cost(more: list[Step]) -> tuple[int, int, int]:
        values, used = {s.symbol: s.value for s in (*order, *more)}, {s.equation for s in (*order, *more)}
        left = sp.Tuple(*(equation for equation in equations if equation not in used))
        return -len(more), sum(not step.is_clean for step in more), full_size(left, values)

    while pending := [symbol for symbol in unknowns if symbol not in known]:
        options = [(symbol, _unlocked(steps, needs, {*known, symbol})) for symbol in pending]
        symbol, more = min(options, key=lambda option: cost(option[1]))
        order += more
        known |= {symbol, *(step.symbol for step in more)}
    return order


def _unlocked(
    steps: Sequence[Step], needs: Mapping[sp.Expr, frozenset[sp.Symbol]], given: Collection[sp.Symbol]
) -> list[Step]:
    """The steps that can be taken one after another, starting from the given unknowns."""
    known, order = set(given), []
    while step := next((step for step in steps if needs[step.equation] - known == {step.symbol}), None):
        known.add(step.symbol)
        order.append(step)
    return order
