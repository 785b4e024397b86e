"""From an approximate root to a point that is proved to be one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice
from typing import Any

import flint
import sympy as sp
from flint import arb, fmpq

from derive.algebra.evaluate.balls import PRECISION, Evaluator, Number, from_fraction, midpoint, to_rational
from derive.algebra.exact.krawczyk import System
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import ZERO
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.traversal import by_name

_DENOMINATOR = 10**9
_SLACKS = (0, 1e-45, 1e-24, 1e-12)  # near a multiple root, Newton's method has fewer digits than it estimates
# Each pair takes a number to a rational and back: multiples of pi, logarithms, exponentials and square roots.
_FORMS: tuple[tuple[Any, Any], ...] = (
    (lambda x: x / arb.pi(), lambda r: r * sp.pi),
    (arb.exp, sp.log),
    (arb.log, sp.exp),
    (lambda x: x * abs(x), lambda r: sp.sign(r) * sp.sqrt(abs(r))),
)


def is_root(point: Point) -> bool:
    """True is a proof that the point solves the equations of its chart."""
    try:
        return all(point.signs(equation) == ZERO for equation in point.chart.equations)
    except Undefined:
        return False


def certified(chart: Region, near: Mapping[sp.Symbol, Number]) -> Point | None:
    """A root of the chart's equations in or just beside these balls, if one can be proved to exist.

    A small residual proves nothing: cosh(x) = 1 - 1e-200 has no root. A simple root passes Krawczyk's test. A
    multiple one must have a closed form that can be checked, or lie at a change of sign.
    """
    attempts = (point for slack in _SLACKS for point in _attempts(chart, _loosened(near, slack)))
    return next(filter(is_root, attempts), None)


def _loosened(near: Mapping[sp.Symbol, Number], slack: float) -> dict[sp.Symbol, Number]:
    with flint.ctx.workprec(PRECISION):
        return {s: x + arb(0, slack) * (x if s.is_positive else 1 + abs(x)) for s, x in near.items()}


def _attempts(chart: Region, near: Mapping[sp.Symbol, Number]) -> Iterator[Point]:
    rounded = with_rationals(near)
    for values in (rounded, near) if any(rounded[symbol] is not near[symbol] for symbol in near) else (near,):
        yield from by_krawczyk(Point(chart, values))
    with suppress(Undefined, Unsupported):
        forms = {s: form for s, value in rounded.items() if isinstance(value, arb) and (form := _closed_form(value))}
        if forms:
            yield from by_krawczyk(Point(chart.fixing(forms), {s: v for s, v in rounded.items() if s not in forms}))
    yield from _by_change_of_sign(chart, near)


def with_rationals(near: Mapping[sp.Symbol, Number]) -> dict[sp.Symbol, Number]:
    """With a short rational in place of each ball that holds one. That is only a guess."""
    return {s: value if (short := _rational_in(value)) is None else short for s, value in near.items()}


def _rational_in(ball: Number) -> fmpq | None:
    if isinstance(ball, fmpq) or not ball.is_finite() or not 1e-300 < abs(ball).abs_upper() < 1e300:
        return fmpq(0) if ball == 0 else None
    middle = midpoint(ball)
    with flint.ctx.workprec(4 * PRECISION):
        for bound in (1, 1000, _DENOMINATOR):
            guess = from_fraction(Fraction(int(middle.p), int(middle.q)).limit_denominator(bound))
            if ball.overlaps(arb(guess)) and ball.rad() * bound**2 < 1e-3:
                return guess
    return None


def _closed_form(ball: arb) -> sp.Expr | None:
    for forward, back in _FORMS:
        with flint.ctx.workprec(PRECISION):
            number = _rational_in(forward(ball))
        if number:
            return back(to_rational(number))
    return None


def by_krawczyk(point: Point) -> Iterator[Point]:
    """Points that solve as many of the equations as there are balls; the caller checks the others.

    If Krawczyk's test succeeds on the widened balls, the point is the only such solution in them.
    """
    chart, unknowns = point.chart, by_name(s for s, value in point.values.items() if isinstance(value, arb))
    if not unknowns:
        yield point
        return
    usable = [equation for equation in chart.equations if not chart.free(equation).isdisjoint(unknowns)]
    for equations in islice(combinations(usable, len(unknowns)), 10):
        system = System(equations, unknowns, chart.values)
        if box := system.contracted(system.widened(point.values), PRECISION):
            yield replace(point, values=box, zeros=equations)
            return


def _by_change_of_sign(chart: Region, near: Mapping[sp.Symbol, Number]) -> Iterator[Point]:
    """The intermediate value theorem. A formula that has a ball for its value is continuous on the ball."""
    if len(near) == 1 and isinstance(ball := next(iter(near.values())), arb):
        found = []
        with suppress(Undefined, Unsupported), flint.ctx.workprec(8 * PRECISION):
            low, high = ball.lower(), ball.upper()
            whole, below, above = (
                Evaluator(dict.fromkeys(near, x), chart.values, 8 * PRECISION) for x in (low.union(high), low, high)
            )
            changes = [e for e in chart.equations if whole(e) is not None and below(e) * above(e) < 0]
            found = [Point(chart, dict.fromkeys(near, low.union(high)), (equation,)) for equation in changes[:1]]
        yield from found
