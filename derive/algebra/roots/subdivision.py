"""Every root of one equation at the end of a long back-substitution, by subdivision in ball arithmetic.

Expanded, the equation may have a degree in the thousands. Evaluated step by step it is cheap, and most of the range
is soon ruled out because some earlier value is negative there.
"""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

import flint
import sympy as sp
from flint import arb, fmpq

from derive.algebra.evaluate.balls import PRECISION, Evaluator, signs_of
from derive.algebra.exact.krawczyk import System
from derive.algebra.exact.region import Region
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.errors import TooLarge, Undefined, Unsupported
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import by_name, symbols_of
from derive.algebra.roots.fewnomials import bisected
from derive.algebra.roots.resultants import Candidate, Candidates, NotPolynomial

_BOXES = 6_000


def by_subdivision(chart: Region, unknown: sp.Symbol) -> Candidates:
    """The roots of the chart's one equation at which its solved symbols may have the signs that they must."""
    ((slope,),), formulas = System(chart.equations, (unknown,), chart.values).jacobian
    (equation,), values = chart.equations, _in_order(chart)
    positive = [symbol for symbol in values if Relation(symbol, ">") in chart.conditions]

    def at(x: arb) -> arb:
        return arb(Evaluator({unknown: x}, formulas, flint.ctx.prec)(equation))

    def kind(box: arb) -> str:
        value = Evaluator({unknown: box}, formulas, flint.ctx.prec)
        try:
            if any(value(symbol) <= 0 for symbol in positive) or 0 not in signs_of(value(equation)):
                return "empty"
            return "open" if 0 in signs_of(value(slope)) else "monotone"
        except (Undefined, Unsupported):
            return "open"

    found: list[arb] = []
    with flint.ctx.workprec(2 * PRECISION):
        pending = [(arb(0), arb(_bound(values, positive, unknown)).abs_upper())]
        for _ in range(_BOXES):
            if not pending:
                return [Candidate({unknown: root}, chart.equations) for root in found]
            low, high = pending.pop()
            if (outcome := kind(low.union(high))) == "open":
                middle = (low + (high - low) * 0.4907).mid()
                pending += [(low, middle), (middle, high)]
            elif outcome == "monotone" and not at(low) * at(high) > 0:
                found.append(bisected(at, low, high))
    raise TooLarge("the roots cannot be separated")


def _in_order(chart: Region) -> dict[sp.Symbol, sp.Expr]:
    """Each value after those that it mentions."""
    needs = {symbol: by_name(symbols_of(value) & chart.values.keys()) for symbol, value in chart.solved}
    return {symbol: chart.values[symbol] for symbol in TopologicalSorter(needs).static_order()}


def _bound(values: Mapping[sp.Symbol, sp.Expr], positive: Sequence[sp.Symbol], unknown: sp.Symbol) -> fmpq:
    """A number beyond which one of the first positive values is negative, by Cauchy's bound on roots."""

    def work(tower: Tower) -> fmpq:
        for symbol in positive:
            value = tower.convert(symbol)
            if [g.expr for g in tower.present(*value)] == [unknown] and value.top.leading_coefficient() < 0:
                return 1 + max(abs(c / poly.leading_coefficient()) for poly in value for c in poly.coeffs())
        raise NotPolynomial

    if not unknown.is_positive:
        raise NotPolynomial
    return Tower(values, (), len(values) + 6, 10_000).run(work)
