"""Judge a check under a scenario: solve the place in numbers, and compare."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import log10

import sympy as sp
from flint import arb

from derive.algebra.decide import is_defined
from derive.algebra.evaluate.balls import is_negligible
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import SIGNS, Logic, Relation, relations, sides
from derive.algebra.expr.traversal import nodes, symbols_of
from derive.algebra.feasibility import find_point, pieces_of
from derive.algebra.roots.real_roots import SEARCHED, real_roots
from derive.algebra.search.sampling import extensions, samples
from derive.verify.judges.statement import EMPTY, UNREACHED, judge_check, refutation
from derive.verify.language.bind import words_in, written_out
from derive.verify.language.question import Finding, Item, Question

BROKEN = Finding("undecided", "the scenario's values break assume or given, or the model is not defined for them")


TOO_CLOSE = Finding("undecided", "the two sides are too close to tell apart; try a tolerance")


def judge_numbers(question: Question, rounds: int = 2) -> Finding:
    """For a check or a solution."""
    if _following_time(question, *(Relation(equation, "==") for equation in question.base.equations)):
        return Finding("undecided", "a time that an equation fixes is not solved for; give it as a number")
    if question.reading.is_approximate and not question.equations:
        later = _following_time(question, *question.base.conditions)  # these are met by the search over times
        wider = replace(question.region, conditions=tuple(c for c in question.region.conditions if c not in later))
        drawn = (point for chart in pieces_of(wider) for point in _drawn(question, chart) if point.lies_in(wider))
        return _on_solutions(question, list(drawn), None)
    if not question.equations and not question.base.free(*sides(question.goal)):
        found = find_point(question.region, question.symbols, rounds)
        return _on_points(question, [found.point], None) if found.point else BROKEN if found.empty else UNREACHED
    region = at_rest_in_time(question)
    roots = real_roots(region, region.free(*region.equations)) if question.equations else None
    if roots is not None and roots.continua and ranges_over_time(question):
        return Finding("undecided", "both a time and the point of the place are left free; fix one with a given")
    if roots is None or roots.continua:
        return _on_continuum(question, rounds)
    if not roots.points:
        return EMPTY if roots.complete else UNREACHED
    points = [whole for root in roots.points for whole in extended(question, region, root)]
    is_fixed = all(root.chart.free(*sides(question.goal)) <= root.values.keys() for root in roots.points)
    if not question.reading.is_approximate and (not is_fixed or len(points) < len(roots.points)):
        return _on_continuum(question, rounds)
    return _on_solutions(question, points, roots.complete)


def ranges_over_time(question: Question) -> bool:
    """Whether the claim is about a numerical solution at a time that has no value."""
    return bool(_following_time(question, question.goal, *question.base.conditions))


def _following_time(question: Question, *logics: Logic) -> list[Logic]:
    curves = question.reading.record.curves
    return [
        logic
        for logic in (logics if curves else ())
        if any(type(node) in curves and question.base.free(node) for node in nodes(*sides(logic)))
    ]


def _on_solutions(question: Question, points: list[Point], exhaustive: bool | None) -> Finding:
    """A claim about all times is tried where it comes closest to failing. Its numbers carry their errors."""
    if not points or not ranges_over_time(question):
        return _on_points(question, points, exhaustive)
    from derive.verify.judges.extremes import Extremes

    searches = [Extremes(question, point) for point in (points if question.equations else points[:1])]
    usable, is_close = [], False
    is_strict = any(0 not in SIGNS[relation.sign] for relation in relations(question.exact_goal))
    for search in searches:
        for point in search.candidates():
            if not is_defined(point, question.goal):
                continue
            if (truth := point.satisfies(question.goal)) is False:
                return replace(refutation(question, point), exhaustive=exhaustive)
            # What only comes close as the solution settles, or may be met with equality, still agrees.
            is_close |= truth is None and is_strict and not search.is_settled(point)
            usable.append(point)
    if short := next((search for search in searches if search.is_cut_short), None):
        return Finding("undecided", f"{short.covered}, and the claim may fail later; give a range of times")
    is_close |= question.goal == question.exact_goal and any(search.looks_false for search in searches)
    if not usable or is_close or (is_strict and any(search.may_touch for search in searches)):
        return TOO_CLOSE if usable else UNREACHED
    covered = tuple(dict.fromkeys(search.covered for search in searches))
    digits = matching_digits(question.items, usable)
    return Finding("agrees", "", usable[0], (), len(usable), digits, exhaustive, covered)


def _drawn(question: Question, chart: Region) -> Iterator[Point]:
    free = chart.free(*sides(question.goal))
    return islice(samples(chart, question.symbols, 200), 8 if free else 1)


def at_rest_in_time(question: Question) -> Region:
    """Present-value costates bring time into the equations. Where the claim is about neither, any one time will do."""
    region, system, claim = question.region, question.reading.system, question.claim
    statements = [*claim.given, *filter(None, [claim.check]), *system.declaration.assume]
    coordinates = [formula for pair in claim.point for formula in pair]
    priced = {word for formula in statements for word in words_in(formula.tree, system.meanings)}
    leaves = (node for formula in (*statements, *coordinates) for node in written_out(formula.tree, system.meanings))
    ends = [end for pair in system.bounds.values() for end in pair]
    is_timed = (
        any((node.kind, node.text) == ("constant", "t") for node in leaves)
        or not priced.isdisjoint(("costate", "hamiltonian", "switching"))
        or any(system.time in symbols_of(part) for part in (*system.rates, *ends, *_undiscounted(question)))
    )
    return region if is_timed or system.time in region.values else region.fixing({system.time: sp.S.Zero})


def _undiscounted(question: Question) -> list[sp.Expr]:
    system, declared = question.reading.system, question.reading.system.declaration
    formulas = [
        declared.control and declared.control.payoff,
        *([declared.harvest.catch, declared.harvest.rent] if declared.harvest else []),
    ]
    return [system.expr(formula) for formula in formulas if formula]


def extended(question: Question, region: Region, root: Point) -> Iterator[Point]:
    """The root with values for the symbols that its equations do not mention, if it can be given any."""
    return islice(extensions(root, question.symbols | region.symbols, region, 400), 1)


def _on_continuum(question: Question, rounds: int) -> Finding:
    """Equalities that are exactly true are easier to prove so than to bound. Under a scenario they still `agree`."""
    is_loose = question.exact_goal != question.goal or question.reading.is_approximate
    found = judge_check(replace(question, goal=question.exact_goal), 1) if is_loose else None
    if found is None or found.outcome != "proved":
        found = judge_check(question, rounds)
    if found.outcome in ("proved", "agrees") and is_loose:
        return replace(found, outcome="agrees", digits=matching_digits(question.items, [found.witness]))
    return found


def _on_points(question: Question, points: list[Point], exhaustive: bool | None) -> Finding:
    usable = [point for point in points if is_defined(point, question.goal)]
    if not usable:
        for side in sides(question.goal) if points else ():
            points[0].value(side)  # raises, with the reason
        return UNREACHED
    truths = [point.satisfies(question.goal) for point in usable]
    if False in truths:
        wrong = [point for point, truth in zip(usable, truths, strict=True) if truth is False]
        return replace(refutation(question, nearest(question.items, wrong)), exhaustive=exhaustive)
    if None in truths:
        return TOO_CLOSE
    count = len(usable) if len(usable) > 1 else None
    reason = f"the points of the place were searched for {SEARCHED}" if exhaustive is False else ""
    return Finding("agrees", reason, usable[0], (), count, matching_digits(question.items, usable), exhaustive)


def _error(item: Item, point: Point) -> float:
    """The relative difference of the two sides."""
    try:
        left, right = arb(point.value(item.left)), arb(point.value(item.right))
        gap = point.value(Relation(item.left, "==", item.right).gap)
    except (Undefined, Unsupported):
        return 1e9
    scale = 1.0 if is_negligible(left) or is_negligible(right) else max(abs(float(left)), abs(float(right)))
    return 0.0 if is_negligible(gap) else abs(float(arb(gap))) / (scale or 1.0)


def matching_digits(items: Sequence[Item], points: Sequence[Point | None]) -> int | None:
    equalities = [item for item in items if item.node.text == "==" or not item.node.is_logical]
    errors = [_error(item, point) for item in equalities for point in points if point]
    return min(30, max(0, int(-log10(max(*errors, 1e-30))))) if errors else None


def nearest(items: Sequence[Item], points: Sequence[Point]) -> Point:
    return min(points, key=lambda point: sum(_error(item, point) for item in items))
