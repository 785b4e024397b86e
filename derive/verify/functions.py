"""Unspecified functions. At one point, each value and derivative of a smooth function is just another real number."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import sympy as sp

from derive.algebra.expressions import differentiate, nodes, resolve, rewrite, substitute, symbols_of
from derive.algebra.logic import Logic, Relation, all_of, any_of, map_sides, negate, relations, sides
from derive.algebra.points import Point
from derive.algebra.printing import plain
from derive.algebra.special import Unspecified
from derive.theory.system import System

_PAIRS = 4  # of arguments, beyond which equal values at equal arguments are only checked at a witness


def applications(*logics: Logic) -> list[Unspecified]:
    return [node for node in nodes(*sides(*logics)) if isinstance(node, Unspecified)]


def consequences(system: System, givens: Sequence[Logic], everything: Sequence[Logic]) -> list[Logic]:
    """What `assume` says of a function holds at each of its arguments, and an identity can be differentiated.

    A given holds at the point alone, unless it is an equation in functions of time and nothing else that moves.
    """
    used = applications(*everything)
    highest = max((sum(call.orders) for call in used), default=0)
    laws = [(law, variable) for law in system.assumptions for variable in _variable(system, law)]
    in_time = [(law, t) for law in givens for t in _variable(system, law) if t == system.time]
    derived = [(slope, variable) for law, variable in laws + in_time for slope in _slopes(law, variable, highest)]
    found = [slope for slope, _ in derived]
    for law, variable in laws + [pair for pair in derived if pair[1] != system.time or not in_time]:
        labels = {call.label for call in applications(law)}
        for argument in dict.fromkeys(c.args[0] for c in used if c.label in labels and len(c.args) == 1):
            if argument != variable:
                moved = any_of([negate(_domain(system, variable)), law])
                found.append(map_sides(moved, lambda side, a=argument, v=variable: substitute(side, {v: a})))  # type: ignore[misc]
    return found


def _variable(system: System, law: Logic) -> list[sp.Symbol]:
    """The one moving symbol of a statement about functions at their own argument, if it is such a statement."""
    own = {call.args for call in applications(law) if call.args == tuple(map(system.symbol, call.variables))}
    moving = {*system.states, *system.controls, system.time} & frozenset().union(*map(symbols_of, sides(law)))
    return [args[0] for args in own if len(own) == 1 and len(args) == 1 and moving <= set(args)]


def _slopes(law: Logic, variable: sp.Symbol, highest: int) -> Iterator[Logic]:
    if isinstance(law, Relation) and law.sign == "==":
        for _ in range(highest - max(sum(call.orders) for call in applications(law))):
            law = Relation(differentiate(law.left, variable), "==", differentiate(law.right, variable))
            yield law


def _domain(system: System, variable: sp.Symbol) -> Logic:
    signs = [Relation(variable, ">")] if variable.is_positive else []
    own = [c for c in system.region().conditions if not applications(c) and any(s.has(variable) for s in sides(c))]
    return all_of([*signs, *own])


class Abstraction:
    """Gives each application a real symbol of its own, named as it is written."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.values = {symbol: value for symbol, value in values.items() if not value.has(Unspecified)}
        self.symbols: dict[Unspecified, sp.Symbol] = {}

    def expr(self, expr: sp.Expr) -> sp.Expr:
        return rewrite(expr, self._named) if any(isinstance(node, Unspecified) for node in nodes(expr)) else expr

    def logic(self, logic: Logic) -> Logic:
        return map_sides(logic, self.expr) if applications(logic) else logic

    def restored(self, expr: sp.Expr) -> sp.Expr:
        calls = {symbol: call for call, symbol in self.symbols.items()}
        return substitute(expr, resolve(calls))

    def _named(self, node: sp.Expr) -> sp.Expr:
        if not isinstance(node, Unspecified):
            return node
        key = node.func(*(sp.expand(substitute(argument, self.values)) for argument in node.args))
        return self.symbols.setdefault(key, sp.Symbol(plain(node), real=True))

    def _congruences(self) -> list[Logic]:
        """Equal arguments give equal values."""
        groups: dict[frozenset[tuple[sp.Expr, ...]], list[Relation]] = {}
        for first, second in combinations(self.symbols, 2):
            if first.func == second.func:
                same = Relation(self.symbols[first], "==", self.symbols[second])
                groups.setdefault(frozenset([first.args, second.args]), []).append(same)
        apart = {key: [Relation(a, "!=", b) for a, b in zip(*sorted(key, key=str), strict=True)] for key in groups}
        return [any_of([*apart[key], all_of(same)]) for key, same in groups.items()]

    def conditions(self) -> list[Logic]:
        found = self._congruences()
        return found if len(found) <= _PAIRS else []

    def is_realised(self, point: Point, laws: Iterable[Logic]) -> bool:
        """Whether some functions that obey the laws surely have the point's values and derivatives."""
        for law in filter(applications, laws):
            stated = applications(law)
            calls = [call for call in self.symbols if call.label in {own.label for own in stated}]
            arguments = {call.args for call in calls}
            # Between two arguments a law on slopes links the values, and a law that is tight fixes a slope.
            if len(arguments) > 1 and any(sum(call.orders) or len(call.args) > 1 for call in stated):
                return False
            if len({call.args for call in stated}) > 1:
                return False
            deeper = max(sum(call.orders) for call in calls) > min(sum(call.orders) for call in stated)
            if deeper and any(r.sign == "==" for r in relations(law)) and any(len(c.args) > 1 for c in stated):
                return False
            if deeper and not point.satisfies(self.logic(strict(law))):
                return False
        return all(point.satisfies(condition) for condition in self._congruences())


def strict(law: Logic) -> Logic:
    if isinstance(law, Relation):
        return replace(law, sign={"<=": "<", ">=": ">"}.get(law.sign, law.sign))
    return replace(law, parts=tuple(map(strict, law.parts)))
