"""What `assume` says of an unspecified function, carried over to each argument at which a claim uses it.

A law such as F''(x) < 0 is about all admissible x. A given, by contrast, holds at the point alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, permutations
from typing import NamedTuple

import sympy as sp

from derive.algebra.expr.domain import guards_of
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import Unspecified, unspecified
from derive.algebra.expr.logic import (
    TRUE,
    Logic,
    Or,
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
from derive.algebra.expr.traversal import (
    differentiate,
    has_kind,
    is_finite_real,
    nodes,
    substitute,
    symbols_in,
    symbols_of,
)
from derive.model.syntax import MIRRORED, WEAK, Sign
from derive.theory.system import System

ARGUMENTS = 3  # of one function, beyond which its values are not related to each other


class Bound(NamedTuple):
    """A law such as F''(x) < 0: a constant bound on a function of one variable, or on one of its derivatives."""

    call: Unspecified
    sign: Sign
    limit: sp.Expr

    @property
    def order(self) -> int:
        return self.call.orders[0]

    def derivative(self, order: int) -> sp.Expr:
        return unspecified(self.call.label, self.call.variables, (order,))(*self.call.args)


class Consequences(NamedTuple):
    """`facts` hold for every function that obeys the laws. `wishes` hold unless it is an awkward one."""

    facts: list[Logic]
    wishes: list[Logic]


def applications(*logics: Logic) -> list[Unspecified]:
    exprs = (side for side in sides(*logics) if has_kind(side, Unspecified))
    return [node for node in nodes(*exprs) if isinstance(node, Unspecified)]


def declared_arguments(system: System, call: Unspecified) -> tuple[sp.Symbol, ...]:
    return tuple(map(system.symbol, call.variables))


def is_moving(system: System, *exprs: sp.Expr) -> bool:
    return not symbols_in(exprs).isdisjoint((*system.states, *system.controls, system.time))


def variables_of(system: System, law: Logic) -> tuple[sp.Symbol, ...]:
    """What a statement holds for all values of: the names that one of its calls has as arguments, as S in G(S, 0).

    There are none if something else in it moves too, since it then only narrows the admissible points.
    """
    for call in applications(law):
        pairs = zip(call.args, declared_arguments(system, call), strict=True)
        own = tuple(a for a, declared in pairs if a.is_Symbol and (a == declared or is_moving(system, a)))
        if own and not is_moving(system, *mentioned(law).difference(own)):
            return tuple(dict.fromkeys(own))
    return ()


@lru_cache(maxsize=256)
def bound_of(law: Logic) -> Bound | None:
    if not isinstance(law, Relation) or law.sign in ("==", "!=") or len(calls := applications(law)) != 1:
        return None
    (call,), value = calls, sp.Dummy(real=True)
    gap = substitute(law.left - law.right, {call: value})
    slope = differentiate(gap, value)
    is_linear = (slope.is_positive or slope.is_negative) and value not in symbols_of(slope)
    if len(call.args) != 1 or not call.args[0].is_Symbol or not is_linear:
        return None
    limit = -substitute(gap, {value: sp.S.Zero}) / slope
    is_constant = call.args[0] not in symbols_of(limit)
    return Bound(call, law.sign if slope.is_positive else MIRRORED[law.sign], limit) if is_constant else None


def consequences(system: System, claimed: Sequence[Logic]) -> Consequences:
    used, stated = applications(*claimed), applications(*system.assumptions)
    labels, asked = {call.label for call in used}, tuple(used)
    used += [call for call in stated if call.label in labels and call.args != declared_arguments(system, call)]
    highest = max((sum(call.orders) for call in used), default=0)
    laws = [law for law in system.assumptions if variables_of(system, law)]
    laws += [slope for law in laws for slope in _slopes(law, variables_of(system, law), highest)]
    bounds = [bound for law in laws if (bound := bound_of(law)) and _is_interval(system, bound.call.args[0])]
    laws += [law for pair in permutations(bounds, 2) for law in _at_infinity(system, *pair)]
    found = Consequences([], [])
    for law in laws:
        instances = _instances(system, law, used)
        found.wishes.extend(_loose(system, law, values, asked) for values in _instances(system, law, asked))
        if (bound := bound_of(law)) and instances and _is_interval(system, variable := bound.call.args[0]):
            arguments = _with_neighbours(bound, bounds, [values[variable] for values in instances])
            instances = [{variable: argument} for argument in arguments]
            for values in instances:
                _leading_in(system, bound, values, used, found)
            found.facts.extend(taylor_links(system, law, variable, arguments) if len(arguments) <= ARGUMENTS else ())
        for values in instances:
            _at_the_ends(system, law, values, used, found)
            with suppress(Undefined):
                found.facts.append(any_of([negate(_moved(_domain(system, list(values)), values)), _moved(law, values)]))
    # A concave function under a curve is more tightly bound than the curve's value at one point says.
    for curved in (bound for bound in bounds if bound.order == 2 and any(sum(call.orders) for call in used)):
        others = (
            law for law in laws if not bound_of(law) and [c.label for c in applications(law)] == [curved.call.label]
        )
        found.wishes.extend(_never([curved.call]) for law in others if any(r.sign != "==" for r in relations(law)))
    return found


def _instances(system: System, law: Logic, used: Sequence[Unspecified]) -> list[dict[sp.Symbol, sp.Expr]]:
    """The values of its variables that make one of the law's calls meet one that is used."""
    variables, found = variables_of(system, law), []
    for pattern in applications(law):
        for call in (call for call in used if call.label == pattern.label):
            values = {own: value for own, value in zip(pattern.args, call.args, strict=True) if own in variables}
            found += [values] if values and values not in found else []
    return found


