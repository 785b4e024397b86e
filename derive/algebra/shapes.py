"""What can be asked of a polynomial without knowing what its generators stand for. Each answer is worked out once.

The charts of a place meet the same polynomials again and again. FLINT's cannot be hashed, so one is known by its
identity, and failing that by its text.
"""

from itertools import compress

from flint import fmpq

from derive.algebra.factoring import Factors, Poly, factorise
from derive.algebra.logic import ANY_SIGN, SIGNS, Signs, multiply_signs, power_signs

_ROOM = 150_000  # terms that are remembered, in all


class Shape:
    """`indices` are those of the generators that occur."""

    __slots__ = ("_factors", "_signs", "indices", "poly", "text")

    def __init__(self, poly: Poly, text: str) -> None:
        self.poly, self.text = poly, text
        degrees = poly.degrees() if len(poly) else ()
        self.indices = tuple(compress(range(len(degrees)), degrees))
        self._factors: tuple[fmpq, Factors] | None = None
        self._signs: dict[tuple[Signs, ...], Signs] = {}

    def factors(self) -> tuple[fmpq, Factors]:
        """The shortest first."""
        if self._factors is None:
            content, found = factorise(self.poly)
            pairs = sorted(((shape(f), n) for f, n in found), key=lambda pair: (len(pair[0].poly), pair[0].text))
            self._factors = content, [(factor.poly, power) for factor, power in pairs]
        return self._factors

    def signs(self, given: tuple[Signs, ...]) -> Signs:
        """The signs that it may take, term by term, where its generators have these."""
        if given not in self._signs:
            self._signs[given] = self._by_terms(given)
        return self._signs[given]

    def _by_terms(self, given: tuple[Signs, ...]) -> Signs:
        doubtful = [(at, signs) for at, signs in zip(self.indices, given, strict=True) if signs != SIGNS[">"]]
        ups = [number > 0 for number in self.poly.coeffs()]
        if not doubtful:
            return SIGNS[">"] if ups and all(ups) else SIGNS["<"] if ups and not any(ups) else ANY_SIGN
        seen: Signs = frozenset()
        is_strict = False
        for term, up in enumerate(ups):
            powers = self.poly.monomial(term)
            own = multiply_signs(SIGNS[">" if up else "<"], *(power_signs(s, int(powers[at])) for at, s in doubtful))
            seen, is_strict = seen | own, is_strict or own in (SIGNS[">"], SIGNS["<"])
            if seen >= SIGNS["!="]:
                return ANY_SIGN
        return seen - {0} if is_strict else seen


class _Memory:
    def __init__(self) -> None:
        self.by_identity: dict[int, tuple[Poly, Shape]] = {}  # the polynomial is kept, so its identity is not reused
        self.by_text: dict[tuple[int, str], Shape] = {}
        self.terms = 0

    def __call__(self, poly: Poly) -> Shape:
        if known := self.by_identity.get(id(poly)):
            return known[1]
        if self.terms > _ROOM:
            self.by_identity, self.by_text, self.terms = {}, {}, 0
        self.terms += len(poly) + 3
        key = poly.context().nvars(), str(poly)
        found = self.by_text.get(key) or self.by_text.setdefault(key, Shape(poly, key[1]))
        self.by_identity[id(poly)] = poly, found
        return found


shape = _Memory().__call__
