"""The equilibrium equations with one free parameter. A point is an array: the states, then the parameter."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from derive.algebra.expr.domain import defined
from derive.algebra.expr.traversal import substitute, symbols_of
from derive.model.faults import refuse
from derive.numeric.compiled import Array, compiled, linearised
from derive.numeric.conditions import assumptions
from derive.theory.conservation import level_set
from derive.theory.setting import Setting

_ALMOST_ZERO = 1e-300


class Family:
    """The equations are the rates of the independent states, then one for each conserved total."""

    def __init__(self, setting: Setting, parameter: sp.Symbol, low: float, high: float) -> None:
        system = setting.system
        self.setting, self.parameter, self.low, self.high = setting.without([parameter]), parameter, low, high
        self.variables = (*system.states, parameter)
        self.positive = np.array([bool(state.is_positive) for state in system.states] + [False])
        self.setting.numbers(*system.rates)
        self.level = level_set(system, {s: v for s, v in self.setting.values.items() if v.is_number})
        self.equations = self.setting.numbers(*self.level.rates, *map(self._conserved, self.level.totals.values()))
        self.owners = [system.states.index(state) for state in self.level.states]  # the state of each rate
        self._linearised = linearised(self.equations, self.variables)
        self._tests = list(assumptions(self.setting, self.variables).values())

    def _conserved(self, law: sp.Expr) -> sp.Expr:
        if (total := self.setting.total(law)) is None:
            missing = [x.name for x in self.setting.system.states if x in symbols_of(law) - self.setting.initial.keys()]
            raise refuse(
                f"a total of the states is conserved, and its value needs an initial value for {', '.join(missing)}",
                f"add [initial], or --set {missing[0]}=VALUE",
            )
        return law - total

    def linearised(self, points: Array) -> tuple[Array, Array]:
        """The equations' values and derivatives, at one point or at each row of `points`."""
        values, slopes = self._linearised(points)
        if (zeros := self.positive & (points == 0)).any() and not np.isfinite(values.sum() + slopes.sum()):
            # On the boundary, a derivative such as x^p log(x) has only a limit.
            limits = self._linearised(np.where(zeros, _ALMOST_ZERO, points))
            values, slopes = (np.where(np.isfinite(a), a, b) for a, b in zip((values, slopes), limits, strict=True))
        return values, slopes

    @cached_property
    def _jacobian(self) -> Any:
        return compiled(self.setting.numbers(*(entry for row in self.level.jacobian for entry in row)), self.variables)

    def jacobians(self, points: Array) -> Array:
        """Within the level set, for each row of `points`."""
        size = len(self.level.states)
        return self._jacobian(*points.T).T.reshape(len(points), size, size)

    def eigenvalues(self, points: Array) -> Any:
        """For each row of `points`, by falling real part; not numbers where the rates have no derivative."""
        matrices = self.jacobians(points)
        smooth = np.isfinite(matrices).all(axis=(1, 2))
        found = np.full(matrices.shape[:2], np.nan, dtype=complex)
        found[smooth] = -np.sort(-np.linalg.eigvals(matrices[smooth]).astype(complex), axis=1)
        return found

    def is_assumed(self, point: Array) -> bool:
        return all(test(*point) for test in self._tests)

    @cached_property
    def _guards(self) -> tuple[list[str], Any]:
        system = self.setting.system
        relations = defined(system.guards, dict.fromkeys(system.states, sp.S.Zero) | self.setting.values)
        bases = [substitute(relation.left, self.setting.values) for relation in relations]
        usable = [at for at, base in enumerate(bases) if symbols_of(base) <= set(self.variables)]
        return [relations[at].sign for at in usable], compiled([bases[at] for at in usable], self.variables)

    def is_admissible(self, point: Array) -> bool:
        """Also asks that the rates be defined as they were written, before anything cancelled."""
        signs, bases = self._guards
        met = ({">": b > 0, ">=": b >= 0, "!=": abs(b) > 0}[s] for s, b in zip(signs, bases(*point), strict=True))
        return self.low <= point[-1] <= self.high and self.is_assumed(point) and all(met)
