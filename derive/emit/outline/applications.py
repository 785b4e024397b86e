"""The reproduction number of an epidemic, and the reference points of a fishery."""

from typing import Any

import sympy as sp

from derive.algebra.expressions import resolve, size, substitute
from derive.algebra.logic import Relation
from derive.algebra.solutions import Solution, reduced
from derive.algebra.special import Computed
from derive.emit.latex.arrange import call, relation
from derive.emit.outline.solutions import conditions, family
from derive.emit.outline.writer import Writer
from derive.model.faults import ModelError
from derive.model.syntax import Node
from derive.theory.epidemic import next_generation
from derive.theory.harvest import Fishery, fishery
from derive.theory.locus import Locus

_SHORT = 45
_STOCKS = 4  # beyond which the conditions for a maximum are too long to be of use


def epidemic(out: Writer) -> None:
    if out.system.declaration.epidemic is None:
        return
    try:
        found = next_generation(out.system)
    except ModelError as error:
        out.begin("no_reproduction_number", reason=error.faults[0].message, fix=error.faults[0].fix)
        return
    out.begin("infected", states=list(found.infected))
    if rest := [out.value(x, value) for x, value in found.disease_free.items() if x not in found.infected]:
        out.state("disease_free", rest)
    new, transitions = out.symbol(("F", "Phi", "Psi")), out.symbol(("V", "Sigma", "U"))
    out.show_matrix("new_infections", new, found.new) if any(map(any, found.new)) else out.say("no_infections")
    out.show_matrix("transitions", transitions, found.transitions)
    matrix = Node(
        "product", "", (out.tree(new), Node("power", "", (out.tree(transitions), out.tree(sp.S.NegativeOne))))
    )
    if found.number.has(Computed):
        out.say("radius_in_numbers", matrix=matrix, number=call("R0"))
    else:
        out.say("radius", matrix=matrix)
        out.show([out.value(call("R0"), found.number)])
    if found.conditions:
        conditions(out, "provided", found.conditions)


def harvest(out: Writer) -> None:
    system, declared = out.system, out.system.declaration.harvest
    if declared is None:
        return
    found = fishery(system)
    formulas = {"catch": declared.catch, **({"rent": declared.rent} if declared.rent else {})}
    letters = {"catch": ("Y", "Upsilon", "C"), "rent": ("Pi", "R", "Gamma")}
    names = {
        key: formula.tree if formula.tree.kind == "name" else out.tree(out.symbol(letters[key]))
        for key, formula in formulas.items()
    }
    said: dict[str, Any] = {
        k: names[k] if f.tree.kind == "name" else relation(names[k], "==", f.tree) for k, f in formulas.items()
    }
    out.begin("harvest_with_rent" if declared.rent else "harvest", effort=found.effort, **said)
    if found.effort in system.states:
        out.say("effort_is_state", effort=found.effort)
    if not system.is_autonomous or not 0 < len(found.stocks) <= _STOCKS:
        out.say("harvest_in_numbers" if system.is_autonomous else "harvest_not_at_rest")
        return
    quantities = {names[key]: getattr(found, key) for key in names}
    _sustained(out, found, names["catch"])
    for kind, locus in found.points().items():
        out.begin(f"point_{kind}", lead=out.text(f"lead_{kind}"))
        place(out, locus, {k: v for k, v in quantities.items() if kind == "mey" or k == names["catch"]})


def _sustained(out: Writer, found: Fishery, catch: Node) -> None:
    families = Locus(found.stocks, found.rates, guards=found.guards).closed_forms(out.system)
    if len(families) == 1 and not families[0].roots:
        family(out, families[0], {catch: _there(out, found.catch, families[0])}, "sustained")


def _there(out: Writer, quantity: sp.Expr, solution: Solution) -> sp.Expr:
    return reduced(substitute(quantity, resolve(solution.values)), solution, out.system.region())


def place(out: Writer, locus: Locus, quantities: dict[Node, sp.Expr]) -> None:
    """Every family of solutions, with the quantities there where it is explicit and they are short."""
    families = locus.closed_forms(out.system)
    if not families:
        out.say("no_point")
    elif len(families) > 1:
        out.say("candidates", count=len(families))
    for at, solution in enumerate(families, 1):
        if len(families) > 1:
            out.say("candidate", number=at)
        explicit = not solution.roots and sum(map(size, solution.values.values())) < 3 * _SHORT
        there = {left: _there(out, value, solution) for left, value in quantities.items() if explicit}
        family(out, solution, {left: value for left, value in there.items() if size(value) <= _SHORT})
        if solution.conditions:
            conditions(out, "provided", solution.conditions, brief=True)
        elif not solution.values and any(isinstance(c, Relation) and c.sign == "<" for c in locus.conditions):
            out.say("subject_to_conditions")
