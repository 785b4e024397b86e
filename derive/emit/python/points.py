"""Functions that list the points of a place, from its closed forms."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import coefficients_in
from derive.algebra.expr.logic import And, Logic, Relation, map_relations, mentioned, sides
from derive.algebra.expr.traversal import by_name, nodes, rewrite, symbols_of
from derive.algebra.prove.signs import signs_on
from derive.algebra.roots.closed_forms import Solution
from derive.emit.python.bodies import Body, unpacked
from derive.emit.python.layout import WIDTH, broken, listing, literal
from derive.emit.python.names import Names
from derive.emit.python.printer import helper
from derive.emit.python.steps import Steps, documented
from derive.model.syntax import MIRRORED, WEAK
from derive.theory.locus import Locus


@dataclass(frozen=True)
class Family:
    """A solution that NumPy can work out: by formulas, after the real roots of at most one `polynomial`."""

    solution: Solution
    polynomial: Sequence[sp.Expr] = ()


def family(solution: Solution) -> Family | None:
    if not solution.roots:
        return Family(solution)
    if (
        len(solution.roots) != 1
        or len(solution.equations) != 1
        or symbols_of(solution.equations[0]) & {*solution.values}
    ):
        return None
    polynomial = coefficients_in(solution.equations[0], solution.roots[0])
    return Family(solution, polynomial) if polynomial else None


def closed(names: Names, locus: Locus) -> Body | None:
    """All the points of the locus, or None unless each has a closed form."""
    if any(names.system.time in symbols_of(equation) for equation in locus.equations):
        return None
    standing = locus.region(names.system).conditions
    return every(names, ("p",), locus.closed_forms(names.system), locus.unknowns, standing)


def every(
    names: Names,
    arguments: tuple[str, ...],
    solutions: Sequence[Solution],
    unknowns: Sequence[sp.Symbol],
    standing: Sequence[Logic],
) -> Body | None:
    families = [found for solution in solutions if (found := family(solution))]
    return listed(names, arguments, families, unknowns, standing) if len(families) == len(solutions) else None


def listed(
    names: Names,
    arguments: tuple[str, ...],
    families: Sequence[Family],
    unknowns: Sequence[sp.Symbol],
    standing: Sequence[Logic],
    totals: Sequence[sp.Symbol] = (),
) -> Body:
    """A generator of each candidate, with the conditions under which it exists. `standing` ones hold for any point."""
    known = {*unknowns, *totals, *names.system.parameters, *([names.system.time] if "t" in arguments else [])}
    formulas, code, used = [], [], frozenset[sp.Symbol]()
    for one in families:
        solution = one.solution
        conditions = [c for c in _conditions(solution, standing) if mentioned(c) <= known]
        formulas += ["", *_documented(names, solution)]
        code += ["", *_candidate(names, one, unknowns, conditions)]
        used = used.union(mentioned(*conditions), *map(symbols_of, (*solution.values.values(), *one.polynomial)))
    code = [*unpacked(names, "totals", totals, used), *code[1:]] if families else ["    yield from ()"]
    return Body(arguments, (len(unknowns),), "\n".join(formulas[1:]), "\n".join(code))


def _conditions(solution: Solution, standing: Sequence[Logic]) -> list[Logic]:
    """A solution leaves unsaid what is asked of its roots, and what holds wherever no parameter is 0."""
    moving = (*solution.roots, *(symbol for symbol, value in solution.values.items() if not value.is_Number))
    signs = [Relation(symbol, ">") for symbol in moving if symbol.is_positive]
    of_roots = [c for c in standing if (own := mentioned(c)) & {*solution.roots} and not own & {*solution.values}]
    return list(dict.fromkeys((*signs, *of_roots, *solution.conditions)))


def _documented(names: Names, solution: Solution) -> list[str]:
    pairs = [*(("0", equation) for equation in solution.equations), *((x.name, e) for x, e in solution.values.items())]
    zeros = [label for label, expr in pairs if expr == 0]
    lines = broken(" = ".join([*zeros, "0"]), 8, 4) if zeros else []
    lines += documented(names, (pair for pair in pairs if pair[1] != 0))
    return lines


def _candidate(names: Names, one: Family, unknowns: Sequence[sp.Symbol], conditions: Sequence[Logic]) -> list[str]:
    solution, lines, indent = one.solution, [], 4
    steps = Steps(names, unknowns, {x: "0" for x, value in solution.values.items() if value == 0})
    if one.polynomial:
        lines += steps.prepare(one.polynomial)
        opening = f"for {steps.text(solution.roots[0])} in _real_roots("
        terms = [steps.text(coefficient) for coefficient in one.polynomial]
        lines += _call(opening, terms, "):", 4)
        indent = 8
    values = {x: rewrite(value, _under_root) for x, value in solution.values.items() if value != 0}
    radicands = [node.base for node in nodes(*solution.values.values()) if _is_square_root(node)]
    conditions = [map_relations(condition, lambda part: _tolerant(part, radicands)) for condition in conditions]
    optional = _bounds_without_defaults(names) - frozenset().union(
        *map(symbols_of, (*values.values(), *one.polynomial))
    )
    firm = [condition for condition in conditions if mentioned(condition).isdisjoint(optional)]
    lines += steps.prepare(sides(*firm), indent, values)
    tests = [_test(steps, condition, optional) for condition in conditions] or ["True"]
    point = listing("[", map(steps.text, unknowns), "]")
    if len(line := " " * indent + f"yield {', '.join([point, *tests])}") <= WIDTH:
        return [*lines, line]
    return [*lines, *_call("yield (", [" ".join(point.split()), *tests], ")", indent)]


def _under_root(node: sp.Expr) -> sp.Expr:
    """At a fold a discriminant is 0, and rounding must not make it negative: the point would be lost."""
    return sp.Mul(*map(_snapped, sp.Mul.make_args(node.base))) ** node.exp if _is_square_root(node) else node


def _is_square_root(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q == 2)


def _snapped(expr: sp.Expr) -> sp.Expr:
    return helper("_snapped_sum")(*expr.args) if expr.is_Add and not expr.is_positive else expr


def _tolerant(relation: Relation, radicands: Sequence[sp.Expr]) -> Relation:
    """Equality may be off by rounding. It is also allowed of a discriminant, though that is not general position."""
    gap = relation.left - relation.right
    if relation.sign in ("<", ">") and any(_is_multiple(radicand, gap) for radicand in radicands):
        relation = replace(relation, sign=WEAK[relation.sign])
    left, right = (rewrite(side, _under_root) for side in (relation.left, relation.right))
    if relation.sign in ("<=", ">=", "=="):
        return Relation(sp.Mul(*map(_snapped, sp.Mul.make_args(left - right))), relation.sign)
    return Relation(left, relation.sign, right)


def _is_multiple(first: sp.Expr, second: sp.Expr) -> bool:
    """By a factor that is never 0."""
    return (
        second.is_Add and symbols_of(second) <= symbols_of(first) and signs_on(first / second, Region()) in ({1}, {-1})
    )


def _call(opening: str, arguments: Sequence[str], closing: str, indent: int) -> list[str]:
    margin = " " * indent
    if len(line := margin + opening + ", ".join(arguments) + closing) <= WIDTH:
        return [line]
    return [
        margin + opening,
        *(part for one in arguments for part in broken(one + ",", indent + 4, 4)),
        margin + closing,
    ]


def _bounds_without_defaults(names: Names) -> frozenset[sp.Symbol]:
    """A point is not refused for want of a bound on a control that nobody has given."""
    system = names.system
    bounding = frozenset().union(*(symbols_of(end) for ends in system.bounds.values() for end in ends))
    return bounding & {system.symbols[item.name] for item in system.declaration.parameters if not item.formula}


def _test(steps: Steps, condition: Logic, optional: Collection[sp.Symbol]) -> str:
    lacking = [steps.names.fields[s.name] for s in by_name(mentioned(condition)) if s in optional]
    return (f"p._lacks({', '.join(map(literal, lacking))}) or " if lacking else "") + _logic(steps, condition)


def _constancy(code: str) -> int:
    """Linters want the constant side of a comparison on the right, and take a name in capitals for a constant."""
    words = re.findall(r"(?<![\w.])(?:n?p\.)?([A-Za-z_]\w*\(?)", code)
    return min((int(word.isupper() and word[-1] != "(") for word in words), default=2)


def _logic(steps: Steps, logic: Logic) -> str:
    if isinstance(logic, Relation):
        left, right = steps.text(logic.left), steps.text(logic.right)
        if _constancy(left) > _constancy(right):
            return f"{right} {MIRRORED[logic.sign]} {left}"
        return f"{left} {logic.sign} {right}"
    joint = " & " if isinstance(logic, And) else " | "
    return joint.join(f"({_logic(steps, part)})" for part in logic.parts) or str(isinstance(logic, And))