def _with_neighbours(bound: Bound, bounds: Sequence[Bound], arguments: list[sp.Expr]) -> list[sp.Expr]:
    """Several bounds on one function say more together: of its value at 0 by one within, and the other way round."""
    (variable,), orders = bound.call.args, {other.order for other in bounds if other.call.label == bound.call.label}
    if len(orders) > 1 and variable.is_positive and len(arguments) < ARGUMENTS:
        if arguments == [0]:
            return [*arguments, variable]
        if 0 in orders and 0 not in arguments:
            return [*arguments, sp.S.Zero]
    return arguments


def _at_the_ends(
    system: System, law: Logic, values: Mapping[sp.Symbol, sp.Expr], used: Sequence[Unspecified], found: Consequences
) -> None:
    """By continuity a law holds weakly at an end of its domain, as far as the values in it exist there.

    Whether a strict law was meant to hold at the end too is unclear, so a witness may not rely on its failing. Nor may
    it rely on an alternative that holds at single points only, such as `x == 0`, where continuity says more.
    """
    domain = _domain(system, list(values))
    is_signs = set(relations(domain)) <= {Relation(variable, ">") for variable in values}
    is_within = is_signs and all(value.is_positive for value in values.values())
    try:
        outside, there = negate(_moved(_with_signs(domain, WEAK), values)), _moved(law, values)
    except Undefined:
        found.wishes.append(_never(applications(law)))
        return
    calls = applications(there)
    if isinstance(law, Or):
        robust = any_of(strict(part) for part in relations(there) if part.sign != "==")
        found.wishes.append(any_of([outside, robust, _never(applications(law))]))
    if is_within or domain == TRUE:
        return
    # Where a derivative is used, the values below it exist too.
    below = {call for call in calls if any(_is_slope_of(other, call) for other in used)}
    if not set(calls).isdisjoint({*used, *below} - set(applications(*system.assumptions))):
        found.wishes.append(any_of([outside, there]))
    if below and not bound_of(law) and all(relation.sign != "==" for relation in relations(law)):
        found.wishes.append(any_of([outside, strict(there), _never(calls)]))  # or the law would bind that derivative
    is_continuous = all(power is not None and power.is_Integer and power > 0 for _, power in guards_of(*sides(law)))
    if all(_is_interval(system, v) for v in values) and (
        bound_of(law) or (is_continuous and set(calls) <= {*used, *below})
    ):
        closed = map_relations(there, lambda r: TRUE if r.sign == "!=" else replace(r, sign=WEAK.get(r.sign, r.sign)))
        found.facts.append(any_of([outside, closed]))


def _loose(system: System, law: Logic, values: Mapping[sp.Symbol, sp.Expr], asked: Sequence[Unspecified]) -> Logic:
    """A wish that the law says no more at this argument than it does of its own values there.

    It may say more where it is tight: V >= 0 binds V' at a zero of V, and x*f(x) >= 0 binds f(0) by continuity.
    """
    if not isinstance(law, Relation) or law.sign not in ("<=", ">=", "=="):
        return TRUE
    calls, value, never = applications(law), sp.Dummy(real=True), _never(applications(law))
    weights = [
        substitute(differentiate(substitute(law.left - law.right, {c: value}), value), {value: c}) for c in calls
    ]
    try:
        moved = [substitute(call, values) for call in calls]
        is_sloped = law.sign != "==" and any(_is_slope_of(c, own) for c in asked if c not in moved for own in moved)
        slack = [] if law.sign == "==" else [strict(law)]
        ways = [negate(_domain(system, list(values))), *slack, *(Relation(w, "!=") for w in weights if not is_sloped)]
        return any_of([_moved(any_of(ways), values), never])
    except Undefined:
        return never


def _is_slope_of(higher: Unspecified, call: Unspecified) -> bool:
    is_there = (higher.label, higher.args) == (call.label, call.args) and higher != call
    return is_there and all(a >= b for a, b in zip(higher.orders, call.orders, strict=True))


