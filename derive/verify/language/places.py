"""The places of the claim language."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from derive.algebra.expr.errors import Undefined
from derive.model.declaration import Place
from derive.theory.bifurcation import Bifurcations
from derive.theory.harvest import fishery
from derive.theory.locus import Locus, equilibrium
from derive.theory.pontryagin import pontryagin
from derive.theory.singular import SingularArc, singular_arc
from derive.theory.system import System

if TYPE_CHECKING:
    from derive.verify.language.reading import Reading


def unknowns_of(system: System, place: Place) -> tuple[sp.Symbol, ...]:
    """The parameters that the place solves for, so that a scenario does not set them."""
    if place.argument:
        return (system.symbols[place.argument],)
    if place.kind in ("msy", "mey", "bionomic"):
        return (fishery(system).effort,)
    if place.kind == "interior-control":
        return pontryagin(system).nonlinear
    return () if place.kind == "equilibrium" else system.controls


def bifurcations(reading: "Reading", place: Place) -> Bifurcations:
    return Bifurcations(reading.level, reading.system.symbols[place.argument])


def arc(reading: "Reading", controls: tuple[sp.Symbol, ...] = ()) -> SingularArc:
    """Of several linear controls, one that a given sets is not singular."""
    problem = pontryagin(reading.system)
    if not problem.linear or not set(controls) <= set(problem.linear):
        raise Undefined("there is no singular arc, as the control does not enter the Hamiltonian linearly")
    chosen = controls or tuple(u for u in problem.linear if u not in reading.pins) or problem.linear
    # A parameter of 0 can take the control out of a derivative, and so raise the order.
    values = {s: v for s, v in reading.constants.items() if s in reading.system.parameters and s not in chosen}
    found = singular_arc(problem, chosen, reading.system.region(values, problem.guards) if values else None)
    if found.outcome == "none":
        raise Undefined("the problem has no singular arc: its conditions have no admissible solution")
    if found.outcome == "unknown":
        raise Undefined("no derivative of the switching function was found that fixes the control")
    return found


def _singular(reading: "Reading", _: Place) -> Locus:
    problem, found = pontryagin(reading.system), arc(reading).locus
    return found & Locus(equations=problem.vanishing(reading.constants))


def _reference_point(reading: "Reading", place: Place) -> Locus:
    return fishery(reading.system).without(reading.zeros).point(place.kind)


def _interior(reading: "Reading", _: Place) -> Locus:
    problem = pontryagin(reading.system)
    if not problem.nonlinear:
        raise Undefined('every control enters the Hamiltonian linearly; try at = "singular"')
    return problem.interior()


PLACES: dict[str, Callable[["Reading", Place], Locus]] = {
    "equilibrium": lambda reading, _: equilibrium(reading.system, reading.constants),
    "hopf": lambda reading, place: bifurcations(reading, place).hopf(),
    "fold": lambda reading, place: bifurcations(reading, place).fold(),
    "branch": lambda reading, place: bifurcations(reading, place).branch(),
    **dict.fromkeys(("msy", "mey", "bionomic"), _reference_point),
    "interior-control": _interior,
    "singular": _singular,
    "optimal-equilibrium": lambda reading, _: pontryagin(reading.system).optimal_equilibrium(),
}
