"""The formulas of one claim, lowered with the meaning that its place, its givens and its scenario give to words."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import Logic, all_of, compare, negate
from derive.algebra.expr.traversal import along, resolve, substitute, symbols_of
from derive.algebra.limits import SignNeeded
from derive.model.declaration import Claim
from derive.model.faults import refuse
from derive.model.syntax import Formula, Node
from derive.model.vocabulary import PLACES as SIGNATURES
from derive.theory.conservation import LevelSet, level_set
from derive.theory.locus import Locus
from derive.theory.lowering import DerivedWord, Lowering
from derive.theory.pontryagin import pontryagin
from derive.theory.setting import Setting
from derive.theory.system import System, fixed_functions
from derive.verify.language.complex import parts_of
from derive.verify.language.places import PLACES, unknowns_of
from derive.verify.language.words import WORDS


class Reading(Lowering):
    """Words add to `needs` what must hold for them to mean anything. With `margins`, a computed path has error bars.

    `case` has the signs that its limits have been found to depend on.
    """

    largest = None

    def __init__(self, system: System, claim: Claim, margins: bool = False, case: tuple[Logic, ...] = ()) -> None:
        super().__init__(system.variant(claim.symbols, claim.real, fixed_functions(system.declaration, claim.given)))
        self.claim, self.margins, self.case = claim, margins, case
        self.needs = list(case)
        self.notes: list[str] = []
        self.used: set[sp.Symbol] = set()  # time, costates and stars, even if they cancel
        self.words: set[str] = set()
        self.pins: dict[sp.Symbol, sp.Expr] = {}
        self.unpinned = [part for given in claim.given for part in _conjuncts(given) if not self._pinned(part)]

    def _pinned(self, given: Formula) -> bool:
        """A given such as `name == formula` sets that name, to 0 or beyond its bounds if it says so."""
        if (given.tree.kind, given.tree.text) != ("relation", "=="):
            return False
        plain = self._plain()
        try:
            first, second = (plain.expr(Formula(given.text, side, given.origin)) for side in given.tree.args)
        except (DerivedWord, SignNeeded):
            return False
        for symbol, value in ((first, second), (second, first)):
            if can_pin(symbol, value, self.pins):
                if symbol.is_positive and value.is_number and value.is_negative:
                    raise refuse(f"{symbol} is positive, so it cannot be {value}", f'add "{symbol}" to real', given)
                self.pins[symbol] = value
                self.guards += plain.guards
                return True
        return False

    @property
    def is_approximate(self) -> bool:
        """Whether some value comes from a numerical solution."""
        return not self.words.isdisjoint(("objective", "path", "switch_time", "final_time", "trajectory"))

    def _plain(self) -> Lowering:
        """For what has to be known before the words can be given their meaning."""
        plain = Lowering(self.system)
        plain.largest = None
        return plain

    def with_real(self, name: str) -> "Reading":
        other = Reading(self.system, replace(self.claim, real=(*self.claim.real, name)), self.margins, self.case)
        other.needs, other.notes, other.used, other.words = self.needs, self.notes, self.used, self.words
        return other

    def is_at(self, kind: str) -> bool:
        return any(place.kind == kind for place in self.claim.at)

    def setting(self, scenario: str) -> Setting:
        settable = {*self.system.states, *self.system.parameters}
        return Setting(self.system, scenario, {s: value for s, value in resolve(self.pins).items() if s in settable})

    @cached_property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """What the scenario and the givens set."""
        if self.claim.scenario is None:
            return resolve(self.pins)
        unknowns = [symbol for place in self.claim.at for symbol in unknowns_of(self.system, place)]
        unknowns += [
            self.system.symbols[k.tree.text] for k, _ in self.claim.point if k.tree.text in self.system.symbols
        ]
        return resolve(self.setting(self.claim.scenario).without(unknowns).values | self.pins)

    @cached_property
    def constants(self) -> dict[sp.Symbol, sp.Expr]:
        """The values that stay the same along a trajectory: those of parameters, and states that are 0."""
        moving = {*self.system.states, self.system.time}
        return {
            symbol: value
            for symbol, value in (self.values | self.zeros).items()
            if symbols_of(value).isdisjoint(moving) and value is not sp.oo and (symbol not in moving or value == 0)
        }

    @cached_property
    def zeros(self) -> dict[sp.Symbol, sp.Expr]:
        """The names that are set to 0, by a value, a given or a coordinate of the point."""
        found = dict(self.values)
        for key, formula in self.claim.point:
            with suppress(DerivedWord, SignNeeded):
                symbol, value = (self._plain().expr(part) for part in (key, formula))
                found.setdefault(symbol, substitute(value, self.values))
        return {symbol: value for symbol, value in found.items() if symbol.is_Symbol and value == 0}

    @cached_property
    def level(self) -> LevelSet:
        return level_set(self.system, self.constants)

    @cached_property
    def locus(self) -> Locus:
        found = Locus()
        for place in self.claim.at:
            found &= PLACES[place.kind](self, place)
            if SIGNATURES[place.kind].section == "control":
                self.used |= set(pontryagin(self.system).costates)
        return found

    def value(self, node: Node) -> sp.Expr:
        found = super().value(node)
        if found.is_Symbol and found not in self.bound and found.name not in self.system.symbols:
            self.used.add(found)
        return found

    def _operation(self, node: Node, args: list[sp.Expr]) -> sp.Expr:
        if (node.kind, node.text) == ("call", "abs") and (parts := parts_of(args[0]))[1] != 0:
            return sp.sqrt(parts[0] ** 2 + parts[1] ** 2)
        return super()._operation(node, args)

    def word(self, node: Node) -> sp.Expr:
        self.words.add(node.text)
        return WORDS[node.text](self, node)

    def relation(self, node: Node) -> Logic:
        (a, b), (c, d) = (parts_of(self.value(side)) for side in node.args)
        if b == 0 and d == 0:
            return compare(a, node.text, c)
        if node.text == "!=":
            return negate(all_of([compare(a, "==", c), compare(b, "==", d)]))
        real = [compare(b, "==", d)] if node.text == "==" else [compare(part, "==", sp.S.Zero) for part in (b, d)]
        return all_of([compare(a, node.text, c), *real])

    def rate_of_change(self, expr: sp.Expr) -> sp.Expr:
        # dot() holds a parameter constant, which is hardly what a given such as h == sin(t) means.
        for symbol in symbols_of(expr).intersection(self.pins, self.system.parameters):
            if self.system.time in symbols_of(resolve(self.pins)[symbol]):
                raise Undefined(f"{symbol} is a constant, but a given makes it follow time; declare it as a function")
        follows = self.is_at("interior-control")
        if not follows and not any(symbol.name.startswith("costate(") for symbol in symbols_of(expr)):
            return super().rate_of_change(expr)
        problem = pontryagin(self.system)
        self.guards += problem.guards
        return along(expr, problem.flow(problem.nonlinear if follows else ()))

    def context(self) -> Region:
        stated: list[Logic] = []
        for given in self.unpinned:
            with suppress(DerivedWord, SignNeeded):
                stated.append(self._plain().logic(given))
        return Region(tuple(self.values.items())).where(*self.system.assumptions, *stated, *self.case)


def can_pin(symbol: sp.Expr, value: sp.Expr, pins: dict[sp.Symbol, sp.Expr]) -> bool:
    return bool(symbol.is_Symbol) and symbol not in pins and symbol not in Region(tuple(pins.items())).free(value)


def _conjuncts(formula: Formula) -> Iterator[Formula]:
    if formula.tree.kind != "and":
        yield formula
        return
    for part in formula.tree.args:
        yield from _conjuncts(Formula(formula.text, part, formula.origin))
