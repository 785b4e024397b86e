"""Unspecified functions. At one point, each value and derivative of a smooth function is just another real number."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, permutations

import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import Unspecified, unspecified
from derive.algebra.expr.logic import (
    Logic,
    Relation,
    all_of,
    any_of,
    conjuncts,
    map_relations,
    map_sides,
    mentioned,
    negate,
    relations,
    sides,
)
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import (
    differentiate,
    has_kind,
    is_finite_real,
    nodes,
    resolve,
    rewrite,
    substitute,
    symbols_of,
)
from derive.model.syntax import MIRRORED
from derive.theory.system import System

_PAIRS = 4  # of arguments, beyond which equal values at equal arguments are only checked at a witness
_ARGUMENTS = 3  # of one function, beyond which its values are not related to each other


def applications(*logics: Logic) -> list[Unspecified]:
    exprs = (side for side in sides(*logics) if has_kind(side, Unspecified))
    return [node for node in nodes(*exprs) if isinstance(node, Unspecified)]


def consequences(system: System, givens: Sequence[Logic], claimed: Sequence[Logic]) -> list[Logic]:
    """What `assume` says of a function holds at each of its arguments, and an identity can be differentiated.

    A given holds at the point alone, unless it is an equation in functions of time and nothing else that moves.
    """
    used = applications(*givens, *claimed)
    labels = {call.label for call in used}
    used += [c for c in applications(*system.assumptions) if c.label in labels and c.args != _declared(system, c)]
    highest = max((sum(call.orders) for call in used), default=0)
    laws = [(law, own) for law in system.assumptions if (own := _own_arguments(system, law))]
    laws += [(slope, own) for law, own in laws if len(own) == 1 for slope in _slopes(law, own[0], highest)]
    in_time = [law for law in givens if _own_arguments(system, law) == (system.time,)]
    found = [slope for law in in_time for slope in _slopes(law, system.time, highest)]
    for law, own in laws:
        bound = {call.label for call in applications(law)}
        arguments = list(
            dict.fromkeys(call.args for call in used if call.label in bound and len(call.args) == len(own))
        )
        for values in (dict(zip(own, args, strict=True)) for args in arguments):
            with suppress(Undefined):
                found.append(any_of([negate(_moved(_domain(system, own), values)), _moved(law, values)]))
        if len(own) == 1 and len(arguments) <= _ARGUMENTS:
            found += _between(system, law, own[0], [args[0] for args in arguments])
    return found


def _moved(logic: Logic, values: Mapping[sp.Symbol, sp.Expr]) -> Logic:
    moved = map_sides(logic, lambda side: substitute(side, values))
    if not all(map(is_finite_real, sides(moved))):
        raise Undefined("the statement has no meaning at this argument")
    return moved


def _declared(system: System, call: Unspecified) -> tuple[sp.Symbol, ...]:
    return tuple(map(system.symbol, call.variables))


def _own_arguments(system: System, law: Logic) -> tuple[sp.Symbol, ...]:
    """Those of a statement about functions at their declared arguments, in which nothing else moves."""
    own = {call.args for call in applications(law) if call.args == _declared(system, call)}
    moving = {*system.states, *system.controls, system.time} & mentioned(law)
    return next((args for args in own if len(own) == 1 and moving <= set(args)), ())


def _slopes(law: Logic, variable: sp.Symbol, highest: int) -> Iterator[Logic]:
    if isinstance(law, Relation) and law.sign == "==":
        for _ in range(highest - max(sum(call.orders) for call in applications(law))):
            law = Relation(differentiate(law.left, variable), "==", differentiate(law.right, variable))
            yield law


def _domain(system: System, variables: Sequence[sp.Symbol]) -> Logic:
    time = [Relation(system.time, ">=")] if "t" not in system.real else []
    # A law of a function that a given has fixed is still a law, and no limit on its argument.
    declared = System(system.declaration, real=tuple(system.real)) if system.fixed else system
    stated = (*time, *system.within_bounds(system.controls), *declared.assumptions)
    own = [c for c in stated if not applications(c) and not mentioned(c).isdisjoint(variables)]
    return all_of([*(Relation(variable, ">") for variable in variables if variable.is_positive), *own])


def _bound(law: Logic) -> tuple[Unspecified, str, sp.Expr] | None:
    """The parts of a law such as F''(x) < 0: a constant bound on a function of one variable, or on a derivative."""
    if not isinstance(law, Relation) or law.sign in ("==", "!=") or len(applications(law)) != 1:
        return None
    (call,), flipped = applications(law), MIRRORED[law.sign]
    options = [
        (call, sign, other)
        for one, sign, other in ((law.left, law.sign, law.right), (law.right, flipped, law.left))
        if one == call
    ]
    fits = len(call.args) == 1 and call.args[0].is_Symbol
    return next((option for option in options if fits and call.args[0] not in symbols_of(option[2])), None)


def _between(system: System, law: Logic, variable: sp.Symbol, arguments: Sequence[sp.Expr]) -> Iterator[Logic]:
    """A bound on a first or second derivative relates the values at two arguments, by Taylor's theorem."""
    bound, domain = _bound(law), _domain(system, [variable])
    is_interval = all(isinstance(c, Relation) and c.sign != "!=" for c in conjuncts(domain)) and all(
        variable not in symbols_of(differentiate(side, variable)) and side.is_polynomial(variable)
        for side in sides(domain)
    )
    if bound is None or bound[0].orders[0] not in (1, 2) or not is_interval:
        return
    call, sign, limit = bound
    value, slope = (unspecified(call.label, call.variables, (order,)) for order in (0, 1))
    closed = _with_signs(domain, {"<": "<=", ">": ">="})
    for u, v in (combinations if call.orders[0] == 1 else permutations)(arguments, 2):
        if call.orders[0] == 1:
            excess = (value(u) - value(v) - limit * (u - v)) * (u - v)
        else:
            excess = value(u) - value(v) - slope(v) * (u - v) - limit * (u - v) ** 2 / 2
        outside = [negate(_moved(closed, {variable: end})) for end in (u, v)]
        yield any_of([*outside, Relation(u, "==", v), Relation(excess, sign)])


