"""A claim as a question of algebra: a region, and a statement about it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.logic import (
    Logic,
    Relation,
    sides,
)
from derive.algebra.expr.traversal import symbols_in
from derive.model.declaration import Claim
from derive.model.syntax import Node
from derive.model.vocabulary import Outcome
from derive.verify.language.functions import Abstraction
from derive.verify.language.reading import Reading


@dataclass(frozen=True)
class Item:
    """One relation of a check, one coordinate of a point, or one state equation of a solution, with its syntax."""

    subject: str
    left: sp.Expr
    right: sp.Expr
    logic: Logic
    node: Node
    loose: Logic | None = None  # under a scenario, what agreement asks instead

    @property
    def test(self) -> Logic:
        return self.logic if self.loose is None else self.loose


@dataclass(frozen=True)
class Finding:
    """`outcome` is a verdict, or "empty" where the place is proved to have no admissible point."""

    outcome: Outcome | Literal["empty"]
    reason: str = ""
    witness: Point | None = None
    failing: tuple[Item, ...] = ()
    samples: int | None = None
    digits: int | None = None
    exhaustive: bool | None = None
    conditions: tuple[str, ...] = ()  # beyond those of the question


@dataclass(frozen=True, eq=False)
class Question:
    """`base` is the admissible set, and the place is where `equations` vanish on it.

    A check or a solution says that `goal` is true on the place. A point's coordinates are its `items`.
    """

    reading: Reading
    base: Region
    equations: tuple[sp.Expr, ...]
    unknowns: tuple[sp.Symbol, ...]
    goal: Logic
    exact_goal: Logic  # the goal without the tolerances of a scenario
    items: tuple[Item, ...]
    functions: Abstraction
    givens: tuple[Logic, ...] = ()
    own: frozenset[Logic] = frozenset()  # the conditions that only say where the claim's own formulas are defined
    needs: tuple[Logic, ...] = ()  # what its words presume
    implied: frozenset[Logic] = frozenset()  # the conditions that follow from the laws of functions, and narrow nothing
    named: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # the abbreviations that its givens make

    @property
    def claim(self) -> Claim:
        return self.reading.claim

    @property
    def compared(self) -> list[sp.Expr]:
        return [side for item in self.items for side in (item.left, item.right)]

    @cached_property
    def region(self) -> Region:
        return self.base.where(*(Relation(equation, "==") for equation in self.equations))

    @cached_property
    def core(self) -> Region:
        """The place, wherever the claim's own formulas are defined or not. Many claims share it."""
        return replace(self.region, conditions=tuple(c for c in self.region.conditions if c not in self.own))

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        """Every declared name, and whatever else the claim and its place depend on."""
        time, conditions = self.reading.system.time, self.base.conditions
        stated = sides(self.goal, *(c for c in conditions if c != Relation(time, ">=")))
        rates = map(self.functions.expr, self.reading.system.rates)
        declared = (*self.reading.system.symbols.values(), *self.reading.special.pins)
        exprs = (
            *stated,
            *self.compared,
            *dict(self.named).values(),
            *self.region.equations,
            *rates,
            *self.reading.record.used,
            *declared,
        )
        found = symbols_in(exprs)
        return found | self.base.free(*found)

    @cached_property
    def matter(self) -> frozenset[sp.Symbol]:
        """The symbols of the claim itself, of its givens and of its place."""
        stated = (*sides(self.goal, *self.givens, *self.needs), *self.compared, *self.equations)
        found = symbols_in(stated)
        return found | self.base.free(*found)

    def within(self, *conditions: Logic) -> "Question":
        return replace(self, base=self.base.where(*conditions))
