"""The words for derived quantities. A new one is a function and an entry in WORDS."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import computed
from derive.algebra.expr.logic import Relation, map_sides
from derive.algebra.expr.matrices import determinant
from derive.algebra.expr.traversal import substitute, symbols_of
from derive.model.syntax import Node
from derive.theory import stability
from derive.theory.bifurcation import SQUARED_FREQUENCY, Bifurcations
from derive.theory.pontryagin import Pontryagin, pontryagin
from derive.verify.language import paths
from derive.verify.language.complex import parts_of
from derive.verify.language.places import arc, bifurcations

if TYPE_CHECKING:
    from derive.verify.language.reading import Reading


def _star(reading: "Reading", node: Node) -> sp.Expr:
    system = reading.system
    if any(place.kind != "interior-control" for place in reading.claim.at):
        return reading.value(node.args[0])
    stars = {x: sp.Symbol(f"star({x})", **{"positive" if x.is_positive else "real": True}) for x in system.states}
    with reading.apart() as guards:
        expr = reading.under(system.states, node.args[0])
    at_rest = [Relation(rate, "==") for rate in system.rates]
    stated = (map_sides(part, lambda side: substitute(side, stars)) for part in (*at_rest, *system.assumptions))
    reading.needs += stated
    reading.used |= set(stars.values())
    return reading.substituted(expr, [*guards, *system.guards], stars)


def _sensitivity(reading: "Reading", node: Node) -> sp.Expr:
    """A bifurcation fixes its own parameter, so in that one the derivative is along the branch of equilibria."""
    parameter = reading.variable(node.args[1])
    expr = reading.under([parameter, *reading.locus.unknowns], node.args[0])
    own = [place for place in reading.claim.at if place.argument == parameter.name]
    if own and SQUARED_FREQUENCY in symbols_of(expr):
        raise Undefined(f"frequency() has no meaning once {parameter} leaves the Hopf point")
    return (bifurcations(reading, own[0]).equilibrium if own else reading.locus).sensitivity(expr, parameter)


def _jacobian(reading: "Reading", node: Node) -> sp.Expr:
    row, column = (reading.system.states.index(reading.variable(argument)) for argument in node.args)
    return stability.jacobian(reading.system)[row][column]


def _index(reading: "Reading", node: Node, low: int = 1) -> int:
    return reading.count(node.args[0], low, len(reading.system.states))


def _eigenvalue(reading: "Reading", node: Node) -> sp.Expr:
    from derive.algebra.evaluate.eigenvalues import eigenvalues

    k, n = _index(reading, node), len(reading.system.states)
    entries = [entry for row in stability.jacobian(reading.system) for entry in row]

    def part(name: str, at: int) -> sp.Expr:
        def compute(numbers: list[Any]) -> Any:
            return eigenvalues([numbers[start : start + n] for start in range(0, n * n, n)])[k - 1][at]

        return computed(f"{name}(eigenvalue({k}))", compute, *entries)

    return part("re", 0) + sp.I * part("im", 1)


def _hopf(reading: "Reading", node: Node) -> Bifurcations:
    place = next((place for place in reading.claim.at if place.kind == "hopf"), None)
    if place is None:
        raise reading.refuse(f"{node.text}() belongs to a Hopf point", 'add at = "hopf(p)", for a parameter p', node)
    return bifurcations(reading, place)


def _frequency(reading: "Reading", node: Node) -> sp.Expr:
    _hopf(reading, node)
    return sp.sqrt(SQUARED_FREQUENCY)


def _lyapunov(reading: "Reading", node: Node) -> sp.Expr:
    from derive.theory.lyapunov import first_lyapunov

    return first_lyapunov(_hopf(reading, node).level)


def _reproduction_number(reading: "Reading", _: Node) -> sp.Expr:
    from derive.theory.epidemic import next_generation

    found = next_generation(reading.system)
    reading.needs += found.conditions
    return found.number


def _problem(reading: "Reading") -> Pontryagin:
    problem = pontryagin(reading.system)
    reading.guards += problem.guards
    reading.used |= set(problem.costates)
    return problem


def _order(reading: "Reading", node: Node) -> sp.Expr:
    control = reading.variable(node.args[0])
    return arc(reading, (control,)).order(control)


WORDS: dict[str, Callable[["Reading", Node], Any]] = {
    "star": _star,
    "sensitivity": _sensitivity,
    "jacobian": _jacobian,
    "trace": lambda r, _: stability.trace(stability.jacobian(r.system)),
    "det": lambda r, _: determinant(stability.jacobian(r.system)),
    "charpoly": lambda r, node: stability.characteristic(r.system)[_index(r, node, 0)],
    "hurwitz": lambda r, node: stability.hurwitz(stability.characteristic(r.system), _index(r, node)),
    "stable": lambda r, _: stability.stable(r.system, r.constants),
    "eigenvalue": _eigenvalue,
    "re": lambda r, node: parts_of(r.value(node.args[0]))[0],
    "im": lambda r, node: parts_of(r.value(node.args[0]))[1],
    "frequency": _frequency,
    "crossing": lambda r, node: _hopf(r, node).crossing(),
    "lyapunov": _lyapunov,
    "R0": _reproduction_number,
    "hamiltonian": lambda r, _: _problem(r).hamiltonian,
    "costate": lambda r, node: _problem(r).costates[r.system.states.index(r.variable(node.args[0]))],
    "switching": lambda r, node: _problem(r).switching[r.variable(node.args[0])],
    "order": _order,
    "objective": paths.objective,
    "path": paths.path,
    "switch_time": paths.switch_time,
    "final_time": paths.final_time,
    "trajectory": paths.trajectory,
}
