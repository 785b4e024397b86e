"""The faces of the orthant that can hold an equilibrium, found depth first with the others ruled out by signs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import NONNEGATIVE, POSITIVE, ZERO
from derive.algebra.exact.simplify import SHORT
from derive.algebra.expr.domain import defined
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import ANY_SIGN, SIGNS, TRUE, Logic, Relation, Signs, map_relations, multiply_signs
from derive.algebra.expr.traversal import is_finite_real, size, substitute, symbols_of
from derive.algebra.prove.signs import signs_on
from derive.model.faults import refuse
from derive.theory.conservation import LevelSet
from derive.theory.system import System

Face = tuple[sp.Symbol, ...]  # the states that are 0 on it; the other positive states are strictly positive
Choice = Mapping[sp.Symbol, bool]  # whether a state is 0, for those that are settled so far
_NODES = 20  # of the search tree, for each face that is asked for and each state


@dataclass(frozen=True)
class Supports:
    """Any face with an equilibrium is among `faces`, or has all the zeros of one that is `left_out`."""

    faces: tuple[Face, ...]
    undefined: tuple[Face, ...]
    left_out: tuple[Face, ...]


def supports(system: System, most: int, values: Mapping[sp.Symbol, sp.Expr] = {}) -> Supports:
    """With more than `most` faces, half as many are kept: some of the fullest and some of the emptiest."""
    search = _Search(system, values)
    pending: list[Choice] = [{}]
    found = list(islice(search.walk(pending, most, zero_first=False), most + 1))
    if pending or len(found) > most:
        pending = [{}]
        found = list(islice(search.walk(pending, most, zero_first=False), most // 8))
        found += islice(search.walk([{}], most, zero_first=True), 3 * most // 8)
    faces = sorted(set(found), key=lambda face: (-len(face), [state in face for state in system.states]))
    return Supports(tuple(faces), _least(search.undefined), _least([search.zeros(choice) for choice in pending]))


def require_autonomous(system: System, rates: Sequence[sp.Expr]) -> None:
    if moving := [x for x, rate in zip(system.states, rates, strict=True) if system.time in symbols_of(rate)]:
        raise refuse(f"equilibria need rates that do not depend on time, as that of {moving[0]} does", "simulate it")


def face_region(
    level: LevelSet, face: Face, balances: Sequence[sp.Expr], values: Mapping[sp.Symbol, sp.Expr] = {}
) -> Region:
    """The equilibria on a face at which the `balances` are 0 too, with its zeros and the values put in."""
    system, known = level.system, {**values, **dict.fromkeys(face, sp.S.Zero)}

    def on_face(relation: Relation) -> Logic:
        moved = Relation(substitute(relation.left, known), relation.sign, substitute(relation.right, known))
        return TRUE if moved.sign in ("!=", ">", ">=") and moved.right == 0 and moved.left.is_positive else moved

    # Of the rates that the laws make redundant, those of absent states are kept: they are the short ones.
    needed = (*level.states, *face) if all(size(law) <= 4 * SHORT for law in level.laws) else system.states
    rates = [_on_face(system.rate(x), x, tuple(values.items()), frozenset(face)) for x in system.states if x in needed]
    admissible = system.region(known)
    assumed = [equation for equation in admissible.equations if not symbols_of(equation).isdisjoint(system.states)]
    equations = (*rates, *(substitute(equation, known) for equation in (*balances, *assumed)))
    conditions = (c for c in admissible.conditions if c != Relation(system.time, ">="))
    region = Region(equations=tuple(dict.fromkeys(equation for equation in equations if equation != 0)))
    return region.where(*(map_relations(condition, on_face) for condition in conditions))


def _on_face(
    rate: sp.Expr, state: sp.Symbol, values: tuple[tuple[sp.Symbol, sp.Expr], ...], zero: frozenset[sp.Symbol]
) -> sp.Expr:
    """Per head, where the state is a factor of every term."""
    terms = sp.Add.make_args(substitute(_with_values(rate, values), dict.fromkeys(zero, sp.S.Zero)))
    if state.is_positive and all(state in sp.Mul.make_args(term) for term in terms):
        terms = tuple(term / state for term in terms)
    return sp.Add(*terms)


@lru_cache(maxsize=256)
def _with_values(rate: sp.Expr, values: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.Expr:
    return substitute(rate, dict(values))


def _least(faces: list[Face]) -> tuple[Face, ...]:
    return tuple(face for face in dict.fromkeys(faces) if not any(set(other) < set(face) for other in faces))


@dataclass
class _Search:
    system: System
    values: Mapping[sp.Symbol, sp.Expr]
    undefined: list[Face] = field(default_factory=list)

    @cached_property
    def states(self) -> list[sp.Symbol]:
        return [state for state in self.system.states if state.is_positive]

    @cached_property
    def rates(self) -> list[sp.Expr]:
        return [substitute(rate, self.values) for rate in self.system.rates]

    @cached_property
    def divisors(self) -> list[sp.Expr]:
        strict = (c.left for c in defined(self.system.guards, self.every_zero) if 0 not in SIGNS[c.sign])
        bases = (substitute(base, self.values) for base in strict)
        closed = {state: _sign_of(state, {}) for state in self.system.states}
        return [base for base in bases if 0 in _as_written(base, closed, self.assumed)]

    @cached_property
    def every_zero(self) -> dict[sp.Symbol, sp.Expr]:
        return {**self.values, **dict.fromkeys(self.states, sp.S.Zero)}

    @cached_property
    def assumed(self) -> Region:
        return Region() if self.values else self.system.assumed

    def zeros(self, choice: Choice) -> Face:
        return tuple(state for state in self.states if choice.get(state))

    def walk(self, pending: list[Choice], most: int, zero_first: bool) -> Iterator[Face]:
        """Whatever has not been searched stays in `pending`."""
        for _ in range(_NODES * (most + len(self.states))):
            if not pending:
                return
            if (choice := self.forced(pending.pop())) is None:
                continue
            if (state := next((state for state in self.states if state not in choice), None)) is None:
                yield self.zeros(choice)
            else:
                pending += ({**choice, state: zero} for zero in (not zero_first, zero_first))

    def forced(self, choice: Choice) -> Choice | None:
        """With each state settled for which only one way is open; None if a state has neither."""
        if not self.is_possible(choice):
            return None
        settled, before = dict(choice), -1
        while before < len(settled):
            before = len(settled)
            for state in self.states:
                if state not in settled:
                    ways = [zero for zero in (False, True) if self.is_possible({**settled, state: zero}, state)]
                    if not ways:
                        return None
                    settled |= {state: ways[0]} if len(ways) == 1 else {}
        return settled

    def is_possible(self, choice: Choice, changed: sp.Symbol | None = None) -> bool:
        for divisor in self.divisors:
            zeros = tuple(state for state in self.zeros(choice) if state in symbols_of(divisor))
            if zeros and _is_undefined(divisor, zeros):
                self.undefined.append(zeros)
                return False
        signs = {state: _sign_of(state, choice) for state in self.system.states}
        touched = (rate for rate in self.rates if changed is None or changed in symbols_of(rate))
        return all(0 in _as_written(rate, signs, self.assumed) for rate in touched)


def _sign_of(state: sp.Symbol, choice: Choice) -> Signs:
    if state not in choice:
        return NONNEGATIVE if state.is_positive else ANY_SIGN
    return ZERO if choice[state] else POSITIVE


@lru_cache(maxsize=4096)
def _is_undefined(divisor: sp.Expr, zeros: Face) -> bool:
    try:
        value = substitute(divisor, dict.fromkeys(zeros, sp.S.Zero))
    except Undefined:
        return True
    return value == 0 or not is_finite_real(value)


def _as_written(expr: sp.Expr, states: Mapping[sp.Symbol, Signs], assumed: Region) -> Signs:
    """The signs that the formula may take where it has a value, read off its terms without any algebra."""
    if expr in states:
        return states[expr]
    if symbols_of(expr).isdisjoint(states):
        return POSITIVE if expr.is_Symbol and expr.is_positive else signs_on(expr, assumed)
    if isinstance(expr, sp.exp):
        return POSITIVE
    if expr.is_Mul and any(states.get(factor) == ZERO for factor in expr.args):
        return ZERO
    parts: list[Signs] = []
    for part in expr.args:
        parts.append(_as_written(part, states, assumed))
        if expr.is_Add and frozenset().union(*parts) >= {-1, 1}:
            return ANY_SIGN
    if expr.is_Mul:
        return multiply_signs(*parts)
    if expr.is_Add:
        return frozenset().union(*parts) - (frozenset() if all(0 in part for part in parts) else ZERO)
    if expr.is_Pow and parts[0] <= NONNEGATIVE:
        return POSITIVE if parts[1] == {-1} else parts[0] if parts[1] == POSITIVE else parts[0] | POSITIVE
    if isinstance(expr, sp.Min | sp.Max):
        pick = min if isinstance(expr, sp.Min) else max
        return frozenset(range(pick(map(min, parts)), pick(map(max, parts)) + 1))
    return ANY_SIGN
