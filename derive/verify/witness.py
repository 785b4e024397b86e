"""A point, and the conditions of a claim, as text."""

from collections.abc import Iterator
from math import log10

import sympy as sp
from flint import arb

from derive.algebra.balls import decimal, is_negligible
from derive.algebra.expressions import by_name, nodes, size, substitute
from derive.algebra.forms import signs_on
from derive.algebra.logic import Logic, Relation, holds, map_sides, sides
from derive.algebra.points import Point
from derive.algebra.printing import plain
from derive.algebra.region import Region
from derive.algebra.special import Computed, Undefined
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.verify.question import Finding, Item, Question
from derive.verify.verdict import Comparison

_SHORT = 40
_LISTED = 12


def _closeness(point: Point, item: Item) -> int:
    """The number of leading digits that the two sides share."""
    try:
        gap, side = (arb(point.sharper(e)) for e in (Relation(item.left, "==", item.right).gap, item.left))
    except Undefined:
        return 0
    if gap.contains(0) or side.contains(0):
        return 0
    return max(0, int(float(abs(side / gap).log()) * log10(2.718281828)) + 1)


def witness_of(question: Question, finding: Finding) -> dict[str, str]:
    """Each symbol as an exact formula, where a short one is at hand, and else in enough digits."""
    point = finding.witness
    assert point is not None
    digits = 35 + max((_closeness(point, item) for item in finding.failing), default=0)
    system = question.reading.system
    order = [*system.states, *system.parameters]
    found = {}
    for symbol in sorted(by_name(question.symbols), key=lambda s: order.index(s) if s in order else len(order)):
        name, expr = ("frequency()", sp.sqrt(symbol)) if symbol == SQUARED_FREQUENCY else (symbol.name, symbol)
        try:
            exact = point.formula(expr)
            if exact is None or size(exact) > _SHORT or any(isinstance(node, Computed) for node in nodes(exact)):
                found[name] = decimal(point.sharper(expr), digits, padded=True)
            else:
                found[name] = plain(exact, "**")
        except Undefined:  # an infinite bound, or a symbol that the point never needed
            continue
    return found


def comparisons(finding: Finding) -> tuple[Comparison, ...]:
    point = finding.witness
    assert point is not None

    def shown(expr: sp.Expr, digits: int) -> str:
        try:
            return plain(expr) if expr.is_infinite else decimal(point.sharper(expr), digits)
        except Undefined:
            return "undefined"

    pairs = ((item, max(10, _closeness(point, item) + 3)) for item in finding.failing)
    return tuple(Comparison(i.subject, shown(i.left, digits), shown(i.right, digits)) for i, digits in pairs)


def residuals(question: Question, point: Point) -> tuple[Comparison, ...]:
    """The equations of the place that fail at the point."""
    system, found = question.reading.system, []
    rates = {question.functions.expr(rate): f"dot({x})" for x, rate in zip(system.states, system.rates, strict=True)}
    for at, equation in enumerate(question.equations, 1):
        try:
            if not is_negligible(value := point.value(equation)):
                found.append(Comparison(rates.get(equation, f"equation {at} of the place"), decimal(value), "0"))
        except Undefined:
            continue
    return tuple(found)


def conditions_of(question: Question) -> tuple[str, ...]:
    """What admissibility asks beyond the place's equations, without what the signs already imply."""
    base, time = question.base, question.reading.system.time
    positive = [s.name for s in by_name(question.symbols) if s.is_positive and s not in base.values]
    positive = [name for name in positive if name != SQUARED_FREQUENCY.name]
    pinned = [Relation(symbol, "==", value) for symbol, value in question.reading.pins.items()]
    stated = [c for c in base.conditions if c != Relation(time, ">=") or time in question.symbols]
    texts = list(dict.fromkeys(_texts(base, [*pinned, *stated], len(pinned))))
    more = [f"{len(texts) - _LISTED} more"] if len(texts) > _LISTED else []
    signs = [f"{', '.join(positive)} > 0"] if positive else []
    return (*signs, *texts[:_LISTED], *more, *dict.fromkeys(question.reading.notes))


def _texts(base: Region, conditions: list[Logic], kept: int) -> Iterator[str]:
    for at, condition in enumerate(conditions):
        if sum(map(size, sides(condition))) > 3 * _SHORT:
            yield "a long expression of the place is defined, or has the sign that it needs"
        elif at < kept:
            yield plain(condition)
        elif base.free(*sides(condition)):
            known = map_sides(condition, lambda side: substitute(side, base.values)) if kept else condition
            if not (isinstance(known, Relation) and holds(known, signs_on(known.gap, Region()))):
                yield plain(condition)
