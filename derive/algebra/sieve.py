"""The conditions of a chart, asked of many draws. One that is asked often is compiled, with the same answers."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import flint
import sympy as sp
from flint import fmpq

from derive.algebra.balls import BALLS, signs_of
from derive.algebra.expressions import by_name, symbols_in
from derive.algebra.logic import Relation, holds, sides, truth
from derive.algebra.points import Point
from derive.algebra.region import Region
from derive.algebra.special import Undefined
from derive.algebra.straight import Function, straight_line

_OFTEN = 4  # compiling a formula takes about as long as so many evaluations
_PRECISION = 128


class Sieve:
    """A draw has a value for each of `drawn`. `uses` has the places among them on which each condition depends."""

    def __init__(self, chart: Region, drawn: Sequence[sp.Symbol]) -> None:
        self.chart, self.drawn = chart, drawn
        places = {symbol: at for at, symbol in enumerate(drawn)}
        free = {condition: chart.free(*sides(condition)) for condition in chart.conditions}
        self.conditions = [condition for condition, used in free.items() if used <= places.keys()]
        self.uses = [[places[symbol] for symbol in by_name(free[condition])] for condition in self.conditions]
        self._asked = [0] * len(self.conditions)
        self._programs: dict[tuple[int, int], Function] = {}

    def failing(self, values: Sequence[fmpq], among: Iterable[int]) -> Iterator[int]:
        point = None
        for at in among:
            self._asked[at] += 1
            try:
                passes = self._quickly(at, values) if self._asked[at] > _OFTEN else None
                if passes is None:
                    point = point or Point(self.chart, dict(zip(self.drawn, values, strict=True)))
                    passes = point.satisfies(self.conditions[at])
            except (Undefined, ZeroDivisionError):
                passes = False
            if not passes:
                yield at

    def _quickly(self, at: int, values: Sequence[fmpq]) -> bool | None:
        arguments = [values[place] for place in self.uses[at]]

        def decide(relation: Relation) -> bool | None:
            if (program := self._programs.get(key := (at, id(relation)))) is None:
                variables = tuple(self.drawn[place] for place in self.uses[at])
                program = self._programs[key] = _program(relation.gap, variables, self._needed(relation.gap))
            return holds(relation, signs_of(program(*arguments)[0]))

        with flint.ctx.workprec(_PRECISION):
            return truth(self.conditions[at], decide)

    def _needed(self, expr: sp.Expr) -> frozenset[tuple[sp.Symbol, sp.Expr]]:
        solved, found, pending = self.chart.values, set[sp.Symbol](), [expr]
        while fresh := symbols_in(pending).intersection(solved) - found:
            found |= fresh
            pending = [solved[symbol] for symbol in fresh]
        return frozenset((symbol, solved[symbol]) for symbol in found)


@lru_cache(maxsize=1024)
def _program(
    expr: sp.Expr, variables: tuple[sp.Symbol, ...], formulas: frozenset[tuple[sp.Symbol, sp.Expr]]
) -> Function:
    return straight_line([expr], variables, BALLS, dict(formulas))
