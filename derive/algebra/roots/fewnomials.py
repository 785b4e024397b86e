"""The positive roots of a sum of few powers, whatever their degree, as x^0.437 makes it very high.

In u = log x it is a sum of exponentials. Divided by the first, its derivative has one term fewer, and between the
roots of that it is monotone (Rolle's theorem, as Laguerre used it).
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import flint
from flint import arb, fmpq

from derive.algebra.evaluate.balls import PRECISION, Number
from derive.algebra.expr.errors import TooLarge

Terms = Sequence[tuple[fmpq, Number]]  # pairs (exponent, coefficient), by rising exponent


def positive_roots(terms: Terms) -> list[arb]:
    """A tight ball round each positive root; or TooLarge, as at a multiple root."""
    with flint.ctx.workprec(2 * PRECISION):
        return [root.exp() for root in _roots(terms)]


def _roots(terms: Terms) -> list[arb]:
    signs = [_sign(coefficient) for _, coefficient in terms]
    if len(set(signs)) == 1:
        return []
    shifted = [(exponent - terms[0][0], coefficient) for exponent, coefficient in terms]

    def value(u: arb) -> arb:
        return sum((coefficient * (exponent * u).exp() for exponent, coefficient in shifted), arb(0))

    turns = _roots([(exponent, exponent * coefficient) for exponent, coefficient in shifted[1:]]) or [arb(0.137)]
    ends = [_beyond(value, turns[0], -1, signs[0]), *turns, _beyond(value, turns[-1], 1, signs[-1])]
    return [bisected(value, a.mid(), b.mid()) for a, b in pairwise(ends) if _sign(value(a)) != _sign(value(b))]


def _sign(value: Number) -> int:
    if not (value > 0 or value < 0):
        raise TooLarge("a sign cannot be told")
    return 1 if value > 0 else -1


def _beyond(value: Callable[[arb], arb], start: arb, side: int, sign: int) -> arb:
    """A point on that side of the last turning point at which the sum already has its limiting sign."""
    for doublings in range(40):
        if value(point := (start + side * 1.1 * 2**doublings).mid()) * sign > 0:
            return point
    raise TooLarge("a root is out of range")


def bisected(value: Callable[[arb], arb], low: arb, high: arb, bits: int = PRECISION) -> arb:
    """A tight ball round the one change of sign between the ends; or TooLarge, if a sign cannot be told."""
    if _sign(value(low)) == _sign(value(high)):
        raise TooLarge("there is no change of sign")
    side, width = _sign(value(low)), arb(2) ** -bits * (high - low).min(arb(1))
    while high - low > width:
        middle = (low + (high - low) * 0.4907).mid()  # off centre, so as not to land on a round root
        low, high = (middle, high) if _sign(value(middle)) == side else (low, middle)
    return low.union(high)
