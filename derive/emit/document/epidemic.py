"""The reproduction number of an epidemic."""

import sympy as sp

from derive.algebra.expr.functions import Computed
from derive.emit.arrange import call
from derive.emit.document.solutions import conditions
from derive.emit.document.writer import Writer
from derive.model.faults import ModelError
from derive.model.syntax import Node
from derive.theory.epidemic import next_generation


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
