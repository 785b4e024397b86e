"""The optimality system of one scenario: its data, and the equations that hold on each kind of arc."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from derive.algebra.expr.traversal import (
    differentiate,
    is_finite_real,
    substitute,
    symbols_of,
)
from derive.model.faults import refuse
from derive.numeric.compiled import Array, Evaluate, Linearisation
from derive.numeric.optimal.problem.failures import Failure
from derive.numeric.optimal.problem.modes import BOUNDS, SINGULAR, Modes, ReportedMode
from derive.numeric.optimal.problem.program import Program, canonical
from derive.numeric.optimal.problem.values import constant_values, held_controls, structural_values
from derive.theory.pontryagin import pontryagin
from derive.theory.setting import Setting
from derive.theory.singular import SingularArc, singular_arc

# A rough solution may take a positive state a little below 0. That shows when the limit binds, and distorts no other.
_GIVE = 0.01

_linearisation = lru_cache(maxsize=128)(Linearisation)


class Problem:
    """`horizon` is None if it is free. `final` is NaN for the states that are free at the horizon.

    A control that is `held` has its value written into the formulas, and that value as both of its bounds.
    """

    def __init__(self, setting: Setting) -> None:
        system = setting.system
        if system.declaration.control is None:
            raise refuse(f"{system.declaration.name} has no control problem", "add a [control] table")
        held = held_controls(setting)
        self.setting = setting = setting.without(set(system.controls) - set(held))
        general = pontryagin(system, True)
        self.values = constant_values(setting, general)
        self.held = {u: self.values[u] for u in held}
        self.theory = theory = pontryagin(system, True, structural_values(general, self.values))
        self.names = tuple(control.name for control in system.controls)
        self.linear = np.array([control in theory.linear for control in system.controls])
        self.positive = np.array([bool(state.is_positive) for state in system.states])
        self.horizon = None if theory.horizon is None else self._number(theory.horizon, "the horizon")
        discount = self._number(theory.discount, "the discount rate")
        limits = setting.numbers(
            *(self.held.get(u, system.bounds[u][side]) for side in (0, 1) for u in system.controls)
        )
        exhaustible = tuple(
            k for k, pair in enumerate(zip(system.states, theory.rates, strict=True)) if _may_run_out(*pair)
        )
        floors = np.where(self.positive, -_GIVE / 10, -np.inf)
        floors[list(exhaustible)] = -_GIVE
        numbers = {symbol: float(value) for symbol, value in self.values.items()}
        self.program = Program(canonical(theory), numbers, theory.sense, discount, tuple(limits), floors, exhaustible)
        self._compiled: dict[tuple[sp.Expr, ...], Evaluate] = {}
        self._check()

    def _number(self, expr: sp.Expr, what: str) -> float:
        value = self.setting.numbers(expr)[0]
        if not (value.is_number and value.is_extended_real):
            raise refuse(f"{what} is not a number", "write it in parameters alone")
        return float(value)

    def _check(self) -> None:
        system, program = self.setting.system, self.program
        moving = {*system.states, *system.controls}
        if any(symbols_of(limit) & moving for limit in program.limits):
            fix = "make the control a fraction between 0 and 1, and multiply it by the bound in the rates"
            raise refuse("a bound of a control depends on a state or a control", fix)
        if self.horizon is None and any(symbols_of(limit) for limit in program.limits):
            raise refuse("with a free horizon, the bounds cannot depend on time", "make the control a fraction of them")
        if not symbols_of(self.theory.terminal).isdisjoint(system.controls):
            raise refuse("the terminal payoff depends on a control", "write it in states, parameters and time")
        if self.horizon is not None and not self.horizon > 0:
            raise refuse(f"the horizon is {self.horizon:g}", "make it positive")
        if not np.isfinite(program.discount):
            raise refuse("the discount rate is infinite", "make it a number")
        span = self.horizon if self.horizon and self.horizon < np.inf else 0.0
        bounds = program.bounds(np.linspace(0, span, 50))[0]
        for name, low, high in zip(self.names, *bounds.T.swapaxes(0, 1), strict=True):
            if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
                raise refuse(f"no value of {name} lies between its bounds", "put the lower bound first")

    @cached_property
    def start(self) -> Array:
        self.setting.start()
        found = [self._number(value, f"the initial value of {x}") for x, value in self.setting.initial.items()]
        if not np.isfinite(found).all():
            raise refuse("an initial value is infinite", "make it a number")
        return np.array(found)

    @cached_property
    def final(self) -> Array:
        system = self.setting.system
        at_end = {system.time: self.horizon} if self.horizon and self.horizon < np.inf else {}
        wanted = {x: self._number(end.subs(at_end), f"the final value of {x}") for x, end in self.theory.final.items()}
        for x, value in wanted.items():
            if np.isinf(value) or (x.is_positive and value < 0):
                raise refuse(f"{x} cannot end at {value:g}", f'change final, or add "{x}" to real')
        return np.array([wanted.get(x, np.nan) for x in system.states])

    @cached_property
    def quadratic(self) -> tuple[bool, ...]:
        """For each control, whether H is at most quadratic in it."""
        return tuple(u not in symbols_of(differentiate(slope, u)) for u, slope in self.theory.switching.items())

    def evaluate(self, rows: Iterable[sp.Expr], points: Array) -> tuple[Array, Array]:
        if (key := tuple(rows)) not in self._compiled:
            self._compiled[key] = _linearisation(key, self.program.formulas.variables).given(self.program.values)
        return self._compiled[key](points)

    def named(self, modes: Modes) -> dict[str, ReportedMode]:
        pairs = zip(self.setting.system.controls, modes, strict=True)
        return {u.name: "held" if u in self.held else mode for u, mode in pairs}

    def singular(self, modes: Modes) -> SingularArc:
        pairs = list(zip(self.setting.system.controls, modes, strict=True))
        held = tuple(u for u, mode in pairs if mode in BOUNDS and u in self.theory.nonlinear)
        return singular_arc(self.theory, tuple(u for u, mode in pairs if mode == SINGULAR), None, held)

    def chain(self, modes: Modes, j: int) -> Sequence[sp.Expr]:
        """The switching function of a singular control, and its time derivatives up to the one that fixes it."""
        arc = self.singular(modes)
        if arc.outcome != "arc":
            raise Failure(
                f"{self.names[j]} lies between its bounds, but no singular arc fixes it there: it may have no effect"
            )
        return arc.derivatives[arc.problem.system.controls[j]]

    def laws(self, modes: Modes, points: Array, field: tuple[Array, Array]) -> tuple[Array, Array]:
        """The equations that fix the controls, one each, with their Jacobian."""
        program = self.program
        values, rows = field[0][..., program.slopes].copy(), field[1][..., program.slopes, :].copy()
        for j, mode in enumerate(modes):
            if mode == SINGULAR:
                value, row = self.evaluate(self.chain(modes, j)[-1:], points)
                values[..., j], rows[..., j, :] = value[..., 0], row[..., 0, :]
            elif mode in BOUNDS:
                bound, rate = (part[..., BOUNDS.index(mode), j] for part in program.bounds(points[..., 0]))
                values[..., j], rows[..., j, :] = points[..., program.u.start + j] - bound, 0
                rows[..., j, 0], rows[..., j, program.u.start + j] = -rate, 1
        return values, rows

    def bounded(self, modes: Modes, points: Array) -> Array:
        """The points with each control exactly at the bound that its mode names."""
        found = points.copy()
        for j, mode in enumerate(modes):
            if mode in BOUNDS:
                found[..., self.program.u.start + j] = self.program.bounds(points[..., 0])[0][
                    ..., BOUNDS.index(mode), j
                ]
        return found

    def field(self, modes: Modes, points: Array) -> tuple[Array, Array]:
        """The program's, but for derivatives by a control at its bound, which may be infinite and are not needed."""
        values, rows = self.program.field(points)
        for j, mode in enumerate(modes):
            if mode in BOUNDS:
                column = rows[..., self.program.u.start + j]
                column[~np.isfinite(column)] = 0
        return values, rows


def _may_run_out(state: sp.Symbol, rate: sp.Expr) -> bool:
    try:
        at_zero = substitute(rate, {state: sp.S.Zero})
    except ArithmeticError:
        return False
    return bool(state.is_positive and is_finite_real(at_zero) and not at_zero.is_nonnegative)
