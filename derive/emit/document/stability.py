"""The Jacobian, its characteristic polynomial and the Routh-Hurwitz conditions."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from derive.algebra.expr import matrices
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.matrices import Rows
from derive.algebra.expr.traversal import is_finite_real, size
from derive.emit.arrange import ZERO, call, relation
from derive.emit.document.writer import Writer
from derive.model.syntax import Node
from derive.theory import stability as theory
from derive.theory.conservation import level_set
from derive.theory.faces import faces
from derive.theory.linearisation import face_jacobian
from derive.theory.system import System

WRITTEN_OUT = 5  # states, up to which the characteristic coefficients are printed
LONG_COEFFICIENTS = 420  # pieces of them all, beyond which they are described instead
TRACE, DET = call("trace"), call("det")


def has_interior(system: System) -> bool:
    """Whether there may be an equilibrium at which no positive state is 0."""
    if not system.is_autonomous:
        return False
    found = faces(system)
    return any(not any(x.is_positive for x in one.zero) for one in found.equilibria) or () in found.left_out


def places(system: System, states: Sequence[sp.Symbol]) -> list[int]:
    return [system.states.index(state) + 1 for state in states]


def coefficients(out: Writer, count: int) -> list[sp.Symbol]:
    """Their names: the model's own, if it has them."""
    words = [call("charpoly", Node("number", str(k))) for k in range(1, count + 1)]
    if count == len(out.system.states) and all(word in out.notation.aliases for word in words):
        return [sp.Symbol(out.notation.aliases[word], real=True) for word in words]
    return [out.symbol("charpoly", k) for k in range(1, count + 1)]


def minors(out: Writer) -> dict[str, Any]:
    """For the sentences that describe the coefficients by principal minors."""
    k = sp.Symbol("k")
    return {"a": out.symbol("charpoly", "k"), "k": k, "sign": sp.Pow(-1, k)}


def named_entries(out: Writer, rows: Rows, states: Sequence[sp.Symbol]) -> Rows:
    index = places(out.system, states)
    return [
        [entry if entry == 0 else out.symbol("jacobian", index[i], index[j]) for j, entry in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def jacobian(out: Writer) -> None:
    system, letter, level = out.system, out.symbol("jacobian"), level_set(out.system)
    general = theory.jacobian(system)
    out.begin()
    out.name_denominators(entry for row in general for entry in row if entry != 0)
    rows: Rows = [[out.short(entry) for entry in row] for row in general]
    if not any(entry != 0 for row in rows for entry in row):
        out.say("jacobian_zero")
        return
    out.show_matrix("jacobian", letter, rows)
    if not system.is_autonomous:
        out.say("not_autonomous")
        return
    if not (level.states and (faces(system).equilibria or faces(system).left_out)):
        return
    reduced = face_jacobian(level, ()) if has_interior(system) else level.jacobian
    useful = level.totals or any(state.is_positive for state in system.states)
    if useful and all(is_finite_real(entry) for row in reduced for entry in row):
        shorter = [[out.short(entry) for entry in row] for row in reduced]
        if shorter != rows and any(entry != 0 for row in shorter for entry in row):
            rows = shorter
            if level.totals:
                out.say("within_level_set", states=list(level.states))
            key = "jacobian_interior" if has_interior(system) else "jacobian_level"
            out.show_matrix(key, letter, rows, places(system, level.states))
    if len(rows) == len(level.states):
        _criterion(out, rows, level.states)


def determinant_word(out: Writer) -> Node:
    """Of two independent states. With a conserved total det() is 0, and charpoly(2) is that within the level set."""
    return call("charpoly", out.tree(sp.Integer(2))) if level_set(out.system).totals else DET


def _criterion(out: Writer, rows: Rows, states: Sequence[sp.Symbol]) -> None:
    if len(rows) == 1:
        out.say("criterion_one", condition=Relation(out.symbol("jacobian"), "<"))
    elif len(rows) == 2:
        det = determinant_word(out)
        out.say("trace_and_determinant")
        out.show([out.value(TRACE, theory.trace(rows)), out.value(det, matrices.determinant(rows))])
        out.say("criterion_two", trace=relation(TRACE, "<", ZERO), det=relation(det, ">", ZERO))
    elif len(rows) <= WRITTEN_OUT:
        names, z = coefficients(out, len(rows)), out.symbol("eigenvalue")
        polynomial = sp.Add(*(a * z**power for power, a in enumerate(reversed([sp.S.One, *names]))))
        found = [sp.expand(part) for part in matrices.characteristic(named_entries(out, rows, states))[1:]]
        gaps = {"polynomial": out.tree(polynomial, z), "matrix": out.symbol("jacobian")}
        if sum(map(size, found)) > LONG_COEFFICIENTS:
            out.say("characteristic_minors", **gaps, **minors(out))
        else:
            out.say("characteristic", **gaps)
            out.show(map(out.equation, names, found))
        out.say("routh_hurwitz")
        out.show(out.equation(term, sp.S.Zero, ">") for term in theory.lienard_chipart([sp.S.One, *names]))
    else:
        entry = call("charpoly", out.tree(2 * sp.Symbol("j") - sp.Symbol("i")))
        out.say("criterion_many", count=len(rows), minor=out.symbol("hurwitz", "k"), entry=entry, **minors(out))
        out.say("trace")
        out.show([out.equation(TRACE, theory.trace(named_entries(out, rows, states)))])
