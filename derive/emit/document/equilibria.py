"""The equilibria face by face, with their existence and stability."""

from dataclasses import replace

import sympy as sp

from derive.algebra.expr.traversal import size
from derive.emit.arrange import ZERO, relation
from derive.emit.document.solutions import conditions, family
from derive.emit.document.stability import LONG_COEFFICIENTS, coefficients, has_interior, minors, named_entries, places
from derive.emit.document.writer import Writer
from derive.model.syntax import Node
from derive.theory.conservation import level_set
from derive.theory.faces import Equilibrium, faces
from derive.theory.linearisation import Block, face_jacobian

_EIGENVALUES = 8


def equilibria(out: Writer) -> None:
    system = out.system
    if not system.is_autonomous:
        return
    found = faces(system)
    if found.equilibria:
        out.begin("equilibria", count=len(found.equilibria))
    elif not found.left_out:
        out.begin("no_equilibria_controlled" if system.controls else "no_equilibria")
    for face in found.undefined:
        out.say("undefined_face", states=_zeros(out, face))
    for face in found.left_out:
        out.say("left_out" if face else "left_out_all", states=_zeros(out, face))
    for label, one in _labelled(out):
        _equilibrium(out, label, one)


def _labelled(out: Writer) -> list[tuple[sp.Symbol, Equilibrium]]:
    """P0, P1 and so on, and a star for the interior one if it is the only such."""
    found, letters = faces(out.system).equilibria, ("P", "Q", "Z")
    starred = sp.Symbol(f"{out.symbol(letters)}_star") if sum(not one.zero for one in found) == 1 else None
    return [(out.symbol(letters, at) if one.zero or starred is None else starred, one) for at, one in enumerate(found)]


def _zeros(out: Writer, states: tuple[sp.Symbol, ...]) -> list[Node]:
    return [relation(out.tree(state), "==", ZERO) for state in states]


def _equilibrium(out: Writer, label: sp.Symbol, one: Equilibrium) -> None:
    present = [state for state in out.system.states if state not in one.zero]
    if not present:
        lead = out.text("face_origin", label=label)
    elif not one.zero:
        lead = out.text("face_interior", label=label)
    elif len(present) < len(one.zero) or len(present) == 1:
        lead = out.text("face_with", states=present, label=label)
    else:
        lead = out.text("face_without", states=list(one.zero), label=label)
    out.begin(lead=lead)
    solution = one.solution
    family(out, replace(solution, values={x: value for x, value in solution.values.items() if x not in one.zero}))
    if solution.conditions:
        conditions(out, "exists_root" if solution.roots else "exists", solution.conditions)
    elif not solution.roots:
        out.say("always_exists")
    if one.most is not None:
        out.say("one_root" if one.most == 1 else "most_roots", count=one.most, root=solution.roots[0])
    lasting = dict(out.renamed)  # the names of a block's entries are its own
    _stability(out, one)
    out.renamed = lasting


def _stability(out: Writer, one: Equilibrium) -> None:
    if not one.blocks:
        if level_set(out.system).states:
            out.say("no_derivative")
        return
    singles = [block for block in one.blocks if len(block.rows) == 1]
    if one.verdict == "unstable" and len(singles) > _EIGENVALUES:
        singles = [block for block in singles if block.verdict == "unstable"]
    if singles:
        key = "eigenvalues" if len(singles) == len(one.blocks) else "some_eigenvalues"
        index = [[places(out.system, block.states)[0]] * (len(out.system.states) > 1) for block in singles]
        out.state(
            key, [out.value(out.symbol("eigenvalue", *i), b.rows[0][0]) for i, b in zip(index, singles, strict=True)]
        )
    larger = [block for block in one.blocks if len(block.rows) > 1]
    if one.verdict == "unstable" and any(block.verdict == "unstable" for block in singles):
        larger = []
    for block in larger:
        _block(out, block, len(one.blocks) == 1)
        if block.conditions and block.names and one.verdict == "conditional" and len(larger) > 1:
            conditions(out, "block_stable_if", block.conditions)
    if one.verdict != "conditional":
        out.say(f"verdict_{one.verdict}")
        if one.verdict == "undecided" and (others := [c for block in one.blocks for c in block.conditions or ()]):
            conditions(out, "others_stable_if", list(dict.fromkeys(others)))
        return
    said = [block for block in larger if block.names and len(larger) > 1]
    doubtful = [c for block in one.blocks if block not in said for c in block.conditions or ()]
    rest = any(block.conditions is None or (block in said and block.conditions) for block in one.blocks)
    if doubtful:
        conditions(out, "stable_if_also" if rest else "stable_if", list(dict.fromkeys(doubtful)))
    else:
        out.say("stable_if_blocks")


def _block(out: Writer, block: Block, whole: bool) -> None:
    level, letter = level_set(out.system), out.symbol("jacobian")
    if block.names:
        entries = [entry for row in named_entries(out, block.rows, block.states) for entry in row if entry != 0]
        out.renamed |= dict(zip(block.names, [*entries, *coefficients(out, len(block.rows))], strict=True))
    if block.conditions is None:
        out.say("large_whole" if whole else "large_block", states=list(block.states))
        return
    if whole and has_interior(out.system) and block.rows == face_jacobian(level, ()):
        out.say("jacobian_as_above")
        return
    if not whole:
        out.say("block", states=list(block.states))
    rows = [[out.short(entry) for entry in row] for row in block.rows]
    if block.names and not whole:
        out.say("block_entries")
        out.show(out.entries(letter, rows, places(out.system, block.states)))
        if block.conditions:
            _coefficients(out, dict(list(block.names.items())[-len(rows) :]))
    else:
        out.show_matrix("here" if whole else "block_here", letter, rows, places(out.system, block.states))


def _coefficients(out: Writer, formulas: dict[sp.Symbol, sp.Expr]) -> None:
    if sum(map(size, formulas.values())) > LONG_COEFFICIENTS:
        out.say("block_minors", **minors(out))
    elif out.is_shown(rows := [out.equation(name, formula) for name, formula in formulas.items()]):
        out.say("block_coefficients_as_above")
    else:
        out.say("block_coefficients")
        out.show(rows)
