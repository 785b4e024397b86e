"""Judge a point under a scenario: is there a point of the place with the printed coordinates?"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, islice

import sympy as sp

from derive.algebra.decide import is_defined
from derive.algebra.evaluate.balls import Evaluator, Number, to_rational
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import by_name
from derive.algebra.feasibility import find_point, is_ruled_out
from derive.algebra.roots.exclusion import has_no_root_in
from derive.algebra.roots.real_roots import SEARCHED, real_roots
from derive.algebra.search.sampling import samples
from derive.verify.judges.numeric_statement import (
    BROKEN,
    TOO_CLOSE,
    at_rest_in_time,
    extended,
    matching_digits,
    nearest,
)
from derive.verify.judges.statement import EMPTY, UNREACHED, failing
from derive.verify.judges.symbolic_point import NO_PLACE, lacks_a_place
from derive.verify.language.question import Finding, Question
from derive.verify.language.tolerance import agreeing_range


def _printed_values(question: Question, region: Region) -> dict[sp.Symbol, Number]:
    found = {}
    for item in question.items:
        if item.left.is_Symbol and item.left not in region.values and not region.free(item.right):
            try:
                found[item.left] = Evaluator({}, region.values)(item.right)
            except Undefined:
                continue
    return found


def judge_printed_point(question: Question, rounds: int = 2) -> Finding:
    """A name that the scenario leaves free is no unknown: the point must be there for each value of it."""
    if lacks_a_place(question):
        return NO_PLACE
    region = at_rest_in_time(question)
    solved = {*question.unknowns, *(item.left for item in question.items), *region.free(*question.base.equations)}
    free = by_name(region.free(*region.equations, *question.compared) - solved)
    if not free:
        return _match(question, region)
    data = region.apart_from(solved)
    drawn = (point for wide in (0, 1, 3) for point in islice(samples(data, free, 200, wide, wide), 4))
    found = [_match(question, region.fixing({s: to_rational(point.value(s)) for s in free})) for point in drawn]
    agreeing = [one for one in found if one.outcome == "agrees"]
    unclear = [one for one in found if one.outcome == "undecided" and one.exhaustive is False]
    # Where the place has no point at all, the printed one says nothing unless it is admissible.
    refuted = (one for one in found if one.outcome == "refuted")
    refuting = [one for one in refuted if one.failing or not agreeing or _is_printed(question, one.witness)]
    return next(iter([*refuting, *unclear, *(replace(one, samples=len(agreeing)) for one in agreeing)]), UNREACHED)


def _is_printed(question: Question, point: Point | None) -> bool:
    """Whether the claim gives every unknown a value, and the point has those values."""
    is_whole = set(question.unknowns) <= {*(item.left for item in question.items), *question.base.values}
    return is_whole and point is not None and is_defined(point, question.goal) and bool(point.satisfies(question.goal))


def _match(question: Question, region: Region) -> Finding:
    printed = _printed_values(question, region)
    roots = real_roots(region, region.free(*region.equations, *printed), [printed])
    candidates = [*roots.points, *(root for chart in roots.continua for root in _slices(chart, region, printed))]
    points = [whole for root in candidates for whole in extended(question, region, root)]
    truths = [is_defined(point, question.goal) and point.satisfies(question.goal) for point in points]
    matching = [point for point, truth in zip(points, truths, strict=True) if truth]
    exhaustive = roots.complete and not roots.continua
    if not matching and roots.continua:
        found = find_point(region.where(question.goal), question.symbols, 1)
        matching, exhaustive = [found.point] if found.point else [], roots.complete and found.empty
    if matching:
        best = nearest(question.items, matching)
        return Finding("agrees", witness=best, digits=matching_digits(question.items, [best]))
    if None in truths:
        return TOO_CLOSE
    if not exhaustive and not _is_excluded(question, region, printed):
        reason = f"no point that was found matches, but the search, {SEARCHED}, was not exhaustive"
        return Finding("undecided", reason, exhaustive=False)
    search = "the search was exhaustive" if exhaustive else "any other was ruled out near the printed numbers"
    if points:
        best = nearest(question.items, points)
        reason = f"no point of the place matches; the witness is the nearest, and {search}"
        return Finding("refuted", reason, best, failing(question, best), exhaustive=exhaustive)
    return _no_points(question, region, printed, exhaustive)


def _is_excluded(question: Question, region: Region, printed: Mapping[sp.Symbol, Number]) -> bool:
    """True is a proof that no point of the place agrees with the printed numbers, whatever a search has missed."""
    box = {
        item.left: ends
        for item in question.items
        if item.left in printed and (ends := agreeing_range(to_rational(printed[item.left]), item.node, question.claim))
    }
    return (bool(box) and has_no_root_in(region, box)) or is_ruled_out(region.where(question.goal))


def _slices(chart: Region, region: Region, printed: Mapping[sp.Symbol, Number]) -> Iterator[Point]:
    """Where the equations leave a continuum, some of the printed coordinates pick a point from it."""
    unknowns = region.free(*region.equations, *printed)
    freedom = len(chart.free(*unknowns)) - len(chart.equations)
    for chosen in islice(combinations(printed, min(freedom, len(printed))), 10):
        cut = chart.where(*(Relation(symbol, "==", to_rational(printed[symbol])) for symbol in chosen))
        found = real_roots(cut, unknowns, [printed], 20)
        yield from found.points
        yield from (point for piece in found.continua for point in islice(samples(piece, unknowns, 60), 3))


def _no_points(question: Question, region: Region, printed: Mapping[sp.Symbol, Number], exhaustive: bool) -> Finding:
    """The witness is then the printed point itself, at which the equations fail."""
    signs = {symbol: value for symbol, value in printed.items() if value > 0 or not symbol.is_positive}
    base = question.base.fixing({s: value for s, value in region.solved if s not in question.base.values})
    found = find_point(base.fixing({s: to_rational(value) for s, value in signs.items()}), question.symbols, 1)
    witness = found.point or find_point(base, question.symbols, 1).point
    if witness is None:
        return BROKEN if is_ruled_out(question.reading.system.region(question.base.values)) else EMPTY
    reason = "the place has no point " + ("under this scenario; the search was exhaustive" if exhaustive else "there")
    return Finding("refuted", reason, witness, exhaustive=exhaustive)
