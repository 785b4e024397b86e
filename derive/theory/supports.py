"""The faces of the orthant that can hold an equilibrium, found depth first with the others ruled out by signs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice

import sympy as sp

from derive.algebra.domain import defined
from derive.algebra.expressions import is_finite_real, substitute, symbols_of
from derive.algebra.forms import signs_on
from derive.algebra.logic import ANY_SIGN, SIGNS, Signs
from derive.algebra.region import Region
from derive.algebra.ring import NONNEGATIVE, POSITIVE, ZERO, multiply_signs
from derive.algebra.special import Undefined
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
        return [substitute(base, self.values) for base in strict]

    @cached_property
    def every_zero(self) -> dict[sp.Symbol, sp.Expr]:
        return {**self.values, **dict.fromkeys(self.states, sp.S.Zero)}

    @cached_property
    def assumed(self) -> Region:
        return Region() if self.values else Region(conditions=self.system.region().conditions)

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
        def seen(exprs: list[sp.Expr]) -> Iterator[tuple[sp.Expr, frozenset[tuple[sp.Symbol, Signs]]]]:
            for expr in exprs:
                if changed is None or changed in symbols_of(expr):
                    own = symbols_of(expr).intersection(self.system.states)
                    yield expr, frozenset((state, _sign_of(state, choice)) for state in own)

        for expr, states in seen(self.divisors):
            if _signs(expr, states, self.assumed) <= ZERO:
                self.undefined.append(tuple(x for x in self.zeros(choice) if x in symbols_of(expr)))
                return False
        return all(0 in _signs(expr, states, self.assumed) for expr, states in seen(self.rates))


def _sign_of(state: sp.Symbol, choice: Choice) -> Signs:
    if state not in choice:
        return NONNEGATIVE if state.is_positive else ANY_SIGN
    return ZERO if choice[state] else POSITIVE


@lru_cache(maxsize=50_000)
def _signs(expr: sp.Expr, states: frozenset[tuple[sp.Symbol, Signs]], assumed: Region) -> Signs:
    """None at all where the formula has no value."""
    try:
        reduced = substitute(expr, {state: sp.S.Zero for state, signs in states if signs == ZERO})
    except Undefined:
        return frozenset()
    return _as_written(reduced, dict(states), assumed) if is_finite_real(reduced) else frozenset()


def _as_written(expr: sp.Expr, states: Mapping[sp.Symbol, Signs], assumed: Region) -> Signs:
    if expr in states:
        return states[expr]
    if symbols_of(expr).isdisjoint(states):
        return POSITIVE if expr.is_Symbol and expr.is_positive else signs_on(expr, assumed)
    if isinstance(expr, sp.exp):
        return POSITIVE
    parts = [_as_written(part, states, assumed) for part in expr.args]
    if expr.is_Mul:
        return multiply_signs(*parts)
    if expr.is_Add:
        union = frozenset().union(*parts)
        return ANY_SIGN if union >= {-1, 1} else union if all(0 in part for part in parts) else union - ZERO
    if expr.is_Pow and parts[0] <= NONNEGATIVE:
        return POSITIVE if parts[1] == {-1} else parts[0] | POSITIVE
    if isinstance(expr, sp.Min | sp.Max):
        pick = min if isinstance(expr, sp.Min) else max
        return frozenset(range(pick(map(min, parts)), pick(map(max, parts)) + 1))
    return ANY_SIGN
