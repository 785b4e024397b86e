"""A steady state as a function of one parameter: what follows the parameter, and its branches in closed form."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import sympy as sp

from derive.algebra.asymptotics import Unreal
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Logic, Relation, map_sides, mentioned
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import resolve, substitute, symbols_in, symbols_of
from derive.algebra.prove.signs import is_empty, vanishes
from derive.algebra.roots.closed_forms import Solution, solutions
from derive.model.vocabulary import PLACES
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.theory.calculus import Operand
from derive.theory.harvest import fishery
from derive.theory.locus import Locus
from derive.theory.lowering import Presumptions
from derive.verify.language.laws import applications
from derive.verify.language.places import bifurcations, equilibrium
from derive.verify.language.reading import Reading
from derive.verify.language.stars import is_steady


def is_parameter(reading: Reading, symbol: sp.Symbol) -> bool:
    """Whether steady states are functions of the symbol. They are not of a control that the place solves for."""
    if symbol in reading.system.parameters:
        is_solved = symbol.name in {s.name for s in reading.special.freed}
        return not is_solved or _curve(reading, symbol) is not None
    totals = symbols_in(equilibrium(reading).balances) if symbol.name in reading.claim.symbols else ()
    return symbol.name in {s.name for s in totals}


def _curve(reading: Reading, parameter: sp.Symbol) -> Locus | None:
    """A bifurcation or a reference point fixes its own parameter. In that one, the point moves along the curve."""
    for place in reading.claim.at:
        if place.argument == parameter.name:
            return bifurcations(reading, place).equilibrium
        if PLACES[place.kind].frees == "effort" and fishery(reading.system).effort == parameter:
            return fishery(reading.system).at_rest
    return None


def followers(reading: Reading, expr: sp.Expr, parameter: sp.Symbol) -> Locus:
    """The equations of whatever follows the parameter in this formula: the place's unknowns, and the stars."""
    found, used, system = Locus(), symbols_of(expr), reading.system
    # The controls that a place solves for may be bound too, but its derivation never takes them for constants.
    varied = frozenset({parameter, *(reading.scope.bound - set(reading.locus.unknowns))})
    with reading.within(replace(reading.scope.binding([parameter]), bound=varied)):
        if {s.name for s in used}.intersection(s.name for s in reading.locus.unknowns) - {parameter.name}:
            curve = _curve(reading, parameter)
            if curve and SQUARED_FREQUENCY in used:
                raise Undefined(f"frequency() has no meaning once {parameter} leaves the Hopf point")
            found = curve or reading.place()
            if not curve and _shape(found) != _shape(reading.locus):
                raise Unsupported(f"the place has other equations as soon as {parameter} leaves its value")
        if not used.isdisjoint(reading.stars.values()):
            if is_steady(reading):
                raise Unsupported(f"star() cannot both follow {parameter} and stay put; take the words apart")
            found &= equilibrium(reading).renamed(dict(zip(system.states, reading.stars.values(), strict=True)))
    _check_functions(reading, found, parameter)
    original = reading.special.system.symbols[parameter.name]
    found = found.renamed({original: parameter}) if original != parameter else found
    return replace(found, linked=(parameter,)) if found.totals and _may_be_a_total(reading, original) else found


def _check_functions(reading: Reading, following: Locus, parameter: sp.Symbol) -> None:
    """With F(K) == 0, another K means another F, and nothing says which."""
    labels = {call.label for call in applications(*(Relation(e, "==") for e in following.equations))}
    for tie in reading.ties if labels else ():
        is_law = tie in reading.system.assumptions or mentioned(tie).isdisjoint(following.unknowns)
        for call in applications(tie) if is_law and parameter in mentioned(tie) else ():
            if call.label in labels and parameter not in symbols_in(following.equations) - symbols_of(call):
                raise Unsupported(f"{plain(tie)} ties {call.label} to {parameter}, but does not say how it follows")


def _shape(locus: Locus) -> tuple[int, ...]:
    return len(locus.unknowns), len(locus.equations), len(locus.totals) + len(locus.balances)


def _may_be_a_total(reading: Reading, parameter: sp.Symbol) -> bool:
    """Whether a statement ties the parameter to several states, in a way that was not recognised as a total."""
    states = {*reading.special.system.states, *reading.stars.values()}
    statements = (*reading.ties, *(() if parameter in reading.special.system.in_rates else reading.special.stated))
    return any(parameter in (names := mentioned(logic)) and len(names & states) > 1 for logic in statements)


