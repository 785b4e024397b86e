"""The equilibria face by face, with their existence and stability, and how they move with the parameters."""

from dataclasses import replace

import sympy as sp

from derive.algebra.expressions import differentiate, resolve, size, symbols_of
from derive.algebra.forms import signs_on, tidy
from derive.algebra.logic import Relation
from derive.algebra.region import Region
from derive.emit.latex.arrange import ZERO, call, relation
from derive.emit.outline.blocks import Styled
from derive.emit.outline.solutions import conditions, family
from derive.emit.outline.stability import coefficients, has_interior, named_entries, places
from derive.emit.outline.writer import Writer
from derive.model.syntax import Node
from derive.theory.conservation import level_set
from derive.theory.faces import Equilibrium, faces
from derive.theory.linearisation import Block, face_jacobian

_SENSITIVE_STATES, _SENSITIVE_SIZE = 4, 120
_EIGENVALUES = 8


def equilibria(out: Writer) -> None:
    system = out.system
    if not system.is_autonomous:
        return
    found = faces(system)
    if found.equilibria:
        out.begin("equilibria", count=len(found.equilibria))
    elif not found.left_out:
        out.begin("no_equilibria")
    for face in found.undefined:
        out.say("undefined_face", states=_zeros(out, face))
    for face in found.left_out:
        out.say("left_out" if face else "left_out_all", states=_zeros(out, face))
    for at, one in enumerate(found.equilibria):
        _equilibrium(out, out.symbol(("P", "Q", "Z"), at), one)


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
    _stability(out, one)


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
        out.say(key, count=len(singles))
        index = [[places(out.system, block.states)[0]] * (len(out.system.states) > 1) for block in singles]
        out.show(out.value(out.symbol("eigenvalue", *i), b.rows[0][0]) for i, b in zip(index, singles, strict=True))
    larger = [block for block in one.blocks if len(block.rows) > 1]
    if one.verdict == "unstable" and any(block.verdict == "unstable" for block in singles):
        larger = []
    for block in larger:
        _block(out, block, len(one.blocks) == 1)
        if block.conditions and block.names and one.verdict == "conditional" and len(larger) > 1:
            conditions(out, "block_stable_if", block.conditions)
    if one.verdict != "conditional":
        out.say(f"verdict_{one.verdict}")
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
    if block.names:
        out.say("entries_here" if whole else "block_entries")
        out.show(out.entries(letter, rows, places(out.system, block.states)))
        if block.conditions and not whole:
            out.say("block_coefficients")
            out.show(out.equation(name, formula) for name, formula in list(block.names.items())[-len(rows) :])
    else:
        out.show_matrix("here" if whole else "block_here", letter, rows, places(out.system, block.states))


def sensitivities(out: Writer) -> None:
    system, level = out.system, level_set(out.system)
    parameters = [p for p in system.parameters if any(p in symbols_of(rate) for rate in system.rates)]
    if not (parameters and level.states and has_interior(system)):
        return
    p, f = out.tree(out.symbol(("mu", "theta", "epsilon", "eta"))), out.tree(out.symbol(("f", "g", "Phi")))
    states = (
        Node("tuple", "", tuple(map(out.tree, level.states))) if len(level.states) > 1 else out.tree(level.states[0])
    )
    left = Node("product", "", (out.tree(out.symbol("jacobian")), call("sensitivity", states, p)))
    out.begin("sensitivity", p=p, f=f, matrix=out.symbol("jacobian"))
    out.show([out.equation(left, Node("neg", "", (call("diff", f, p),)))])
    interior = [one for one in faces(system).equilibria if not one.zero]
    if len(interior) == 1 and not interior[0].solution.roots and len(system.states) <= _SENSITIVE_STATES:
        _signs(out, interior[0], parameters)
    example = f"sensitivity({level.states[0]}, {parameters[0]})"
    out.say("sensitivity_command", word=Styled(example, "code"), place=Styled("equilibrium", "code"))


def _signs(out: Writer, one: Equilibrium, parameters: list[sp.Symbol]) -> None:
    values = resolve(one.solution.values)
    known = Region(conditions=out.system.region().conditions).where(*one.solution.conditions)
    known = Region(
        conditions=tuple(
            c for c in known.conditions if isinstance(c, Relation) and symbols_of(c.gap).isdisjoint(values)
        )
    )
    for state in out.system.states:
        if size(values[state]) <= _SENSITIVE_SIZE:
            signs = {
                p: signs_on(tidy(differentiate(values[state], p)), known)
                for p in parameters
                if p in symbols_of(values[state])
            }
            up, down = ([p for p, own in signs.items() if own == {side}] for side in (1, -1))
            if up or down:
                out.say("rises_falls" if up and down else "rises" if up else "falls", state=state, up=up, down=down)