def _never(calls: Sequence[Unspecified]) -> Logic:
    """A wish that no witness meets. It names the functions, so that it stands only against claims about them."""
    return any_of(Relation(call, "!=", call) for call in calls)


def _leading_in(
    system: System, bound: Bound, values: Mapping[sp.Symbol, sp.Expr], used: Sequence[Unspecified], found: Consequences
) -> None:
    """Where a bound is met at 0, the next derivative has to lead away from it."""
    ((variable, argument),) = values.items()
    slope = substitute(bound.derivative(bound.order + 1), values)
    if argument == 0 and variable.is_positive and slope in used:
        outside = negate(_moved(_with_signs(_domain(system, [variable]), WEAK), values))
        slack = strict(_moved(Relation(bound.call, bound.sign, bound.limit), values))
        found.facts.append(any_of([outside, slack, Relation(slope, WEAK.get(bound.sign, bound.sign))]))
        found.wishes.append(any_of([outside, slack, strict(Relation(slope, bound.sign))]))


def _at_infinity(system: System, low: Bound, high: Bound) -> Iterator[Logic]:
    """A concave function that is bounded below on a half-line never falls; and likewise upside down."""
    variable = low.call.args[0]
    is_half_line = all(
        c in (Relation(variable, ">"), Relation(variable, ">=")) for c in conjuncts(_domain(system, [variable]))
    )
    is_pair = high.call == low.derivative(low.order + 2) and high.limit == 0 and high.sign[0] != low.sign[0]
    if is_half_line and is_pair:
        yield Relation(low.derivative(low.order + 1), MIRRORED[high.sign])


def _slopes(law: Logic, variables: Sequence[sp.Symbol], highest: int) -> Iterator[Logic]:
    """An identity can be differentiated, up to the highest order that is used."""
    if isinstance(law, Relation) and law.sign == "==" and max(sum(c.orders) for c in applications(law)) < highest:
        for at, variable in enumerate(variables):
            slope = Relation(differentiate(law.left, variable), "==", differentiate(law.right, variable))
            if applications(slope):
                yield slope
                yield from _slopes(slope, variables[at:], highest)


def _moved(logic: Logic, values: Mapping[sp.Symbol, sp.Expr]) -> Logic:
    moved = map_sides(logic, lambda side: substitute(side, values))
    if not all(map(is_finite_real, sides(moved))):
        raise Undefined("the statement has no meaning at this argument")
    return moved


def _domain(system: System, variables: Sequence[sp.Symbol]) -> Logic:
    time = [Relation(system.time, ">=")] if "t" not in system.real else []
    # A law of a function that a given has fixed is still a law, and no limit on its argument.
    declared = System(system.declaration).variant(real=tuple(sorted(system.real))) if system.fixed else system
    stated = (*time, *system.within_bounds(system.controls), *declared.assumptions)
    own = [c for c in stated if not applications(c) and not mentioned(c).isdisjoint(variables)]
    return all_of([*(Relation(variable, ">") for variable in variables if variable.is_positive), *own])


def _is_interval(system: System, variable: sp.Symbol) -> bool:
    domain = _domain(system, [variable])
    return all(isinstance(c, Relation) and c.sign != "!=" for c in conjuncts(domain)) and all(
        variable not in symbols_of(differentiate(side, variable)) and side.is_polynomial(variable)
        for side in sides(domain)
    )


def taylor_links(system: System, law: Logic, variable: sp.Symbol, arguments: Sequence[sp.Expr]) -> Iterator[Logic]:
    """A bound on a first or second derivative relates the values at two arguments, by Taylor's theorem."""
    bound = bound_of(law)
    if bound is None or bound.order not in (1, 2) or not _is_interval(system, variable):
        return
    value, slope = (bound.derivative(order).func for order in (0, 1))
    closed = _with_signs(_domain(system, [variable]), WEAK)
    for u, v in (combinations if bound.order == 1 else permutations)(arguments, 2):
        if bound.order == 1:
            excess = (value(u) - value(v) - bound.limit * (u - v)) * (u - v)
        else:
            excess = value(u) - value(v) - slope(v) * (u - v) - bound.limit * (u - v) ** 2 / 2
        outside = [negate(_moved(closed, {variable: end})) for end in (u, v)]
        yield any_of([*outside, Relation(u, "==", v), Relation(excess, bound.sign)])


def _with_signs(logic: Logic, changes: Mapping[str, Sign]) -> Logic:
    return map_relations(logic, lambda relation: replace(relation, sign=changes.get(relation.sign, relation.sign)))


def strict(law: Logic) -> Logic:
    return _with_signs(law, {"<=": "<", ">=": ">"})