class Abstraction:
    """Gives each application a real symbol of its own, named as it is written."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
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
            calls = [call for call, symbol in own if symbol in matter or call.args != _declared(system, call)]
            if not stated or all(argument.is_number for call in stated for argument in call.args):
                continue
            arguments, order = {call.args for call in calls}, max(sum(call.orders) for call in stated)
            # Between two arguments a law on slopes links the values; `_between` has said how, for the simple ones.
            is_simple = _bound(law) is not None and order <= 2 and len(arguments) <= _ARGUMENTS
            if (len(arguments) > 1 and order and not is_simple) or len({c.args for c in stated}) > 1:
                return False
            if len(arguments) > 1 and order:
                links = _between(system, strict(law), stated[0].args[0], sorted((a[0] for a in arguments), key=str))
                if not all(_is_true(point, self.logic(link)) for link in links):
                    return False
            # A law that is tight at the point fixes the next derivative, and an equation all of them.
            if max(sum(call.orders) for call in calls) > min(sum(call.orders) for call in stated):
                is_partial = len(stated[0].args) > 1 and any(part.sign == "==" for part in relations(law))
                if is_partial or not point.satisfies(self.logic(strict(law))):
                    return False
        return all(point.satisfies(condition) for condition in self._congruences(labels))


def _is_true(point: Point, logic: Logic) -> bool:
    with suppress(Undefined):
        return point.satisfies(logic) is True
    return False


def _with_signs(logic: Logic, changes: Mapping[str, str]) -> Logic:
    return map_relations(logic, lambda relation: replace(relation, sign=changes.get(relation.sign, relation.sign)))


def strict(law: Logic) -> Logic:
    return _with_signs(law, {"<=": "<", ">=": ">"})
