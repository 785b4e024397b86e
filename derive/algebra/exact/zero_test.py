"""Proofs that a formula is exactly 0 at a point that is known only by balls round it.

A ball can show that a number is not 0, but never that it is. That has to follow from formulas which are known to
vanish at the point. The method is dynamic evaluation (Della Dora, Dicrescenzo and Duval): Euclid's algorithm on a
triangular set of polynomials, in which the balls choose the factor that the point belongs to.
"""

from collections.abc import Iterable
from math import prod

from flint import fmpq

from derive.algebra.evaluate.balls import Evaluator, signs_of
from derive.algebra.exact.polynomials import Poly
from derive.algebra.exact.pseudo_division import initial
from derive.algebra.exact.ring import Generator
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.errors import TooLarge

_WORK = 30_000_000  # bits written, in all the divisions together


class ZeroTest:
    """`zeros` are polynomials that vanish at the point which `value` evaluates at.

    `links` holds, for some generators, a polynomial that vanishes at the point and has that generator as its main
    one. The leading coefficient of a link does not vanish there, so dividing by it keeps a polynomial zero or
    non-zero. Use it with FLINT's working precision set to that of `value`.
    """

    def __init__(self, tower: Tower, value: Evaluator, zeros: Iterable[Poly]) -> None:
        self.tower, self.value, self.work = tower, value, 0
        self.links: dict[int, Poly] = {}
        relations = [generator.relation for generator in tower.generators.values() if generator.relation is not None]
        for poly in (*relations, *sorted(zeros, key=lambda poly: (len(tower.present(poly)), len(poly)))):
            self._learn(poly)

    def vanishes(self, poly: Poly) -> bool:
        """True is a proof that the polynomial is 0 at the point."""
        if self._is_nonzero(poly):
            return False
        poly = self._reduced(poly)
        if poly.is_constant():
            return bool(poly.is_zero())
        main = self._main(poly)
        return self._has_zero_coefficients(poly, main) or (main.index in self.links and self._shares_root(poly, main))

    def _has_zero_coefficients(self, poly: Poly, main: Generator) -> bool:
        return all(map(self.vanishes, self.tower.coefficients(poly, main).values()))

    def _shares_root(self, poly: Poly, main: Generator) -> bool:
        """With G the greatest common divisor of the polynomial and the link G H: where H is not 0, G is."""
        link = self.links[main.index]
        divisor, rest = link, self._trimmed(poly, main)
        while rest is not None and not rest.is_zero():
            divisor, rest = rest, self._trimmed(self._reduced(self._divided(divisor, rest, main)[1], main), main)
        return rest is not None and self._is_nonzero(self._divided(link, divisor, main)[0])

    def _learn(self, poly: Poly) -> None:
        """Add a polynomial that vanishes at the point. Leaving one out is always sound."""
        factors = [factor for factor, _ in self.tower.factor(self._reduced(poly))[1] if not self._is_nonzero(factor)]
        if not factors:
            return
        main = self._main(poly := prod(factors))
        if (trimmed := self._trimmed(poly, main)) is None:
            return
        if trimmed != poly:
            self._learn(trimmed)
            return
        earlier, self.links[main.index] = self.links.get(main.index), poly
        if earlier is not None:
            self._learn(earlier)

    def _trimmed(self, poly: Poly, main: Generator) -> Poly | None:
        """Without the leading terms that vanish at the point; None if that cannot be told of one."""
        while not poly.is_zero() and not self._is_nonzero(lead := initial(self.tower, poly, main)):
            if not self.vanishes(lead):
                return None
            poly = poly - lead * main.poly ** poly.degrees()[main.index]
        return poly

    def _reduced(self, poly: Poly, below: Generator | None = None) -> Poly:
        """The remainder by each link in turn, or only by those under a generator."""
        for main in sorted((self.tower.generators[index] for index in self.links), key=_rank, reverse=True):
            if below is None or _rank(main) < _rank(below):
                poly = self._divided(poly, self.links[main.index], main)[1]
        return poly if poly.is_zero() else poly / poly.leading_coefficient()

    def _divided(self, poly: Poly, divisor: Poly, main: Generator) -> tuple[Poly, Poly]:
        """The pseudo-quotient q and remainder r: q divisor + r is poly times a power of the divisor's initial."""
        tower, quotient = self.tower, 0 * poly
        degree, lead = divisor.degrees()[main.index], initial(tower, divisor, main)
        while not poly.is_zero() and (excess := poly.degrees()[main.index] - degree) >= 0:
            self.work += len(poly) * len(divisor) * (64 + poly.leading_coefficient().height_bits()) // 8
            if self.work > _WORK:
                raise TooLarge("the polynomials of a zero test grow too large")
            term = initial(tower, poly, main) * main.poly**excess
            if lead.is_constant():
                quotient, poly = quotient + term / lead, poly - tower.times(term / lead, divisor)
            else:
                quotient, poly = quotient * lead + term, tower.times(poly, lead) - tower.times(term, divisor)
        return quotient, poly

    def _main(self, poly: Poly) -> Generator:
        return max(self.tower.present(poly), key=_rank)

    def _is_nonzero(self, poly: Poly) -> bool:
        if poly.is_constant():
            return not poly.is_zero()
        values = [(generator.index, self.value(generator.expr)) for generator in self.tower.present(poly)]
        terms = (
            number * prod(value for at, value in values for value in _power(value, int(powers[at])))
            for powers, number in poly.terms()
        )
        return 0 not in signs_of(sum(terms, fmpq(0)))


def _power(value: fmpq, exponent: int) -> list[fmpq]:
    """Factors whose product is the power. Arb's own power of a ball round 0 is not finite."""
    return [value] * exponent if exponent < 2 or 0 in signs_of(value) else [value**exponent]


def _rank(generator: Generator) -> tuple[bool, int]:
    """Constants come lowest, and otherwise a generator comes above those that it was built from."""
    return bool(generator.symbols), -generator.index
