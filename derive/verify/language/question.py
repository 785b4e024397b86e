"""A claim as a question of algebra: a region, and a statement about it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.domain import defined, guards_of
from derive.algebra.expr.logic import (
    TRUE,
    Logic,
    Relation,
    all_of,
    conjuncts,
    map_relations,
    map_sides,
    negate,
    relations,
    sides,
)
from derive.algebra.expr.traversal import resolve, substitute, symbols_in
from derive.model.declaration import Claim, Coordinates
from derive.model.faults import refuse
from derive.model.syntax import Formula, Node, unparse
from derive.theory.system import System
from derive.verify.language.complex import parts_of
from derive.verify.language.functions import Abstraction, applications, consequences
from derive.verify.language.reading import Reading, can_pin
from derive.verify.language.tolerance import agreement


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

    outcome: str
    reason: str = ""
    witness: Point | None = None
    failing: tuple[Item, ...] = ()
    samples: int | None = None
    digits: int | None = None
    exhaustive: bool | None = None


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
        declared = (*self.reading.system.symbols.values(), *self.reading.pins)
        exprs = (*stated, *self.compared, *self.region.equations, *rates, *self.reading.used, *declared)
        found = symbols_in(exprs)
        return found | self.base.free(*found)

    @cached_property
    def matter(self) -> frozenset[sp.Symbol]:
        """The symbols of the claim itself, of its givens and of its place."""
        stated = (*sides(self.goal, *self.givens), *self.compared, *self.equations)
        found = symbols_in(stated)
        return found | self.base.free(*found)

    def within(self, *conditions: Logic) -> "Question":
        return replace(self, base=self.base.where(*conditions))


class _Recording(Reading):
    """Keeps each relation of the check, as it is lowered."""

    items: list[Item] | None = None

    def statement(self, node: Node) -> Logic:
        logic = super().statement(node)
        if self.items is not None and node.kind == "relation":
            left, right = (parts_of(self.lowered[id(side)])[0] for side in node.args)
            self.items.append(Item(unparse(node.args[0]), left, right, logic, node))
        elif self.items is not None and node.text == "stable":
            self.items.append(Item("stable()", sp.S.Zero, sp.S.Zero, logic, node))
        return logic

    def value(self, node: Node) -> sp.Expr:
        self.lowered[id(node)] = found = super().value(node)
        return found

    @cached_property
    def lowered(self) -> dict[int, sp.Expr]:
        return {}


def pose(system: System, claim: Claim, margins: bool = False, case: tuple[Logic, ...] = ()) -> Question:
    reading = _Recording(system, claim, margins, case)
    system, locus = reading.system, reading.locus
    assumed = [part for formula in system.declaration.assume for part in conjuncts(reading.logic(formula))]
    givens = [reading.logic(formula) for formula in reading.unpinned]
    shared = (*system.guards, *locus.guards, *reading.guards)
    reading.items = items = []
    goal = reading.logic(claim.check) if claim.check else TRUE
    reading.items = None
    items += _coordinates(reading, claim.point)
    # The sign of a name that is set to 0 is waived; a point's other coordinates are for its judge to set.
    values, bounded = reading.values | reading.zeros, [u for u in system.controls if u not in reading.values]
    values, givens = _with_local_names(values, givens, claim)
    if claim.solution:
        solved, items = _solution(reading, values)
        values, goal = resolve(values | solved), all_of(item.logic for item in items)
    place = Region(equations=locus.equations).where(*locus.conditions)
    equations = [Relation(equation, "==") for equation in place.equations]
    compared = [item.logic for item in items] if claim.point else []
    stated = [*assumed, *givens, *reading.needs, *place.conditions]
    conditions = [
        *([] if "t" in system.real else [Relation(system.time, ">=")]),
        *system.within_bounds(bounded),
        *(Relation(s, ">") for s, value in values.items() if s.is_positive and not value.is_nonnegative),
        *stated,
        *defined((*shared, *guards_of(*sides(*equations, *givens))), values),
    ]
    own = [
        c for c in defined((*reading.guards, *guards_of(*sides(goal), *values.values())), values) if c not in conditions
    ]
    conditions += own
    if system.declaration.functions:
        pinned = [Relation(symbol, "==", value) for symbol, value in values.items()]
        conditions += consequences(system, givens, [*reading.needs, *equations, *compared, *pinned, goal])
    question = _abstracted(reading, Region(tuple(values.items()), place.equations, tuple(conditions)), goal, items)
    named = question.functions.logic
    return replace(question, givens=tuple(map(named, (*givens, *reading.needs))), own=frozenset(map(named, own)))


def _with_local_names(
    values: Mapping[sp.Symbol, sp.Expr], givens: list[Logic], claim: Claim
) -> tuple[dict[sp.Symbol, sp.Expr], list[Logic]]:
    """A given that names a derived quantity, by a symbol of the claim's own, is an abbreviation and no equation."""
    found, rest = dict(values), []
    for given in givens:
        name, meaning = sides(given) if isinstance(given, Relation) and given.sign == "==" else (sp.S.Zero,) * 2
        if can_pin(name, meaning, found) and name.name in claim.symbols:
            found[name] = meaning
        else:
            rest.append(given)
    return resolve(found), rest


