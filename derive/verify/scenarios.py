"""Judge printed numbers: solve the place under the scenario, and compare."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice
from math import log10

import sympy as sp
from flint import arb, fmpq

from derive.algebra.balls import Evaluator, Number, is_negligible, to_rational
from derive.algebra.decide import decide, is_defined
from derive.algebra.expressions import symbols_of
from derive.algebra.logic import Relation, sides
from derive.algebra.points import Point
from derive.algebra.region import Region
from derive.algebra.roots import SEARCHED, Roots, real_roots
from derive.algebra.samples import extensions, samples
from derive.algebra.special import Undefined
from derive.algebra.survey import pieces_of, survey
from derive.verify.aids import aids
from derive.verify.checks import EMPTY, UNREACHED, failing, judge_check, refutation
from derive.verify.question import Finding, Item, Question

_TIMES = (0, 1, sp.Rational(7, 2))
_DRAWS = 40
_BROKEN = Finding("undecided", "the scenario's values break assume or given, or the model is not defined for them")


def judge_numbers(question: Question, rounds: int = 2) -> Finding:
    """For a check or a solution."""
    if question.reading.is_approximate and not question.equations:
        drawn = (point for chart in pieces_of(question.region) for point in _drawn(question, chart))
        return _on_points(question, list(drawn), None)
    if not question.equations and not question.base.free(*sides(question.goal)):
        found = survey(question.region, question.symbols, rounds)
        return _on_points(question, [found.point], None) if found.point else _BROKEN if found.empty else UNREACHED
    solved = [(region, _roots(region)) for region in _at_times(question)] if question.equations else []
    if not solved or any(roots.continua for _, roots in solved):
        return _on_continuum(question, rounds)
    complete = all(roots.complete for _, roots in solved)
    points = [whole for region, roots in solved for root in roots.points for whole in _extended(question, region, root)]
    if not points:
        return EMPTY if complete and not any(roots.points for _, roots in solved) else UNREACHED
    return _on_points(question, points, complete)


def _drawn(question: Question, chart: Region) -> Iterator[Point]:
    """A numerical solution is costly, so one that is asked for at any time is tried at a few."""
    count = 12 if chart.free(*sides(question.goal)) else 1
    return (point for point in islice(samples(chart, question.symbols, 200), count) if point.lies_in(question.region))


def _at_times(question: Question) -> list[Region]:
    """Present-value costates bring time into the equations, though the place does not move."""
    region, system = question.region, question.reading.system
    if system.time not in region.free(*region.equations) or not system.is_autonomous:
        return [region]
    moves = any(symbol == system.time or symbol.name.startswith("costate(") for symbol in _compared(question))
    return [region.fixing({system.time: sp.S(time)}) for time in _TIMES[: 3 if moves else 1]]


def _compared(question: Question) -> frozenset[sp.Symbol]:
    return frozenset().union(*map(symbols_of, sides(question.goal)))


def _roots(region: Region, hints: Sequence[Mapping[sp.Symbol, Number]] = ()) -> Roots:
    return real_roots(region, region.free(*region.equations), hints)


def _extended(question: Question, region: Region, root: Point) -> Iterator[Point]:
    """The root with values for the symbols that its equations do not mention: one set, or many if they matter."""
    matters = not root.chart.free(*_compared(question)) <= root.values.keys()
    return islice(extensions(root, question.symbols | region.symbols, region, 400), _DRAWS if matters else 1)


def _on_continuum(question: Question, rounds: int) -> Finding:
    """A proof of the equalities as they stand is easier, and says more, than one of their agreement."""
    if question.exact_goal != question.goal and not question.reading.is_approximate:
        exact = decide(question.region, question.exact_goal, question.symbols, 1, aids(question))
        if exact.outcome == "proved":
            return Finding("proved", witness=exact.witness)
    found = judge_check(question, rounds)
    if found.outcome == "proved" and (question.exact_goal != question.goal or question.reading.is_approximate):
        return replace(found, outcome="agrees", digits=_digits(question.items, [found.witness]))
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
        return replace(refutation(question, _nearest(question.items, wrong)), exhaustive=exhaustive)
    if None in truths:
        return Finding("undecided", "the two sides are too close to tell apart; try a tolerance")
    count = len(usable) if len(usable) > 1 else None
    reason = f"the points of the place were searched for {SEARCHED}" if exhaustive is False else ""
    return Finding("agrees", reason, usable[0], (), count, _digits(question.items, usable), exhaustive)


def _error(item: Item, point: Point) -> float:
    """The relative difference of the two sides."""
    try:
        left, right = arb(point.value(item.left)), arb(point.value(item.right))
        gap = point.value(Relation(item.left, "==", item.right).gap)
    except Undefined:
        return 1e9
    scale = 1.0 if is_negligible(left) or is_negligible(right) else max(abs(float(left)), abs(float(right)))
    return 0.0 if is_negligible(gap) else abs(float(arb(gap))) / (scale or 1.0)


def _digits(items: Sequence[Item], points: Sequence[Point | None]) -> int | None:
    equalities = [
        item for item in items if item.node.kind != "relation" and item.subject != "stable()" or item.node.text == "=="
    ]
    errors = [_error(item, point) for item in equalities for point in points if point]
    return min(30, max(0, int(-log10(max(*errors, 1e-30))))) if errors else None


def _nearest(items: Sequence[Item], points: Sequence[Point]) -> Point:
    return min(points, key=lambda point: sum(_error(item, point) for item in items))


def printed_values(question: Question) -> dict[sp.Symbol, Number]:
    found = {}
    for item in question.items:
        if item.left.is_Symbol and item.left not in question.base.values and not question.base.free(item.right):
            try:
                found[item.left] = Evaluator({}, question.base.values)(item.right)
            except Undefined:
                continue
    return found


def judge_printed_point(question: Question, rounds: int = 2) -> Finding:
    region, printed, time = question.region, printed_values(question), question.reading.system.time
    if time not in region.values and time not in printed and question.reading.system.is_autonomous:
        region = region.fixing({time: sp.S.Zero})
    roots = real_roots(region, region.free(*region.equations, *printed), [printed])
    candidates = [(region, root) for root in roots.points]
    for chart in roots.continua:
        candidates += [(region, root) for root in _slices(chart, region, printed)]
    points = [whole for within, root in candidates for whole in _extended(question, within, root)]
    matching = [point for point in points if is_defined(point, question.goal) and point.satisfies(question.goal)]
    exhaustive = roots.complete and not roots.continua
    if not matching and roots.continua:
        found = survey(region.where(question.goal), question.symbols, 1)
        matching, exhaustive = [found.point] if found.point else [], roots.complete and found.empty
    if matching:
        best = _nearest(question.items, matching)
        return Finding("agrees", witness=best, digits=_digits(question.items, [best]))
    search = "the search was exhaustive" if exhaustive else f"the search, {SEARCHED}, was not exhaustive"
    if points:
        nearest = _nearest(question.items, points)
        reason = f"no point of the place matches; the witness is the nearest, and {search}"
        return Finding("refuted", reason, nearest, failing(question, nearest), exhaustive=exhaustive)
    return _without_points(question, printed, search, exhaustive)


def _slices(chart: Region, region: Region, printed: Mapping[sp.Symbol, Number]) -> Iterator[Point]:
    """Where the equations leave a continuum, some of the printed coordinates pick a point from it."""
    unknowns = region.free(*region.equations, *printed)
    freedom = len(chart.free(*unknowns)) - len(chart.equations)
    for chosen in islice(combinations(printed, min(freedom, len(printed))), 10):
        cut = chart.where(*(Relation(symbol, "==", to_rational(printed[symbol])) for symbol in chosen))
        found = real_roots(cut, unknowns, [printed], 20)
        yield from (point for point in found.points)
        yield from (point for piece in found.continua for point in islice(samples(piece, unknowns, 60), 3))


def _without_points(question: Question, printed: Mapping[sp.Symbol, Number], search: str, exhaustive: bool) -> Finding:
    """The witness is then the printed point itself, at which the equations fail."""
    signs = {symbol: value for symbol, value in printed.items() if isinstance(value, fmpq) and value > 0}
    found = survey(question.base.fixing({s: to_rational(value) for s, value in signs.items()}), question.symbols, 1)
    witness = found.point or survey(question.base, question.symbols, 1).point
    if witness is None:
        return _BROKEN
    return Finding("refuted", f"the place has no point under this scenario; {search}", witness, exhaustive=exhaustive)
