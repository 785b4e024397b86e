"""The equations of a place."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.domain import Guard, guards_of
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import Logic, Relation
from derive.algebra.expr.matrices import jacobian, solve_linear
from derive.algebra.expr.traversal import along, differentiate
from derive.algebra.prove.signs import signs_on
from derive.algebra.roots.closed_forms import Solution, solutions
from derive.theory.conservation import LevelSet, level_set
from derive.theory.system import System


@dataclass(frozen=True)
class Locus:
    """Where `equations` are 0 and `conditions` hold. `totals` stay constant when a parameter moves the point."""

    unknowns: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[Logic, ...] = ()
    guards: tuple[Guard, ...] = ()
    totals: tuple[sp.Expr, ...] = ()

    def __and__(self, other: "Locus") -> "Locus":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Locus(*(tuple(dict.fromkeys((*first, *second))) for first, second in pairs))

    def region(self, system: System, values: Mapping[sp.Symbol, sp.Expr] = {}) -> Region:
        equations = (Relation(equation, "==") for equation in self.equations)
        return system.region(values, self.guards).where(*equations, *self.conditions)

    def closed_forms(self, system: System) -> tuple[Solution, ...]:
        return solutions(self.region(system), self.unknowns)

    def sensitivity(self, expr: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        """d expr / d parameter with the unknowns following, by the implicit function theorem."""
        equations = (*self.equations, *self.totals)
        unknowns = [symbol for symbol in self.unknowns if symbol != parameter]
        if len(equations) != len(unknowns):
            raise Undefined(f"this place does not fix its unknowns as functions of {parameter}")
        moves = solve_linear(jacobian(equations, unknowns), [-differentiate(e, parameter) for e in equations])
        return along(expr, {parameter: sp.S.One, **dict(zip(unknowns, moves, strict=True))})


def equilibrium(system: System, values: Mapping[sp.Symbol, sp.Expr] = {}) -> Locus:
    """Every rate is 0. A rate that a conservation law makes redundant is left out."""
    return at_rest(level_set(system, values))


def at_rest(level: LevelSet) -> Locus:
    """A law whose weights divide by something that can vanish does not hold there, so its rate is still asked for."""

    def is_safe(total: sp.Expr) -> bool:
        return all(0 not in signs_on(base, Region()) for base, power in guards_of(total) if power and power.is_negative)

    kept = (Relation(level.system.rate(state), "==") for state, total in level.totals.items() if not is_safe(total))
    return Locus(level.system.states, level.rates, tuple(kept), totals=tuple(level.totals.values()))
