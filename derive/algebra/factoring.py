"""Irreducible factors of polynomials. Those of models are mostly linear in some parameter, which makes it quick."""

from functools import reduce
from itertools import compress
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

Poly = Any  # fmpq_mpoly
Factors = list[tuple[Poly, int]]
_TERMS, _DEGREE = 1_500, 200  # past either, FLINT may take hours to factor


def factorise(poly: Poly) -> tuple[fmpq, Factors]:
    """A number, and factors that are primitive and lead with a positive coefficient.

    Of a large polynomial only the common monomial is taken out. That may lose a proof, but makes none wrong.
    """
    if poly.is_zero():
        return fmpq(0), []
    monomial, ring = poly.term_content(), poly.context()
    found: Factors = []
    if not monomial.is_one():
        powers = monomial.degrees()
        found += [(ring.gen(at), int(powers[at])) for at in compress(range(len(powers)), powers)]
    found += _without_monomial(poly / monomial)
    lead = poly.leading_coefficient()
    for factor, power in found:
        lead /= factor.leading_coefficient() ** power
    return lead, found


def _without_monomial(poly: Poly) -> Factors:
    if len(poly) == 1:
        return []
    degrees = poly.degrees()
    if len(poly) > _TERMS or max(degrees) > _DEGREE:
        return [(_primitive(poly), 1)]
    if 1 not in degrees:
        return _by_flint(poly, degrees)
    # Of a*x + b, every factor but one divides both a and b.
    slope = poly.derivative(degrees.index(1))
    if len(slope) == 1 or (common := slope.gcd(poly)).is_one():
        return [(_primitive(poly), 1)]
    return [(_primitive(poly / common), 1), *_without_monomial(common)]


def _primitive(poly: Poly) -> Poly:
    content = abs(reduce(fmpq.gcd, poly.coeffs()))
    return poly / (content if poly.leading_coefficient() > 0 else -content)


def _by_flint(poly: Poly, degrees: tuple[int, ...]) -> Factors:
    """Its time goes with the number of generators in the ring, so it is given only those that occur."""
    used = dict(enumerate(compress(range(len(degrees)), degrees)))
    narrow = poly.project_to_context(fmpq_mpoly_ctx.get(("g", len(used)), "lex"), {at: k for k, at in used.items()})
    return [(factor.project_to_context(poly.context(), used), int(power)) for factor, power in narrow.factor()[1]]
