"""A point of a chart, and what is true there."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import fmpq

from derive.algebra.evaluate.balls import Evaluator, Number, is_negligible, signs_of, to_rational
from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import ZERO, Empty
from derive.algebra.exact.tower import Split
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import ANY_SIGN, Logic, Relation, Signs, holds, truth
from derive.algebra.expr.traversal import resolve, substitute


@dataclass(frozen=True, eq=False)
class Point:
    """`values` has the chart's free symbols: rationals, or tight balls round the roots of its equations."""

    chart: Region
    values: Mapping[sp.Symbol, Number]

    @cached_property
    def value(self) -> Evaluator:
        return Evaluator(self.values, self.chart.values)

    @cached_property
    def sharper(self) -> Evaluator:
        return Evaluator(self.values, self.chart.values, 8192)

    @cached_property
    def is_exact(self) -> bool:
        return all(isinstance(value, fmpq) for value in self.values.values())

    def signs(self, expr: sp.Expr) -> Signs:
        """One sign, unless the value cannot be told from zero and is not known to be zero."""
        try:
            return self._signs(expr)
        except Unsupported:
            return ANY_SIGN

    def _signs(self, expr: sp.Expr) -> Signs:
        value = self.value(expr)
        if len(signs := signs_of(value)) == 1:
            return signs
        if not self.is_exact:
            # At a root, what is zero to 60 places is the kind of zero that made it a root.
            return ZERO if is_negligible(value) else ANY_SIGN
        try:
            if self.chart.tower.run(lambda tower: tower.convert(expr).top.is_zero()):
                return ZERO
            if len(signs := signs_of(self.sharper(expr))) == 1:
                return signs
            # With its large terms cancelled, a difference shows its sign however small it is.
            return signs_of(self.sharper(self.chart.tower.run(lambda tower: tower.factored(tower.convert(expr)))))
        except (Split, Empty, Unsupported):
            return signs_of(self.sharper(expr))

    def satisfies(self, logic: Logic) -> bool | None:
        def decide(relation: Relation) -> bool | None:
            return holds(relation, self.signs(relation.gap))

        return truth(logic, decide)

    def plainly_fails(self, logic: Logic) -> bool:
        """Without the algebra that it takes to tell a very small difference from none."""
        try:
            return truth(logic, lambda relation: holds(relation, signs_of(self.value(relation.gap)))) is False
        except Unsupported:
            return False

    def lies_in(self, region: Region) -> bool:
        """Checked on the region's own formulas, whatever was done to them on the way to this point."""
        try:
            positive = [symbol for symbol in self.values if symbol.is_positive and symbol not in region.values]
            return (
                all(self.values[symbol] > 0 for symbol in positive)
                and all(self.satisfies(condition) for condition in region.conditions)
                and all(0 in signs_of(self.value(equation)) for equation in region.equations)
            )
        except (Undefined, Unsupported):
            return False

    def formula(self, expr: sp.Expr) -> sp.Expr | None:
        """The exact value, where there is one at hand."""
        if isinstance(value := self.value(expr), fmpq):
            return to_rational(value)
        if not all(isinstance(self.values[symbol], fmpq) for symbol in self.chart.free(expr)):
            return None
        numbers = {symbol: to_rational(value) for symbol, value in self.values.items() if isinstance(value, fmpq)}
        try:
            return substitute(expr, resolve({**self.chart.values, **numbers}))
        except (Unsupported, Undefined):
            return None
