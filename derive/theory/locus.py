"""The equations of a place."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.domain import Guard, guards_of
from derive.algebra.expr.errors import Unsupported
from derive.algebra.expr.logic import Logic, Relation, map_sides
from derive.algebra.expr.matrices import Rows, cramer, determinant, jacobian, solve_linear
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import along, differentiate, substitute, symbols_in
from derive.algebra.prove.signs import signs_on, vanishes
from derive.algebra.roots.closed_forms import Solution, solutions
from derive.theory.conservation import LevelSet
from derive.theory.system import System


@dataclass(frozen=True)
class Locus:
    """Where `equations` are 0 and `conditions` hold.

    `balances` and `totals` pick one point from a continuum when a parameter moves it: a balance such as S + I - N
    stays 0, and a conserved total whose value nobody has stated stays constant.
    """

    unknowns: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[Logic, ...] = ()
    guards: tuple[Guard, ...] = ()
    totals: tuple[sp.Expr, ...] = ()
    balances: tuple[sp.Expr, ...] = ()
    linked: tuple[sp.Symbol, ...] = ()  # parameters on which the totals may depend, though no balance says how

    def __and__(self, other: "Locus") -> "Locus":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Locus(*(tuple(dict.fromkeys((*first, *second))) for first, second in pairs))

    def region(self, system: System, values: Mapping[sp.Symbol, sp.Expr] = {}) -> Region:
        equations = (Relation(equation, "==") for equation in self.equations)
        return system.region(values, self.guards).where(*equations, *self.conditions)

    def closed_forms(self, system: System) -> tuple[Solution, ...]:
        return solutions(self.region(system), self.unknowns)

    def renamed(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Locus":
        """The same locus in other unknowns, or at other values of the parameters."""

        def moved(exprs: Iterable[sp.Expr | None]) -> tuple[sp.Expr, ...]:
            return tuple(None if expr is None else substitute(expr, values) for expr in exprs)

        conditions = tuple(map_sides(c, lambda side: substitute(side, values)) for c in self.conditions)
        guards = tuple(Guard(*moved(guard)) for guard in self.guards)
        return Locus(
            moved(self.unknowns), moved(self.equations), conditions, guards, moved(self.totals), moved(self.balances)
        )

    def drifting(self, parameter: sp.Symbol) -> tuple[sp.Expr, ...]:
        """The totals that cannot just be held constant, since the parameter changes what is added up, or its value."""
        return self.totals if parameter in symbols_in((*self.totals, *self.balances, *self.linked)) else ()

    def sensitivity(self, expr: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        """d expr / d parameter with the unknowns following, by the implicit function theorem. It needs `pivot`."""
        unknowns, equations, rows = self._implicit(parameter)
        for total in self.drifting(parameter):
            tops = cramer(rows, [sp.Integer(equation == total) for equation in equations])[0]
            if not vanishes(along(expr, dict(zip(unknowns, tops, strict=True))), Region(equations=self.equations)):
                raise Unsupported(
                    f"it is not said what becomes of the total {plain(total)} as {parameter} changes; "
                    "state each conserved total under assume or given"
                )
        moves = solve_linear(rows, [-differentiate(equation, parameter) for equation in equations])
        return along(expr, {parameter: sp.S.One, **dict(zip(unknowns, moves, strict=True))})

    def pivot(self, parameter: sp.Symbol) -> sp.Expr:
        """Where this is not 0, the unknowns are smooth functions of the parameter."""
        return determinant(self._implicit(parameter)[2])

    def _implicit(self, parameter: sp.Symbol) -> tuple[list[sp.Symbol], tuple[sp.Expr, ...], Rows]:
        equations = (*self.equations, *self.balances, *self.totals)
        unknowns = [symbol for symbol in self.unknowns if symbol != parameter]
        if len(equations) != len(unknowns):
            raise Unsupported(f"this place does not fix its unknowns as functions of {parameter}")
        return unknowns, equations, jacobian(equations, unknowns)


def at_rest(level: LevelSet, stated: Sequence[sp.Expr] = ()) -> Locus:
    """Every rate is 0. Among the `stated` equations may be some that give the values of conserved totals.

    A rate that a conservation law makes redundant is left out. But a law whose weights divide by something that can
    vanish does not hold there, so its rate is still asked for.
    """

    def is_safe(total: sp.Expr) -> bool:
        return all(0 not in signs_on(base, Region()) for base, power in guards_of(total) if power and power.is_negative)

    kept = (Relation(level.system.rate(state), "==") for state, total in level.totals.items() if not is_safe(total))
    balances = level.balances(stated)
    return Locus(level.system.states, level.rates, tuple(kept), totals=level.unstated(balances), balances=balances)
