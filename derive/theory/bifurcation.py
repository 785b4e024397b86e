"""Hopf, fold and branch points for any number of states, within the level set where totals are conserved."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.algebra.expr.logic import Relation, any_of
from derive.algebra.expr.matrices import characteristic, cramer, jacobian, solve_linear
from derive.algebra.expr.traversal import along, differentiate, symbols_in
from derive.theory.conservation import LevelSet
from derive.theory.locus import Locus, at_rest

SQUARED_FREQUENCY = sp.Symbol("frequency()^2", positive=True)


def on_imaginary_axis(coefficients: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """(E, O) with P(i omega) = E + i omega O, for the coefficients of P from the highest power down."""
    terms = [part * (-SQUARED_FREQUENCY) ** (power // 2) for power, part in enumerate(reversed(coefficients))]
    return sp.Add(*terms[::2]), sp.Add(*terms[1::2])


@dataclass(frozen=True)
class Bifurcations:
    """`stated` are equations that may give the values of conserved totals, which then follow the parameter."""

    level: LevelSet
    parameter: sp.Symbol
    stated: tuple[sp.Expr, ...] = ()

    @cached_property
    def equilibrium(self) -> Locus:
        return at_rest(self.level, self.stated)

    @cached_property
    def coefficients(self) -> list[sp.Expr]:
        return characteristic(self.level.jacobian)

    def hopf(self) -> Locus:
        """The characteristic polynomial has the root i omega. As omega^2 > 0, a neutral saddle is left out."""
        return self.equilibrium & Locus((self.parameter, SQUARED_FREQUENCY), on_imaginary_axis(self.coefficients))

    def fold(self) -> Locus:
        pushes, determinant = self._pushes
        turning = any_of(Relation(push, "!=") for push in pushes if push != 0)
        return self.equilibrium & Locus((self.parameter,), (determinant,), (turning,))

    def branch(self) -> Locus:
        pushes, determinant = self._pushes
        return self.equilibrium & Locus((self.parameter,), (determinant, *(push for push in pushes if push != 0)))

    @cached_property
    def _pushes(self) -> tuple[list[sp.Expr], sp.Expr]:
        """adj(J) f_p, and det J. Where J is singular adj(J) = v w^T, so the first is 0 exactly if w . f_p is."""
        motion, sums = {self.parameter: sp.S.One}, (*self.equilibrium.balances, *self.equilibrium.totals)
        if self.parameter in symbols_in(sums):  # the level set itself moves, and takes the dependent states along
            dependent = list(self.level.totals)
            moves = solve_linear(jacobian(sums, dependent), [-differentiate(part, self.parameter) for part in sums])
            motion |= dict(zip(dependent, moves, strict=True))
        return cramer(self.level.jacobian, [along(rate, motion) for rate in self.level.rates])

    def crossing(self) -> sp.Expr:
        """d Re(z)/dp = -Re(P_p / P_z) at z = i omega, with the equilibrium following the parameter."""
        n = len(self.coefficients) - 1
        even, odd = (self.equilibrium.sensitivity(e, self.parameter) for e in on_imaginary_axis(self.coefficients))
        real, imaginary = on_imaginary_axis([(n - k) * part for k, part in enumerate(self.coefficients[:-1])])
        return -(even * real + SQUARED_FREQUENCY * odd * imaginary) / (real**2 + SQUARED_FREQUENCY * imaginary**2)
