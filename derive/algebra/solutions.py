"""Closed forms for the unknowns of a region, where they are short, and otherwise the equations that are left."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from derive.algebra.charts import solve_for
from derive.algebra.descartes import in_one_power
from derive.algebra.expressions import size, substitute, symbols_of
from derive.algebra.forms import (
    SHORT,
    SMALL,
    as_powers,
    coefficients_in,
    essential,
    factored,
    full_size,
    is_empty,
    signs_on,
    tidy,
)
from derive.algebra.logic import Logic, Relation, sides
from derive.algebra.region import Region
from derive.algebra.special import TooLarge, power
from derive.algebra.substitution import steps_for, tear

__all__ = ["Solution", "by_substitution", "closed_forms", "coefficients_in", "essential", "reduced", "solutions"]
_LONG = 1_500


@dataclass(frozen=True)
class Solution:
    """One family of solutions, for the other symbols in general position.

    `roots` are the unknowns without a formula; they solve `equations` = 0, or are free where those are too few.
    Each of `values` mentions only the roots and the values before it, and an equation may mention the values.
    The solution exists where `conditions` hold.
    """

    values: Mapping[sp.Symbol, sp.Expr]
    roots: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[Logic, ...] = ()

    def region(self, within: Region) -> Region:
        fresh = {symbol: value for symbol, value in self.values.items() if symbol not in within.values}
        solved = replace(within, equations=self.equations, solved=(*within.solved, *fresh.items()))
        return solved.where(*self.conditions)


def solutions(region: Region, unknowns: Sequence[sp.Symbol]) -> tuple[Solution, ...]:
    """Every family. Where solving would grow too large, the one family has the equations as they were given."""
    try:
        return closed_forms(region, unknowns)
    except TooLarge:
        return (Solution({}, tuple(symbol for symbol in unknowns if symbol not in region.values), region.equations),)


def closed_forms(region: Region, unknowns: Sequence[sp.Symbol]) -> tuple[Solution, ...]:
    """Every family, with as many unknowns eliminated as can be; or TooLarge."""
    region = replace(region, budget=min(region.budget, SMALL))
    wanted = [symbol for symbol in unknowns if symbol not in region.values]
    generic = [c for c in solve_for(region, wanted) if all(c.free(e) & set(wanted) for e in c.equations)]
    if any(size(part) > 2 * _LONG for chart in generic for part in (*chart.values.values(), *chart.equations)):
        raise TooLarge("the formulas are too long")
    pieces = [piece for chart in generic for piece in _by_formula(chart, wanted)]
    found = tuple(_solution(chart, region, wanted) for chart in pieces if not is_empty(replace(chart, equations=())))
    if any(size(part) > _LONG for one in found for part in (*one.values.values(), *one.equations)):
        raise TooLarge("the formulas are too long")
    return found


def by_substitution(region: Region, unknowns: Sequence[sp.Symbol]) -> tuple[Solution, ...]:
    """One family whose values are not put into each other, so that it is about as long as the equations are."""
    equations = region.equations
    order = tear([step for e in equations for step in steps_for(e, unknowns, _near(region, e))], equations, unknowns)
    values = {step.symbol: step.value for step in order}
    roots = tuple(symbol for symbol in unknowns if symbol not in values)
    solved, left = Region(tuple(values.items())), []
    for equation in (e for e in equations if all(step.equation != e for step in order)):
        fixed = None if solved.free(equation) & set(roots) else factored(equation, solved)
        if fixed is None:
            left.append(equation)
        elif fixed != 0:
            return ()
    conditions = [c for c in region.conditions if _is_existence(c) and _symbols(c) & set(unknowns)]
    for step in order:
        near = _near(region, step.value)
        for relation in (*step.conditions, *[Relation(step.value, ">")] * bool(step.symbol.is_positive)):
            if is_empty(near.where(relation)):
                return ()
            conditions += filter(None, [essential(relation, near)])
    return (Solution(values, roots, tuple(left), tuple(dict.fromkeys(conditions))),)


def _symbols(logic: Logic) -> frozenset[sp.Symbol]:
    return frozenset().union(*map(symbols_of, sides(logic)))


def _near(region: Region, expr: sp.Expr) -> Region:
    """The conditions on the formula's own symbols."""
    return Region(conditions=tuple(c for c in region.conditions if _symbols(c) <= symbols_of(expr)))


def _is_existence(condition: Logic) -> bool:
    """That something is not 0 goes without saying, in general position."""
    return not (isinstance(condition, Relation) and condition.sign == "!=")


