"""Unspecified functions. At one point, each value and derivative of a smooth function is just another real number."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import combinations

import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.functions import Unspecified
from derive.algebra.expr.logic import (
    Logic,
    Relation,
    all_of,
    any_of,
    map_sides,
    relations,
)
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import (
    has_kind,
    resolve,
    rewrite,
    substitute,
)
from derive.theory.system import System
from derive.verify.language.laws import (
    ARGUMENTS,
    applications,
    bound_of,
    declared_arguments,
    is_moving,
    strict,
    taylor_links,
    variables_of,
)

_PAIRS = 4  # of arguments, beyond which equal values at equal arguments are only checked at a witness


class Abstraction:
    """Gives each application a real symbol of its own, named as it is written."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.wishes: list[Logic] = []  # what a witness has to meet, though no proof may use it
        self.values = {symbol: value for symbol, value in values.items() if not has_kind(value, Unspecified)}
        self.symbols: dict[Unspecified, sp.Symbol] = {}

    def expr(self, expr: sp.Expr) -> sp.Expr:
        return rewrite(expr, self._named) if has_kind(expr, Unspecified) else expr

    def logic(self, logic: Logic) -> Logic:
        return map_sides(logic, self.expr) if applications(logic) else logic

    def restored(self, expr: sp.Expr) -> sp.Expr:
        return substitute(expr, resolve({symbol: call for call, symbol in self.symbols.items()}))

    def _named(self, node: sp.Expr) -> sp.Expr:
        if not isinstance(node, Unspecified):
            return node
        key = node.func(*(sp.expand(substitute(argument, self.values)) for argument in node.args))
        return self.symbols.setdefault(key, sp.Symbol(plain(node), real=True))

    def _congruences(self, labels: Collection[str]) -> list[Logic]:
        """Equal arguments give equal values."""
        groups: dict[frozenset[tuple[sp.Expr, ...]], list[Relation]] = {}
        for first, second in combinations(self.symbols, 2):
            if first.func == second.func and first.label in labels:
                same = Relation(self.symbols[first], "==", self.symbols[second])
                groups.setdefault(frozenset([first.args, second.args]), []).append(same)
        apart = {key: [Relation(a, "!=", b) for a, b in zip(*sorted(key, key=str), strict=True)] for key in groups}
        return [any_of([*apart[key], all_of(same)]) for key, same in groups.items()]

    def conditions(self, labels: Collection[str]) -> list[Logic]:
        """For all functions if that makes few cases, and otherwise for those that the claim is about."""
        options = map(self._congruences, ({call.label for call in self.symbols}, labels))
        return next((found for found in options if len(found) <= _PAIRS), [])

    def is_realised(self, point: Point, system: System, matter: frozenset[sp.Symbol]) -> bool:
        """Whether functions that obey the laws have the point's values, as far as the symbols that `matter` go."""
        labels = {call.label for call, symbol in self.symbols.items() if symbol in matter}
        for law in system.assumptions:
            stated = [call for call in applications(law) if call.label in labels]
            own = [(call, symbol) for call, symbol in self.symbols.items() if call.label in {c.label for c in stated}]
            calls = [call for call, symbol in own if symbol in matter or call.args != declared_arguments(system, call)]
            if not stated or all(argument.is_number for call in stated for argument in call.args):
                continue
            arguments, order = {call.args for call in calls}, max(sum(call.orders) for call in stated)
            # Between two arguments a law on slopes links the values; `taylor_links` has said how, for the simple ones.
            is_simple = bound_of(law) is not None and order <= 2 and len(arguments) <= ARGUMENTS
            if (len(arguments) > 1 and order and not is_simple) or len({c.args for c in stated}) > 1:
                return False
            if arguments - {stated[0].args} and not variables_of(system, law) and is_moving(system, *stated[0].args):
                return False  # it speaks of many arguments, in a way that was not carried over to the others
            if len(arguments) > 1 and order:
                links = taylor_links(system, strict(law), stated[0].args[0], sorted((a[0] for a in arguments), key=str))
                if not all(_is_true(point, self.logic(link)) for link in links):
                    return False
            # A law that is tight at the point fixes the next derivative, and an equation all of them.
            if max(sum(call.orders) for call in calls) > min(sum(call.orders) for call in stated):
                is_partial = len(stated[0].args) > 1 and any(part.sign == "==" for part in relations(law))
                if is_partial or not point.satisfies(self.logic(strict(law))):
                    return False
        wishes = (wish for wish in self.wishes if any(call.label in labels for call in applications(wish)))
        return all(_is_true(point, self.logic(logic)) for logic in (*wishes, *self._congruences(labels)))


def _is_true(point: Point, logic: Logic) -> bool:
    with suppress(Undefined, Unsupported):
        return point.satisfies(logic) is True
    return False