def in_closed_form(reading: Reading, part: Operand, following: Locus) -> tuple[Operand, list[Logic]]:
    """The operand with formulas in its variable for all that follows it, and the conditions for those to exist.

    Where there are several branches, the point's lying on each is a case.
    """
    variable, stars, zeros = part.variable, set(reading.stars.values()), reading.special.zeros
    if following.drifting(variable):
        raise Unsupported(f"state each conserved total under assume or given, to say how it follows {variable}")
    totals = {sp.Dummy("total", **{"positive" if law.is_positive else "real": True}): law for law in following.totals}
    declared = reading.special.system.symbols  # a word may have freed some of their signs
    at_the_point = totals | {s: declared[name] for name, s in reading.system.symbols.items()}
    families = _families(reading, following, variable, [law - total for total, law in totals.items()])
    family = _own_branch(reading, families, at_the_point)
    values = resolve({**family.values, **{s: v for s, v in zeros.items() if s in following.unknowns and s != variable}})

    def moved(expr: sp.Expr) -> sp.Expr:
        found = substitute(expr, values)
        if roots := [root for root in family.roots if root in symbols_of(found)]:
            raise Unsupported(f"this needs a formula for {roots[0]} in {variable}, and none was found")
        return substitute(found, totals)

    own = [need for need in part.presumed.needs if mentioned(need) & stars]
    if len(families) > 1:  # star() is an equilibrium at the point too, which says on which branch it starts
        reading.record.needs += (map_sides(need, lambda side: substitute(side, at_the_point)) for need in own)
    guards = [guard for guard in part.presumed.guards if symbols_of(guard.base).isdisjoint(values)]
    presumed = Presumptions(guards, [map_sides(need, moved) for need in part.presumed.needs if need not in own])
    reading.record.conditions.append(f"the point follows {variable} as it does for parameters in general position")
    return Operand(moved(part.expr), variable, presumed), [map_sides(c, moved) for c in family.conditions]


def _families(reading: Reading, following: Locus, variable: sp.Symbol, totals: list[sp.Expr]) -> Sequence[Solution]:
    system = reading.system
    with reading.within(reading.scope.binding([variable])):
        values = {s: v for s, v in reading.constants.items() if s not in following.unknowns or v == 0}
    admissible = system.region(values, following.guards)
    # What is assumed of the variable, or bounds it, holds at the point, and need not hold where it is going.
    bounds = system.within_bounds([variable]) if variable in system.controls else []
    assumed = [c for c in system.assumptions if not mentioned(c).isdisjoint({variable, *following.unknowns})]
    kept = tuple(c for c in admissible.conditions if c not in (*assumed, *bounds))
    equations = (Relation(e, "==") for e in (*following.equations, *following.balances, *totals))
    region = replace(admissible, equations=(), conditions=kept).where(*equations, *following.conditions)
    return solutions(region, [symbol for symbol in following.unknowns if symbol != variable])


def _own_branch(reading: Reading, families: Sequence[Solution], at_the_point: dict[sp.Symbol, sp.Expr]) -> Solution:
    def gaps(family: Solution) -> dict[sp.Symbol, sp.Expr]:
        return {symbol: symbol - substitute(value, at_the_point) for symbol, value in resolve(family.values).items()}

    def is_possible(family: Solution) -> bool:
        conditions = (map_sides(c, lambda side: substitute(side, at_the_point)) for c in family.conditions)
        return not is_empty(reading.context().where(*(Relation(g, "==") for g in gaps(family).values()), *conditions))

    if not (possible := list(filter(is_possible, families)) if families[1:] else list(families)):
        raise Unreal("the place has no point that could follow the parameter")
    if len(possible) == 1:
        return possible[0]
    options = list(map(gaps, possible))
    for symbol in () if any(family.roots for family in possible) else options[0]:
        if not any(vanishes(first[symbol] - second[symbol]) for first, second in combinations(options, 2)):
            on_it = (
                family for family, own in zip(possible[:-1], options, strict=False) if reading.is_zero(own[symbol])
            )
            chosen = next(on_it, possible[-1])
            # Where two branches meet, nothing says which one the point follows.
            others = (own[symbol] for family, own in zip(possible, options, strict=True) if family is not chosen)
            reading.record.needs += (Relation(other - gaps(chosen)[symbol], "!=") for other in others)
            return chosen
    raise Unsupported("the place has several branches; add a given that picks one")