def _abstracted(reading: Reading, place: Region, goal: Logic, items: list[Item]) -> Question:
    """The equations of `place` are those that are claimed; any among its conditions are given."""
    values, conditions = place.values, list(place.conditions)
    infinite = {symbol: value for symbol, value in values.items() if value is sp.oo}
    if infinite:
        goal, *conditions = (map_sides(c, lambda side: substitute(side, infinite)) for c in (goal, *conditions))
    claimed = [
        goal,
        *(item.logic for item in items),
        *(Relation(e, "==") for e in (*place.equations, *values.values())),
    ]
    stated = (condition for condition in conditions if condition not in reading.system.assumptions)
    names, labels = Abstraction(values), {call.label for call in applications(*claimed, *stated)}
    solved = tuple((symbol, names.expr(value)) for symbol, value in values.items() if symbol not in infinite)
    conditions, goal = list(map(names.logic, conditions)), names.logic(goal)
    equations = tuple(map(names.expr, place.equations))
    items = [replace(i, left=names.expr(i.left), right=names.expr(i.right), logic=names.logic(i.logic)) for i in items]
    for rate in reading.system.rates:
        names.expr(rate)
    base = Region(solved).where(*conditions, *names.conditions(labels))
    question = Question(reading, base, equations, reading.locus.unknowns, goal, goal, tuple(items), names)
    return _loosened(question) if reading.claim.scenario else question


def _loosened(question: Question) -> Question:
    """With each equality, negated or not, replaced by agreement."""
    claim, items = question.claim, []
    loose: dict[Logic, Logic] = {}
    for item in question.items:
        written = item.node.args if claim.check else (item.node,) if claim.point else ()
        for at, part in enumerate(relations(item.logic) if not claim.check or item.node.text == "==" else ()):
            loose[part] = agreement(part.left, part.right, () if at else written, claim)
            loose[negate(part)] = negate(loose[part])
        items.append(replace(item, loose=map_relations(item.logic, lambda part: loose.get(part, part))))
    goal = all_of(i.test for i in items) if claim.point else map_relations(question.goal, lambda r: loose.get(r, r))
    return replace(question, goal=goal, items=tuple(items))


def _coordinates(reading: Reading, coordinates: Coordinates) -> list[Item]:
    items = []
    for key, formula in coordinates:
        left, right = reading.expr(key), reading.expr(formula)
        items.append(Item(unparse(key.tree), left, right, Relation(left, "==", right), formula.tree))
    return items


def _solution(reading: Reading, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[dict[sp.Symbol, sp.Expr], list[Item]]:
    """The functions, and the equations that they must solve. A control may be given too, and has none."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for (key, _), item in zip(reading.claim.solution, _coordinates(reading, reading.claim.solution), strict=True):
        if not can_pin(item.left, item.right, {**values, **solved}):
            raise _not_a_function(key)
        solved[item.left] = item.right
    solved, items = resolve(solved), []
    for key, formula in reading.claim.solution:
        state = reading.expr(key)
        if state not in reading.system.symbols.values() or state in reading.system.states:
            rate, slope = reading.rate_of_change(state), reading.rate_of_change(solved[state])
            items.append(Item(f"dot({state})", rate, slope, Relation(rate, "==", slope), formula.tree))
    if not items:
        raise _not_a_function(reading.claim.solution[0][0])
    return solved, items


def _not_a_function(key: Formula) -> Exception:
    fix = "give a state or costate that no given sets, in t and parameters"
    return refuse(f"a solution cannot give {key.text} in this way", fix, key)
