"""Optimal equilibria in numbers, with the saddle-point test and the plane that touches each stable manifold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.linalg import expm, null_space, schur

from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.traversal import substitute, symbols_of
from derive.algebra.roots.real_roots import real_roots
from derive.numeric.compiled import Array
from derive.numeric.optimal.indirect.extremal import settle
from derive.numeric.optimal.problem.failures import Failure
from derive.numeric.optimal.problem.modes import BOUNDS, INTERIOR, LOWER, SINGULAR, Mode, Modes, ReportedMode
from derive.numeric.optimal.problem.optimality_system import Problem

_NEUTRAL = 1e-9


@dataclass(frozen=True)
class OptimalEquilibrium:
    """`values` has the states, the current-value costates and the controls; `payoff` is the running payoff there.

    `eigenvalues` are those of the optimality system, within the singular surface if a control is singular. It is a
    saddle if half of them have negative real parts, or if there are none: the approach then takes a finite time.
    `is_saddle` is None where the system cannot be linearised.
    """

    values: Mapping[str, float]
    modes: Mapping[str, ReportedMode]
    payoff: float
    eigenvalues: tuple[complex, ...]
    is_saddle: bool | None


@dataclass(frozen=True, eq=False)
class RestPoint:
    """An optimal equilibrium as a point, with the optimality system linearised there in units of `unit`."""

    problem: Problem
    modes: Modes
    point: Array

    @cached_property
    def unit(self) -> Array:
        sizes = np.abs(self.point[self.problem.program.y])
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def payoff(self) -> float:
        """What rounding leaves of a payoff of 0 is 0: with no discount, it would make the objective infinite."""
        values, rows = self.problem.field(self.modes, self.point)
        return (
            float(values[-2])
            if abs(values[-2]) > 1e-13 * (np.abs(np.nan_to_num(rows[-2])) @ np.abs(self.point))
            else 0.0
        )

    @cached_property
    def _linear(self) -> tuple[Array, Array] | None:
        """A basis of the directions that stay on the arc, and the matrix of the flow in it."""
        problem, program = self.problem, self.problem.program
        try:
            field = problem.field(self.modes, self.point)
            law = problem.laws(self.modes, self.point, field)[1]
            follow = -np.linalg.solve(law[:, program.u], law[:, program.y])
            lower = [
                part
                for j, mode in enumerate(self.modes)
                if mode == SINGULAR
                for part in problem.chain(self.modes, j)[:-1]
            ]
            rows = np.vstack([field[1][: 2 * program.n], problem.evaluate(lower, self.point)[1]])
            flow, surface = np.split((rows[:, program.y] + rows[:, program.u] @ follow) * self.unit, [2 * program.n])
            basis = null_space(surface / np.abs(surface).max(axis=1, keepdims=True)) if lower else np.eye(len(flow))
        except (ValueError, Failure):
            return None
        matrix = basis.T @ (flow / self.unit[:, None]) @ basis
        return (basis, matrix) if np.isfinite(matrix).all() else None

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        found = np.linalg.eigvals(self._linear[1]) if self._linear else np.zeros(0)
        return found[np.lexsort((-found.imag, -found.real))].astype(complex)

    @cached_property
    def is_saddle(self) -> bool | None:
        decaying = self.eigenvalues.real < -_NEUTRAL * np.abs(self.eigenvalues).max(initial=0)
        return None if self._linear is None else bool(2 * decaying.sum() == len(decaying))

    @cached_property
    def rate(self) -> float:
        """That of the slowest decay, at a saddle."""
        return float(np.min(-self.eigenvalues.real[len(self.eigenvalues) // 2 :], initial=np.inf))

    @cached_property
    def _split(self) -> tuple[Array, Array, Array]:
        """At a saddle: the stable directions, the flow within them, and the directions across them."""
        assert self._linear is not None
        basis, matrix = self._linear
        half = len(matrix) // 2
        form, vectors, _ = schur(matrix, sort=lambda re, im: re < -self.rate / 2) if half else (matrix, matrix, 0)
        return basis @ vectors[:, :half], form[:half, :half], basis @ vectors[:, half:]

    def departure(self, point: Array) -> tuple[Array, Array]:
        """How far the point lies off the stable plane, with the Jacobian of that."""
        y, rows = self.problem.program.y, np.zeros((self._split[2].shape[1], len(point)))
        rows[:, y] = self._split[2].T / self.unit
        return rows @ (point - self.point), rows

    def approach(self, point: Array, times: Array) -> Array:
        """The linear flow along the stable plane, from a point close to it."""
        y, (stable, flow, _) = self.problem.program.y, self._split
        found = np.tile(self.point, (len(times), 1))
        if len(flow):
            spans = np.minimum(times - point[0], 800 / self.rate)
            found[:, y] += (
                expm(spans[:, None, None] * flow)
                @ (stable.T @ ((point - self.point)[y] / self.unit))
                @ stable.T
                * self.unit
            )
        found = settle(self.problem, self.modes, found)
        found[:, 0] = times
        return found

    def described(self) -> OptimalEquilibrium:
        names = (symbol.name for symbol in self.problem.program.formulas.variables[1:])
        values, modes = (
            dict(zip(names, self.point[1:].tolist(), strict=True)),
            self.problem.named(self.modes),
        )
        return OptimalEquilibrium(values, modes, self.payoff, tuple(map(complex, self.eigenvalues)), self.is_saddle)


def rest_points(problem: Problem) -> list[RestPoint]:
    program = problem.program
    if not problem.theory.is_autonomous or any(map(symbols_of, program.limits)):
        return []
    options: list[list[Mode]] = []
    for (low, high), linear in zip(program.bounds(np.zeros(()))[0].T, problem.linear, strict=True):
        ends = [mode for mode, end in zip(BOUNDS, (low, high), strict=True) if np.isfinite(end)]
        options.append([SINGULAR if linear else INTERIOR, *ends] if low < high else [LOWER])
    found = [rest for modes in product(*options) for rest in _rest_points(problem, modes)]
    return sorted(found, key=lambda rest: tuple(rest.point))


def _rest_points(problem: Problem, modes: Modes) -> Iterator[RestPoint]:
    program, system = problem.program, problem.setting.system
    held = {
        u: program.limits[BOUNDS.index(mode) * program.m + j]
        for j, (u, mode) in enumerate(zip(system.controls, modes, strict=True))
        if mode in BOUNDS
    }
    locus, values = problem.theory.optimal_equilibrium(held), {**problem.values, **held}
    try:
        if any(
            substitute(equation, values).has(sp.zoo, sp.nan) for equation in (*locus.equations, problem.theory.payoff)
        ):
            return
        roots = real_roots(replace(locus, guards=()).region(system, values), locus.unknowns).points
    except (Undefined, Unsupported):
        return
    low, high = program.bounds(np.zeros(()))[0]
    inwards = np.where(low < high, [{LOWER: 1, BOUNDS[1]: -1}.get(mode, 0) for mode in modes], 0)
    for root in roots:
        point = np.array(
            [0.0, *(0.0 if root.signs(s) == {0} else float(root.value(s)) for s in program.formulas.variables[1:])]
        )
        field = program.field(point)[0]
        if np.isfinite(field[-1]) and np.all(program.sense * inwards * field[program.slopes] <= 0):
            yield RestPoint(problem, modes, point)
