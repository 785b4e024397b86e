"""Closed forms for the unknowns of a region, where they are short, and otherwise the equations that are left."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from derive.algebra.atoms import Tower
from derive.algebra.charts import solve_for
from derive.algebra.expressions import size, substitute, symbols_of
from derive.algebra.forms import SMALL, as_powers, attempt, factored, is_empty, neat, signs_on, tidy
from derive.algebra.logic import SIGNS, Logic, Relation, holds, sides
from derive.algebra.region import Region
from derive.algebra.ring import multiply_signs
from derive.algebra.special import TooLarge

_SHORT = 45  # pieces of a formula that is written out in full rather than in terms of other unknowns
_LONG = 1_500


@dataclass(frozen=True)
class Solution:
    """One family of solutions, for the other symbols in general position.

    `roots` are the unknowns without a formula; they solve `equations` = 0, or are free where those are too few.
    Each of `values` mentions only the roots and the values before it. The solution exists where `conditions` hold.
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
    region = replace(region, budget=min(region.budget, SMALL))
    wanted = [symbol for symbol in unknowns if symbol not in region.values]
    unsolved = Solution({}, tuple(wanted), region.equations)
    try:
        pieces = [piece for chart in solve_for(region, wanted) for piece in _by_formula(chart, wanted)]
    except TooLarge:
        return (unsolved,)
    generic = [chart for chart in pieces if all(chart.free(e) & set(wanted) for e in chart.equations)]
    found = tuple(_solution(chart, region, wanted) for chart in generic if not is_empty(replace(chart, equations=())))
    lengths = (size(part) for one in found for part in (*one.values.values(), *one.equations))
    return (unsolved,) if any(length > _LONG for length in lengths) else found


def coefficients_in(expr: sp.Expr, symbol: sp.Symbol, region: Region = Region()) -> list[sp.Expr] | None:
    """From the highest power down, for a formula that is a polynomial in the symbol."""

    def work(tower: Tower) -> list[sp.Expr] | None:
        value, variable = tower.convert(expr), tower.as_generator(tower.convert(symbol).top)
        involved = [generator for generator in tower.present(*value) if symbol in generator.symbols]
        if variable is None or any(g is not variable for g in involved) or symbol in tower.symbols(value.bottom):
            return None
        found = tower.coefficients(value.top, variable)
        powers = range(max(found, default=0), -1, -1)
        return [neat(tower, tower.quotient(found[k], value.bottom)) if k in found else sp.S.Zero for k in powers]

    return attempt(region, work, expr)


def _by_formula(chart: Region, unknowns: Sequence[sp.Symbol]) -> Iterator[Region]:
    """The chart, with a last quadratic equation solved."""
    left = [symbol for symbol in unknowns if symbol in chart.free(*chart.equations)]
    found = coefficients_in(chart.equations[0], left[0], chart) if len(chart.equations) == len(left) == 1 else None
    if found is None or len(found) != 3 or sum(map(size, found)) > 2 * _SHORT:
        yield chart
        return
    a, b, c = found if signs_on(found[0], chart) != {-1} else (tidy(-part) for part in found)
    opposite = signs_on(a, chart) == {1} and signs_on(c, chart) == {-1}
    discriminant = tidy(b**2 - 4 * a * c)
    real = [] if opposite else [Relation(discriminant, ">=")]
    for side in (1,) if opposite and left[0].is_positive else (1, -1):
        root = tidy(side * sp.sqrt(tidy(-c / a))) if b == 0 else (tidy(-b) + side * sp.sqrt(discriminant)) / (2 * a)
        solved = replace(chart, equations=()).where(*real)
        yield (
            replace(solved, solved=(*solved.solved, (left[0], root)))
            if opposite and side > 0
            else solved.fixing({left[0]: root})
        )


def _solution(chart: Region, region: Region, unknowns: Sequence[sp.Symbol]) -> Solution:
    roots = tuple(symbol for symbol in unknowns if symbol not in chart.values)
    values: dict[sp.Symbol, sp.Expr] = {}
    signs = Region(conditions=chart.conditions)

    def shortest(expr: sp.Expr) -> sp.Expr:
        options = (factored(expr, signs), factored(expr), as_powers(expr))
        return min((option for option in options if option is not None), key=size)

    for symbol, value in reversed(chart.solved):  # each was solved in terms of those that were solved after it
        if symbol in unknowns:
            in_full = shortest(substitute(value, values))
            values[symbol] = in_full if size(in_full) <= max(_SHORT, size(value)) else shortest(value)
    equations = tuple(_collected(equation, roots, chart) for equation in chart.equations)
    return Solution(values, roots, equations, _existence(chart, region, values))


def _collected(equation: sp.Expr, roots: Sequence[sp.Symbol], chart: Region) -> sp.Expr:
    found = coefficients_in(equation, roots[0], chart) if len(roots) == 1 else None
    if found is None:
        return tidy(as_powers(equation))
    side = -1 if signs_on(found[0], chart) == {-1} else 1
    return sp.Add(*(tidy(side * part) * roots[0] ** power for power, part in enumerate(reversed(found))))


def _existence(chart: Region, region: Region, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[Logic, ...]:
    """The chart's conditions, each cut down to the factors whose sign is in doubt, and none that others imply."""
    standing = [c for c in region.conditions if values.keys().isdisjoint(region.free(*sides(c)))]
    known = replace(chart, equations=(), conditions=tuple(standing))
    found: list[Logic] = []
    open_ones = [c for c in chart.conditions if c not in standing and not (isinstance(c, Relation) and c.sign == "!=")]
    for condition in sorted(open_ones, key=lambda c: sum(size(substitute(side, values)) for side in sides(c))):
        short = essential(condition, known) if isinstance(condition, Relation) else condition
        if short is not None:
            longer = sum(map(size, sides(short))) > max(_SHORT, sum(map(size, sides(condition))))
            found.append(condition if longer else short)
            known = replace(known, conditions=(*known.conditions, condition))
    return tuple(found)


def essential(relation: Relation, region: Region) -> Relation | None:
    """An equivalent relation on the region, without the factors of known sign; None if it always holds."""

    def work(tower: Tower) -> list[Relation]:
        gap = tower.gap(relation)
        if holds(relation, tower.signs(gap)):
            return []
        content, factors = tower.factors(gap)
        sign, rest = frozenset({1 if content > 0 else -1}), tower.constant(1)
        for factor, power in factors:
            part = tower.raised(tower.whole(factor), power)
            if (signs := tower.signs(part)) in (SIGNS["<"], SIGNS[">"]):
                sign = multiply_signs(sign, signs)
            else:
                rest = tower.multiply(rest, part)
        return [_balanced(neat(tower, rest if sign == {1} else tower.negative(rest)), relation.sign)]

    found = attempt(region, work, relation.left, relation.right)
    return relation if found is None else next(iter(found), None)


def _balanced(gap: sp.Expr, sign: str) -> Relation:
    """a > b rather than a - b > 0."""
    taken = [term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()]
    return Relation(gap - sp.Add(*taken), sign, -sp.Add(*taken)) if gap.is_Add else Relation(gap, sign)


def reduced(expr: sp.Expr, solution: Solution, within: Region) -> sp.Expr:
    """The shortest form of the formula at the solution, among those at hand."""
    options = [factored(expr, solution.region(within)), expr if symbols_of(expr) else None, tidy(expr)]
    return min((option for option in options if option is not None), key=size)
