"""A control problem as floating-point functions. Parameters are arguments, so one compilation serves every scenario.

A point is an array whose last axis holds time, the states, the current-value costates and the controls.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.algebra.expr.traversal import differentiate, nodes, substitute
from derive.numeric.compiled import Array, Evaluate, Linearisation
from derive.theory.pontryagin import Pontryagin


@dataclass(frozen=True, eq=False)
class Formulas:
    """`field` has the rates of states and costates, dH/du, the payoff and H. Its rows go as a point does after time."""

    variables: tuple[sp.Symbol, ...]
    n: int
    field: tuple[sp.Expr, ...]
    terminal: sp.Expr

    @cached_property
    def linearisations(self) -> tuple[Linearisation, Linearisation]:
        gradient = (differentiate(self.terminal, x) for x in self.variables[1 : self.n + 1])
        return Linearisation(self.field, self.variables), Linearisation((self.terminal, *gradient), self.variables)


@lru_cache(maxsize=32)
def canonical(theory: Pontryagin) -> Formulas:
    system = theory.system
    field = (*theory.rates, *theory.adjoints, *theory.switching.values(), theory.payoff, theory.hamiltonian)
    variables = (system.time, *system.states, *theory.costates, *system.controls)
    return Formulas(variables, len(system.states), field, theory.terminal)


@lru_cache(maxsize=32)
def stretched(theory: Pontryagin) -> Formulas:
    """A free horizon as a horizon of 1, with no discount and two more states: the time, and the horizon's length."""
    system = theory.system
    clock, length, *prices = (sp.Symbol(f"stretched({k})", real=True) for k in range(4))
    states, costates = (*system.states, clock, length), (*theory.costates, *prices)
    weight = sp.exp(-theory.discount * system.time)
    timed = (weight * theory.terminal, weight * theory.payoff, *theory.rates, sp.S.One, sp.S.Zero)
    terminal, *rest = (substitute(part, {system.time: clock}) for part in timed)
    payoff, *rates = (length * part for part in rest)
    hamiltonian = sp.Add(payoff, *(costate * rate for costate, rate in zip(costates, rates, strict=True)))
    slopes = (
        *(-differentiate(hamiltonian, x) for x in states),
        *(differentiate(hamiltonian, u) for u in system.controls),
    )
    variables = (system.time, *states, *costates, *system.controls)
    return Formulas(variables, len(states), (*rates, *slopes, payoff, hamiltonian), terminal)


@dataclass(frozen=True, eq=False)
class Program:
    """Formulas with numbers. `floors` bound the states of a rough solution from below, in units of their scales."""

    formulas: Formulas
    values: Mapping[sp.Symbol, float]
    sense: int
    discount: float
    limits: tuple[sp.Expr, ...]  # the lower bounds of the controls, then the upper ones
    floors: Array
    exhaustible: tuple[int, ...]  # the positive states whose rates may carry them past 0

    @cached_property
    def n(self) -> int:
        return self.formulas.n

    @cached_property
    def m(self) -> int:
        return len(self.limits) // 2

    @cached_property
    def x(self) -> slice:
        return slice(1, self.n + 1)

    @cached_property
    def costates(self) -> slice:
        return slice(self.n + 1, 2 * self.n + 1)

    @cached_property
    def y(self) -> slice:
        return slice(1, 2 * self.n + 1)

    @cached_property
    def u(self) -> slice:
        return slice(2 * self.n + 1, None)

    @cached_property
    def slopes(self) -> slice:
        """The rows of `field` that hold dH/du."""
        return slice(2 * self.n, -2)

    @cached_property
    def angles(self) -> Array:
        """1 for each unbounded control that enters through its sine and cosine alone, else 0."""
        controls, ends = self.formulas.variables[self.u], self.bounds(np.zeros(()))[0]
        users = [[node for node in nodes(self.formulas.field[-1]) if u in node.args] for u in controls]
        periodic = [bool(found) and all(isinstance(node, sp.sin | sp.cos) for node in found) for found in users]
        return (np.isinf(ends).all(axis=0) & np.array(periodic)).astype(float)

    @cached_property
    def steep(self) -> NDArray[np.bool_]:
        """For each side and control: H is infinitely steep at that bound, as a logarithm or a root is at 0."""
        ends = self.bounds(np.zeros(()))[0]
        usual = np.where(np.isfinite(ends).all(axis=0), ends.mean(axis=0), np.clip(0.7, ends[0] + 0.7, ends[1] - 0.7))
        controls = np.where(np.eye(self.m), np.vstack([ends, usual])[:, None], usual)
        states = np.multiply.outer([1e-3, 0.7, 1e3], np.ones((3, self.m, self.n)))
        slopes = self.field(self.points(np.zeros(()), states, 0.7, controls))[0][..., self.slopes]
        finite = np.isfinite(np.diagonal(slopes, axis1=2, axis2=3))
        return np.isfinite(ends) & (finite[:, 2:] & ~finite[:, :2]).any(axis=0)

    @cached_property
    def field(self) -> Evaluate:
        return self.formulas.linearisations[0].given(self.values)

    @cached_property
    def terminal(self) -> Evaluate:
        return self.formulas.linearisations[1].given(self.values)

    @cached_property
    def _limits(self) -> Evaluate:
        return Linearisation(self.limits, self.formulas.variables[:1]).given(self.values)

    def bounds(self, times: Array) -> tuple[Array, Array]:
        """The bounds and their rates of change, each of shape (..., 2, m)."""
        values, rates = self._limits(np.asarray(times)[..., None])
        shape = (*values.shape[:-1], 2, self.m)
        return values.reshape(shape), rates.reshape(shape)

    def points(self, times: Array, states: Array, costates: Array | float, controls: Array | float) -> Array:
        found = np.empty((*states.shape[:-1], len(self.formulas.variables)))
        found[..., 0], found[..., self.x], found[..., self.costates], found[..., self.u] = (
            times,
            states,
            costates,
            controls,
        )
        return found