def _by_formula(chart: Region, unknowns: Sequence[sp.Symbol]) -> Iterator[Region]:
    """The chart, with a last equation solved if it is quadratic in its unknown or in a power of it."""
    left = [symbol for symbol in unknowns if symbol in chart.free(*chart.equations)]
    found = in_one_power(chart.equations[0], left[0], chart) if len(chart.equations) == len(left) == 1 else None
    if found is None or len(found[1]) != 3 or sum(map(size, found[1])) > 2 * SHORT:
        yield chart
        return
    (unknown,), (exponent, parts) = left, found
    a, b, c = parts if signs_on(parts[0], chart) != {-1} else (tidy(-part) for part in parts)
    upward, positive = signs_on(a, chart) == {1}, unknown.is_positive or exponent != 1
    opposite = upward and signs_on(c, chart) == {-1}
    single = upward and positive and (opposite or -1 not in signs_on(b, chart))  # by Descartes' rule
    discriminant = tidy(b**2 - 4 * a * c)
    real = [] if opposite else [Relation(-c, ">")] if single else [Relation(discriminant, ">=")]
    solved = replace(chart, equations=()).where(*real)
    for side in (1,) if single else (1, -1):
        root = tidy(side * sp.sqrt(tidy(-c / a))) if b == 0 else (tidy(-b) + side * sp.sqrt(discriminant)) / (2 * a)
        signs = [Relation(root, ">")] if positive and not single else []
        yield replace(solved, solved=(*solved.solved, (unknown, power(root, 1 / exponent)))).where(*signs)


def _solution(chart: Region, region: Region, unknowns: Sequence[sp.Symbol]) -> Solution:
    roots = tuple(symbol for symbol in unknowns if symbol not in chart.values)
    values: dict[sp.Symbol, sp.Expr] = {}
    signs = Region(conditions=chart.conditions)
    steps = [step for e in region.equations for step in steps_for(e, unknowns, _near(region, e))]

    def shortest(expr: sp.Expr) -> sp.Expr:
        options = (factored(expr, _near(signs, expr)), factored(expr), as_powers(expr))
        return min((option for option in options if option is not None), key=size)

    for symbol, value in reversed(chart.solved):  # each was solved in terms of those that were solved after it
        if symbol in unknowns:
            # Once the others are known, another of the equations may give this one more simply.
            later = {*unknowns, *region.values} - {*values, *roots}
            ways = [value, *(s.value for s in steps if s.symbol == symbol and later.isdisjoint(symbols_of(s.value)))]
            linked = min(map(shortest, ways), key=size)
            in_full = linked
            if not symbols_of(linked).isdisjoint(values) and full_size(linked, values) < _LONG:
                in_full = shortest(substitute(linked, values))
            values[symbol] = in_full if size(in_full) <= max(SHORT, size(linked)) else linked
    equations = tuple(_collected(equation, roots, chart) for equation in chart.equations)
    return Solution(values, roots, equations, _existence(chart, region, values))


def _collected(equation: sp.Expr, roots: Sequence[sp.Symbol], chart: Region) -> sp.Expr:
    found = in_one_power(equation, roots[0], chart) if len(roots) == 1 else None
    if found is None:
        return tidy(as_powers(equation))
    exponent, parts = found
    side = -1 if signs_on(parts[0], chart) == {-1} else 1
    return sp.Add(*(tidy(side * part) * roots[0] ** (k * exponent) for k, part in enumerate(reversed(parts))))


def _existence(chart: Region, region: Region, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[Logic, ...]:
    """The chart's conditions, each cut down to the factors whose sign is in doubt, and none that others imply."""
    standing = [c for c in region.conditions if values.keys().isdisjoint(region.free(*sides(c)))]
    known = replace(chart, equations=(), conditions=tuple(standing))
    found: list[Logic] = []
    open_ones = [c for c in chart.conditions if c not in standing and _is_existence(c)]
    for condition in sorted(open_ones, key=lambda c: sum(full_size(side, values) for side in sides(c))):
        short = essential(condition, known) if isinstance(condition, Relation) else condition
        if short is not None:
            longer = sum(map(size, sides(short))) > max(SHORT, sum(map(size, sides(condition))))
            found.append(condition if longer else short)
            known = replace(known, conditions=(*known.conditions, condition))
    return tuple(found)


def reduced(expr: sp.Expr, solution: Solution, within: Region) -> sp.Expr:
    """The shortest form of the formula at the solution, among those at hand."""
    options = [factored(expr, solution.region(within)), expr if symbols_of(expr) else None, tidy(expr)]
    return min((option for option in options if option is not None), key=size)
