"""Every root of one equation in one unknown, transcendental or not, where interval arithmetic can isolate them all.

The line is cut up until each part either has no root, or is one on which the equation is monotone.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, reduce

import flint
import sympy as sp
from flint import arb, fmpq

from derive.algebra.evaluate.balls import PRECISION, Evaluator, from_fraction, signs_of
from derive.algebra.exact.krawczyk import System
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import ZERO
from derive.algebra.expr.errors import TooLarge, Undefined, Unsupported
from derive.algebra.expr.logic import Relation, Signs
from derive.algebra.expr.traversal import differentiate, nodes, resolve, substitute
from derive.algebra.roots.certify import with_rationals
from derive.algebra.roots.exclusion import fails_by_slopes, fails_throughout
from derive.algebra.roots.fewnomials import bisected
from derive.algebra.roots.intervals import INF, ONE, Interval, Ranges, add, magnitude, multiply

_WORK = 20_000  # intervals times the nodes of the formulas
_TERMS = 16
_NARROWEST = 1e-11  # relative width at which a root is taken to be multiple
_FARTHEST = 1e40
_T = sp.Symbol("distance", positive=True)


def by_isolation(chart: Region, unknown: sp.Symbol, also: Sequence[sp.Expr] = ()) -> list[Point]:
    """Points that include every root on the chart; or Unsupported, as at a multiple root or with endless roots.

    `also` are formulas that vanish on the chart. As the user wrote them, they often have tighter ranges than the
    chart's equations, in which tanh has become a quotient of exponentials.
    """
    tested = chart.where(*(Relation(equation, "==") for equation in also))
    systems = [System((equation,), (unknown,), chart.values) for equation in reversed(tested.equations)]
    pending = [Interval(0.0, INF), *([] if unknown.is_positive else [Interval(-INF, 0.0)])]
    found = [] if unknown.is_positive else [Point(chart, {unknown: fmpq(0)})]
    for _ in range(_WORK // (10 + sum(1 for _ in nodes(*tested.equations, *chart.values.values())))):
        if not pending:
            return found
        part = pending.pop()
        if fails_throughout(tested, Ranges({unknown: part}, chart.values)):
            continue
        if (roots := _if_monotone(chart, systems, part)) is not None:
            found += roots
        elif not any(
            fails_by_slopes(system, {unknown: part}) or _has_dominant_term(system, part) for system in systems
        ):
            pending += _halves(part)
    raise TooLarge("the roots cannot be separated")


def _halves(part: Interval) -> list[Interval]:
    """The one that reaches 0 or infinity is last, to be taken first: that is where the method most often fails."""
    near, far = magnitude(part)
    if near > _FARTHEST or far < 1 / _FARTHEST or far - near < _NARROWEST * near or not (halves := part.halves()):
        raise TooLarge("the roots cannot be separated")
    return sorted(halves, key=lambda half: (not half.is_bounded, 0 in half))


def _if_monotone(chart: Region, systems: Sequence[System], part: Interval) -> list[Point] | None:
    """The roots other than 0 of an equation that is continuous and strictly monotone here; None if none is."""
    for system in systems:
        (equation,), (unknown,) = system.equations, system.unknowns
        with suppress(Undefined, Unsupported):
            ((slope,),), formulas = system.jacobian
            ranges = Ranges({unknown: part}, formulas)
            ranges(equation)
            if not ranges.is_continuous or 0 in (rising := ranges(slope).signs):
                continue
            low, high = (_signs_at(chart, system, end) for end in part)
            if low == rising or high == _opposite(rising) or (0, ZERO) in ((part.low, low), (part.high, high)):
                return []
            if (low, high) == (_opposite(rising), rising):
                return [_located(chart, system, part)]
    return None


def _opposite(signs: Signs) -> Signs:
    return frozenset(-sign for sign in signs)


def _signs_at(chart: Region, system: System, end: float) -> Signs | None:
    if abs(end) == INF:
        return None
    values = dict.fromkeys(system.unknowns, from_fraction(end))
    return signs_of(Evaluator(values, chart.values)(system.equations[0]))


def _located(chart: Region, system: System, part: Interval) -> Point:
    """The one root in an interval on which the equation is monotone and changes sign."""
    (equation,), (unknown,) = system.equations, system.unknowns

    def value(x: arb) -> arb:
        return arb(Evaluator({unknown: x}, chart.values, flint.ctx.prec)(equation))

    with flint.ctx.workprec(2 * PRECISION):
        ball = bisected(value, arb(part.low), arb(part.high), 60)
        refined = system.refined({unknown: ball}, 2 * PRECISION)
        box = refined or {unknown: bisected(value, arb(part.low), arb(part.high))}
    exact = Point(chart, with_rationals(box))
    is_same = exact.is_exact and from_fraction(part.low) < exact.values[unknown] < from_fraction(part.high)
    return exact if is_same and exact.signs(equation) == ZERO else Point(chart, box, (equation,))


def _has_dominant_term(system: System, part: Interval) -> bool:
    """Whether one term of the equation outweighs all the others on a stretch that reaches infinity, or ends at 0.

    The stretch is mapped to t >= start > 1. Divided by that term, the equation is 1 plus ratios with small ranges.
    """
    near, far = magnitude(part)
    if not (start := near if far == INF else 0.999 / far if near == 0 else 0) > 1:
        return False
    position = (1 if part.high > 0 else -1) * (_T if far == INF else 1 / _T)
    with suppress(Undefined, Unsupported):
        terms = _terms(system.equations[0], system.unknowns[0], position, tuple(system.solved.items()))
        for term in (term for term in terms if _never_vanishes(term, start)):
            ratios = (_range_of_product(other / term, start) for other in terms if other is not term)
            if 0 not in reduce(add, ratios, ONE).signs:
                return True
    return False


@lru_cache(maxsize=64)
def _terms(
    equation: sp.Expr, unknown: sp.Symbol, position: sp.Expr, solved: tuple[tuple[sp.Symbol, sp.Expr], ...]
) -> tuple[sp.Expr, ...]:
    whole = substitute(substitute(equation, resolve(dict(solved))), {unknown: position})
    terms = sp.Add.make_args(substitute(whole, {sp.log(1 / _T): -sp.log(_T)}))
    return tuple(terms) if len(terms) <= _TERMS else ()


def _never_vanishes(product: sp.Expr, start: float) -> bool:
    """Whether the product is continuous and not 0 from `start` on, though it may tend to 0."""
    ranges = Ranges({_T: Interval(start, INF)}, {})
    ranges(product)
    bases = (f.base if f.is_Pow else f for f in sp.Mul.make_args(product) if not isinstance(f, sp.exp))
    return all(0 not in ranges(base).signs for base in bases) and ranges.is_continuous


def _range_of_product(product: sp.Expr, start: float) -> Interval:
    """One like t^2 exp(-t), whose logarithmic derivative is negative, lies between its first value and 0."""
    ranges = Ranges({_T: Interval(start, INF)}, {})
    if not (found := ranges(product)).is_bounded and _never_vanishes(product, start):
        rates = (differentiate(factor, _T) * _T / factor for factor in sp.Mul.make_args(product))
        if ranges(sp.Add(*rates)).high <= 0:
            return multiply(Ranges({_T: Interval(start, start)}, {})(product), Interval(0.0, 1.0))
    return found
