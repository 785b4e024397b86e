"""The limit of a formula in a steady state, as a parameter tends to a value. It needs the state in closed form."""

from dataclasses import replace

import sympy as sp

from derive.algebra.exact.simplify import tidy
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Relation, map_sides, mentioned
from derive.algebra.expr.traversal import resolve, substitute, symbols_of
from derive.algebra.prove.signs import is_empty
from derive.algebra.roots.closed_forms import Solution, solutions
from derive.theory import calculus
from derive.theory.calculus import Operand
from derive.theory.locus import Locus
from derive.theory.lowering import Presumptions
from derive.verify.language.reading import Reading


def limit_along_branches(reading: Reading, part: Operand, target: sp.Expr, followers: Locus) -> sp.Expr:
    """The limit on each branch that the point can lie on. They must all reach the target, and agree there."""
    variable, stars = part.variable, set(reading.stars.values())
    if followers.drifting(variable):
        raise Unsupported(f"state each conserved total under assume or given, to say how it follows {variable}")
    totals = {sp.Dummy("total", **{"positive" if law.is_positive else "real": True}): law for law in followers.totals}
    families = _branches(reading, followers, variable, [law - total for total, law in totals.items()])
    if not families:
        raise Undefined(f"the place has no point that could follow {variable}")
    at_the_point = [need for need in part.presumed.needs if mentioned(need) & stars]
    reading.presumed.needs += at_the_point
    needs = [need for need in part.presumed.needs if need not in at_the_point]
    found = set()
    for family in families:
        values = resolve({**family.values, **{s: v for s, v in reading.special.zeros.items() if s != variable}})
        expr = substitute(part.expr, values)
        conditions = [map_sides(c, lambda side, known=values: substitute(side, known)) for c in family.conditions]  # type: ignore[misc]
        if (symbols_of(expr) | mentioned(*conditions)).intersection(family.roots):
            raise Unsupported(f"the limit needs a formula for {family.roots[0]} in {variable}, and none was found")
        moved = Operand(expr, variable, Presumptions(part.presumed.guards, needs))
        try:
            found.add(tidy(calculus.approached(reading, moved, target, conditions)))
        except Undefined as error:
            if len(families) == 1:
                raise type(error)(f"{error}, as the place follows {variable}") from None
            found.add(sp.nan)
    if len(found) > 1 or sp.nan in found:
        raise Unsupported(f"the place has several branches with other limits in {variable}; add a given that picks one")
    reading.record.conditions.append(f"the point follows {variable} as it does for parameters in general position")
    return substitute(found.pop(), totals)


def _branches(reading: Reading, followers: Locus, variable: sp.Symbol, totals: list[sp.Expr]) -> list[Solution]:
    """Closed forms in which the variable is free, without those that the claim's givens rule out."""
    system, original = reading.system, reading.special.system.symbols[variable.name]
    with reading.within(reading.scope.binding([variable])):
        values = {s: v for s, v in reading.constants.items() if s not in followers.unknowns or v == 0}
    moving = {variable, *followers.unknowns}
    admissible = system.region(values, followers.guards)
    # What is assumed of the variable holds at the point, and need not hold at the limit.
    assumed = [c for c in system.assumptions if not mentioned(c).isdisjoint(moving)]
    region = replace(admissible, equations=(), conditions=tuple(c for c in admissible.conditions if c not in assumed))
    equations = (Relation(e, "==") for e in (*followers.equations, *followers.balances, *totals))
    unknowns = [symbol for symbol in followers.unknowns if symbol != variable]
    families = solutions(region.where(*equations, *followers.conditions), unknowns)

    def is_ruled_out(family: Solution) -> bool:
        stated = [*(Relation(s, "==", value) for s, value in family.values.items()), *family.conditions]
        at_the_point = (map_sides(c, lambda side: substitute(side, {variable: original})) for c in stated)
        return is_empty(reading.context().where(*at_the_point))

    return [family for family in families if not is_ruled_out(family)]
