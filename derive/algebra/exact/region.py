"""A set of points, given by values, equations and conditions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derive.algebra.exact.tower import Tower
from derive.algebra.expr.logic import Logic, Relation, conjuncts, mentioned, sides
from derive.algebra.expr.traversal import symbols_in, symbols_of

BUDGET = 30_000_000


class Derivation(NamedTuple):
    """Where a chart came from: its solved values and equations, the `premises`, make the `equations` true."""

    premises: frozenset[object]
    equations: frozenset[sp.Expr]


@dataclass(frozen=True)
class Region:
    """The points where each `solved` symbol has its value, each equation is 0 and each condition is true.

    A value may mention symbols that are solved too, but never in a circle. A symbol that SymPy knows to be
    positive is positive here unless it is solved; then only the conditions speak of its sign.
    """

    solved: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[Logic, ...] = ()
    cases: tuple[Relation, ...] = ()  # when solving for unknowns: the case of the other symbols that this is
    budget: int = BUDGET
    derivation: Derivation | None = None

    @cached_property
    def values(self) -> Mapping[sp.Symbol, sp.Expr]:
        return dict(self.solved)

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        exprs = (*self.values, *self.values.values(), *self.equations, *sides(*self.conditions))
        return symbols_in(exprs)

    @cached_property
    def consequences(self) -> frozenset[sp.Expr]:
        """The equations of the regions that this is a chart of. They hold wherever its own do."""
        if self.derivation and self.derivation.premises <= {*self.solved, *self.equations}:
            return self.derivation.equations.difference(self.equations)
        return frozenset()

    def as_part_of(self, whole: "Region") -> "Region":
        """With a record that the equations of the whole hold here, which the caller must have shown."""
        implied = whole.consequences.union(whole.equations).difference(self.equations)
        return replace(
            self, derivation=Derivation(frozenset((*self.solved, *self.equations)), implied) if implied else None
        )

    @property
    def tower(self) -> Tower:
        """A new tower each time. One keeps the atoms it has met, so sharing it would make answers depend on history."""
        return Tower(self.values, self.conditions, len(self.symbols) - len(self.solved) + 6, self.budget)

    @cached_property
    def _sources(self) -> dict[sp.Symbol, frozenset[sp.Symbol]]:
        return {}

    def free(self, *exprs: sp.Expr) -> frozenset[sp.Symbol]:
        """The unsolved symbols that the formulas depend on."""
        symbols = symbols_in(exprs)
        for symbol in symbols & self.values.keys() - self._sources.keys():
            self._sources[symbol] = self.free(self.values[symbol])
        return frozenset().union(*(self._sources.get(symbol, [symbol]) for symbol in symbols))

    def where(self, *logics: Logic) -> "Region":
        """The part of the region on which the statements hold too."""
        equations, conditions = list(self.equations), list(self.conditions)
        for part in (part for logic in logics for part in conjuncts(logic)):
            if isinstance(part, Relation) and part.sign == "==":
                equations.append(part.gap)
            else:
                conditions.append(part)
        return replace(self, equations=tuple(dict.fromkeys(equations)), conditions=tuple(dict.fromkeys(conditions)))

    def about(self, expr: sp.Expr) -> "Region":
        """A wider region, with nothing solved and only the conditions on the formula's own symbols."""
        return Region(conditions=tuple(c for c in self.conditions if mentioned(c) <= symbols_of(expr)))

    def apart_from(self, unknowns: Collection[sp.Symbol]) -> "Region":
        """A wider region, with no equations and only the conditions that do not depend on the unknowns."""
        conditions = tuple(c for c in self.conditions if self.free(*sides(c)).isdisjoint(unknowns))
        return replace(self, equations=(), conditions=conditions)

    def fixing(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Region":
        """With values for further symbols. That such a symbol is positive becomes a condition on its value."""
        signs = [
            Relation(s, ">") for s, value in values.items() if s.is_positive and not (value.is_Number and value > 0)
        ]
        return replace(self, solved=(*self.solved, *values.items())).where(*signs)
