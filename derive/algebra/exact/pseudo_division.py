"""Pseudo-division (Ritt and Wu), for equations in which no symbol can be isolated."""

from derive.algebra.exact.polynomials import Poly
from derive.algebra.exact.ring import Empty, Generator
from derive.algebra.exact.tower import Split, Tower
from derive.algebra.expr.errors import TooLarge

Chain = list[tuple[Generator, Poly]]
_TERMS = 2_000


def live_factors(tower: Tower, poly: Poly) -> list[Poly]:
    """The irreducible factors that are not known to be non-zero."""
    return [factor for factor, _ in tower.factor(poly)[1] if 0 in tower.factor_signs(factor)]


def initial(tower: Tower, poly: Poly, generator: Generator) -> Poly:
    """The leading coefficient of the polynomial in the generator."""
    return divmod(poly, generator.poly ** poly.degrees()[generator.index])[0]


def remainder(tower: Tower, poly: Poly, divisor: Poly, generator: Generator) -> Poly:
    """The pseudo-remainder in the generator: c poly - q divisor, where c divides a power of the divisor's initial."""
    degree, lead = divisor.degrees()[generator.index], initial(tower, divisor, generator)
    while (excess := poly.degrees()[generator.index] - degree) >= 0:
        head = initial(tower, poly, generator)
        common = head.gcd(lead)
        poly = tower.times(poly, lead / common) - tower.times(head / common * generator.poly**excess, divisor)
    return poly


def chain(tower: Tower, polys: list[Poly], order: list[Generator]) -> Chain:
    """Consequences of the equations with a different leading generator each."""
    found: Chain = []
    pending, assumed = list(polys), list(polys)
    for generator in order:
        having = [poly for poly in pending if poly.degrees()[generator.index] > 0]
        pending = [poly for poly in pending if poly.degrees()[generator.index] <= 0]
        having += [generator.relation] if having and generator.relation is not None else []
        while len(having) > 1:
            having.sort(key=lambda poly: (poly.degrees()[generator.index], len(poly)))
            rest = _essential(tower, remainder(tower, having.pop(1), having[0], generator), assumed)
            if rest is not None:
                (having if rest.degrees()[generator.index] > 0 else pending).append(rest)
        found += [(generator, poly) for poly in having]
    return found


def _essential(tower: Tower, poly: Poly, assumed: list[Poly]) -> Poly | None:
    """The one factor of a remainder that can vanish, or None if it adds nothing. Several factors need cases."""
    if len(poly) > _TERMS:
        raise TooLarge("elimination makes the polynomials too large")
    if poly.is_zero():
        return None
    factors = live_factors(tower, poly)
    if not factors:
        raise Empty
    if len(factors) > 1 and any(factor in assumed for factor in factors):
        return None
    if len(factors) > 1:
        raise Split(tower.expr(factors[0]), "!=", "==")
    return factors[0]


def vanishes(tower: Tower, poly: Poly, links: Chain) -> bool:
    """True is a proof that the polynomial is 0 wherever the chain is: its pseudo-remainder is 0.

    That needs the initials that were used to be non-zero, so one that may vanish raises Split.
    """
    used = []
    for generator, link in links:
        if poly.degrees()[generator.index] >= link.degrees()[generator.index]:
            poly = remainder(tower, poly, link, generator)
            used.append(initial(tower, link, generator))
    if not tower.reduce(poly).is_zero():
        return False
    doubtful = [factor for lead in used for factor in live_factors(tower, lead)]
    if any(factor == link for factor in doubtful for _, link in links):
        return False
    if doubtful:
        raise Split(tower.expr(doubtful[0]), "!=", "==")
    return True


def elimination_order(tower: Tower, polys: list[Poly]) -> list[Generator]:
    """Roots first, as each is defined by what came before it; then the generators of lowest degree."""
    degrees = [poly.degrees() for poly in polys]

    def rank(generator: Generator) -> tuple[int, int, str]:
        if generator.relation is not None:
            return 0, generator.index, ""
        highest = max(int(degree[generator.index]) for degree in degrees)
        return (1 if generator.symbols else 2), (highest if highest > 0 else 10**9), str(generator.kernel)

    return sorted(tower.generators.values(), key=rank)
