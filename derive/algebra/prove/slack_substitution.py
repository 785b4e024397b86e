"""Sign arguments as one makes them by hand: write p = tau + s with s > 0, and see that every term is positive.

Atoms count as variables that have a sign and obey nothing else, so what is ruled out here is ruled out for them.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from derive.algebra.exact.polynomials import Poly, info_of
from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import Empty
from derive.algebra.exact.tower import Split, Tower
from derive.algebra.expr.errors import TooLarge, Undefined, Unsupported
from derive.algebra.expr.logic import ANY_SIGN, SIGNS, Relation, Signs, multiply_signs, power_signs

_TERMS, _LONGEST = 60, 600  # of a condition that is solved for a generator, and of one that is kept
Fact = tuple[Poly, Signs]


class _System(NamedTuple):
    """Sign conditions: each polynomial in `facts` has one of its signs, and each generator one of its `signs`."""

    facts: tuple[Fact, ...]
    signs: Mapping[int, Signs]

    def by_terms(self, poly: Poly) -> Signs:
        own = info_of(poly)
        return own.signs(tuple([self.signs[at] for at in own.indices])) if len(poly) else SIGNS["=="]


def is_empty_by_slack(chart: Region, effort: int = 3_000) -> bool:
    """True is a proof that the chart has no point.

    A condition that is linear in a generator x is solved for it, with a new variable s for its slack: a x > b becomes x
    = (b + s)/a with s > 0. That is a change of coordinates, so no point is lost. Such changes are tried breadth first,
    until the signs of the terms alone contradict a condition. `effort` bounds the terms written.
    """
    try:
        pending, work = deque([chart.tower.run(lambda tower: _system_of(tower, chart))]), 0
        seen: set[object] = set()
        while pending and work < effort:
            for system in _substitutions(pending.popleft()):
                work += 20 + sum(len(poly) for poly, _ in system.facts)
                if (key := frozenset((info_of(poly).text, signs) for poly, signs in system.facts)) not in seen:
                    seen.add(key)
                    pending.append(system)
                if work >= effort:
                    break
    except Empty:
        return True
    except (Split, Unsupported, Undefined):
        return False
    return False


def _system_of(tower: Tower, chart: Region) -> _System:
    """The chart's equations and conditions as signs of polynomials. A quotient has the sign of top times bottom."""
    facts = list(tower.facts.values())
    relations = [Relation(equation, "==") for equation in chart.equations]
    for relation in (*relations, *(c for c in tower.undecided if isinstance(c, Relation))):
        top, bottom = tower.gap(relation)
        is_plain = tower.signs(tower.whole(bottom)) == SIGNS[">"]
        facts.append((top if is_plain else tower.times(top, bottom), SIGNS[relation.sign]))
    return _simplified(facts, {at: generator.signs for at, generator in tower.generators.items()})


def _simplified(facts: list[Fact], signs: Mapping[int, Signs]) -> _System:
    """The system without the factors and facts whose signs are evident. Raises Empty if a fact is evidently false."""
    system, kept = _System((), signs), dict[str, Fact]()
    for poly, allowed in facts:
        if len(poly) > _LONGEST:
            continue
        if not (possible := system.by_terms(poly)) <= allowed and len(poly) and possible & allowed:
            poly, allowed, possible = _doubtful_part(system, poly, allowed)
        allowed &= kept.get(key := info_of(poly).text, (poly, ANY_SIGN))[1]
        if not possible & allowed:
            raise Empty
        if not possible <= allowed:
            kept[key] = poly, allowed
    return _System(tuple(sorted(kept.values(), key=lambda fact: len(fact[0]))), signs)


def _doubtful_part(system: _System, poly: Poly, allowed: Signs) -> tuple[Poly, Signs, Signs]:
    """The product of the factors that have no strict sign, the signs that it must have, and those that it may."""
    content, factors = info_of(poly).factors()
    part, known, possible = poly.context().constant(1), SIGNS[">" if content > 0 else "<"], SIGNS[">"]
    for factor, power in factors:
        if (signs := power_signs(system.by_terms(factor), power)) in (SIGNS[">"], SIGNS["<"]):
            known = multiply_signs(known, signs)
        else:
            part, possible = part * factor ** (2 - power % 2), multiply_signs(possible, signs)
    return part, multiply_signs(allowed, known), possible


def _substitutions(system: _System) -> Iterator[_System]:
    """The system after each possible substitution of a slack. Those that add no doubtful fact come first."""
    options = []
    for poly, allowed in system.facts:
        if len(poly) > _TERMS or allowed >= SIGNS["!="]:
            continue
        degrees, others = poly.degrees(), [info_of(other).indices for other, _ in system.facts if other is not poly]
        for at in (at for at in info_of(poly).indices if degrees[at] == 1 and any(at in other for other in others)):
            if (side := system.by_terms(pivot := poly.derivative(at))) in (SIGNS[">"], SIGNS["<"]):
                slack, rest = multiply_signs(allowed, side), (poly - pivot * poly.context().gen(at)) * min(side)
                is_safe = (slack | system.by_terms(-rest)) - {0} <= system.signs[at]
                options.append((not is_safe, (poly, slack, at, pivot * min(side), rest)))
    for _, choice in sorted(options, key=lambda option: option[0]):
        with suppress(TooLarge):
            yield _with_slack(system, *choice)


def _with_slack(system: _System, poly: Poly, slack: Signs, at: int, pivot: Poly, rest: Poly) -> _System:
    """The system with the slack pivot*x + rest in place of the generator x. The pivot is positive."""
    variable = poly.context().gen(at)
    top = (variable if slack != SIGNS["=="] else 0) - rest
    facts = [(_substituted(other, at, top, pivot), signs) for other, signs in system.facts if other is not poly]
    return _simplified([*facts, (top, system.signs[at])], {**system.signs, at: slack})


def _substituted(poly: Poly, at: int, top: Poly, bottom: Poly) -> Poly:
    """With top/bottom for the generator, times the power of bottom that clears it; by Horner's rule."""
    if at not in info_of(poly).indices:
        return poly
    variable, coefficients = poly.context().gen(at), []
    while not poly.is_zero():
        poly, lowest = divmod(poly, variable)
        coefficients.append(lowest)
    result, scale = coefficients.pop(), bottom
    while coefficients:
        if len(result) * len(top) + len(scale) * len(coefficients[-1]) > 100 * _LONGEST:
            raise TooLarge("the substitution grows too large")
        result, scale = result * top + coefficients.pop() * scale, scale * bottom
    return result
