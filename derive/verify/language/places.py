"""The places of the claim language. Each is a function with the name of its entry in `vocabulary.PLACES`."""

import sympy as sp

from derive.algebra.expr.errors import Undefined, Unsupported
from derive.model.declaration import Place
from derive.theory.bifurcation import Bifurcations
from derive.theory.harvest import fishery
from derive.theory.locus import Locus, at_rest
from derive.theory.singular import SingularArc, singular_arc
from derive.verify.language.reading import Reading


def equilibrium(reading: Reading, _: Place | None = None) -> Locus:
    return at_rest(reading.level, reading.stated_equations)


def bifurcations(reading: Reading, place: Place) -> Bifurcations:
    """Its parameter varies, so a total that is conserved at one value of it does not count."""
    parameter = reading.system.symbols[place.argument]
    with reading.within(reading.scope.binding([parameter])):
        return Bifurcations(reading.level, parameter, reading.stated_equations)


def hopf(reading: Reading, place: Place) -> Locus:
    return bifurcations(reading, place).hopf()


def fold(reading: Reading, place: Place) -> Locus:
    return bifurcations(reading, place).fold()


def branch(reading: Reading, place: Place) -> Locus:
    return bifurcations(reading, place).branch()


def msy(reading: Reading, place: Place) -> Locus:
    return fishery(reading.system).without(reading.special.zeros).point(place.kind)


mey = bionomic = msy


def interior_control(reading: Reading, _: Place) -> Locus:
    if not (problem := reading.problem).nonlinear:
        raise Undefined('every control enters the Hamiltonian linearly; try at = "singular"')
    return problem.interior() & problem.nontrivial


class NoArc(Undefined):
    """The problem is known to have no singular arc."""


def arc(reading: Reading, controls: tuple[sp.Symbol, ...] = ()) -> SingularArc:
    """Of several linear controls, one that a given sets is not singular."""
    problem = reading.problem
    if not problem.linear or not set(controls) <= set(problem.linear):
        raise NoArc("there is no singular arc, as the control does not enter the Hamiltonian linearly")
    chosen = controls or tuple(u for u in problem.linear if u not in reading.special.pins) or problem.linear
    # Special values can take the control out of a derivative, and so raise the order.
    values = {s: v for s, v in reading.constants.items() if s in reading.system.parameters and s not in chosen}
    found = singular_arc(problem, chosen, reading.system.region(values, problem.guards) if values else None)
    if found.outcome == "none" and not found.has_exceptions:
        raise NoArc("the problem has no singular arc: its conditions have no admissible solution")
    if found.outcome == "none":
        raise Unsupported("the problem has no singular arc for parameters in general position")
    if found.outcome == "unknown":
        raise Unsupported("no derivative of the switching function was found that fixes the control")
    return found


def singular(reading: Reading, _: Place) -> Locus:
    problem = reading.problem
    return arc(reading).locus & Locus(equations=problem.vanishing(reading.constants)) & problem.nontrivial


def optimal_equilibrium(reading: Reading, _: Place) -> Locus:
    return reading.problem.optimal_equilibrium()
