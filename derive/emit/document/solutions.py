"""A family of solutions in words and formulas. Equilibria, reference points and optima share this."""

from collections.abc import Mapping, Sequence

import sympy as sp

from derive.algebra.exact.simplify import SHORT
from derive.algebra.expr.logic import Logic, Relation, sides
from derive.algebra.expr.traversal import resolve, size, substitute, symbols_of
from derive.algebra.roots.closed_forms import Solution, reduced
from derive.emit.document.writer import Row, Writer
from derive.model.syntax import Node
from derive.theory.locus import Locus

_LONG_POLYNOMIAL, _LONG_CONDITION = 70, 130


def family(out: Writer, solution: Solution, more: Mapping[Node, sp.Expr] = {}, key: str = "point") -> None:
    """`more` are further quantities there. The sentence `key` leads to the formulas."""
    values, roots = dict(solution.values), list(solution.roots)
    if all(symbols_of(value).isdisjoint(values) for value in values.values()):
        values = {x: values[x] for x in (*out.system.states, *values) if x in values}
    further = {left: value for left, value in more.items() if left not in map(out.tree, values)}
    rows = [out.value(left, value) for left, value in (*values.items(), *further.items())]
    if rows:
        out.state(key, rows, "," if solution.equations else ".")
    if solution.equations:
        out.say("roots_solve" if rows else "unknowns_solve", roots=roots)
        equations(out, solution.equations, roots)
    if len(solution.equations) < len(roots):
        out.say("continuum" if solution.equations else "free", roots=roots)


def equations(out: Writer, parts: Sequence[sp.Expr], roots: Sequence[sp.Symbol]) -> None:
    """One polynomial stands in falling powers, with names for its coefficients if they are long."""
    found = _coefficients(parts[0], roots[0]) if len(parts) == len(roots) == 1 else {}
    if not found:
        out.show(out.condition(Relation(part, "==")) for part in parts)
        return
    found, rows = {power: out.short(part) for power, part in found.items()}, []
    if len(found) > 2 and sum(size(out.style.fold(part)) for part in found.values()) > _LONG_POLYNOMIAL:
        names = {power: out.symbol(("c", "b", "gamma", "xi", "eta", "C"), power) for power in found}
        rows, found = [out.equation(names[power], part) for power, part in found.items()], names
    polynomial = sp.Add(*(part * roots[0] ** power for power, part in found.items()))
    out.show([out.condition(Relation(polynomial, "=="), roots[0])])
    if rows:
        out.say("with_coefficients")
        out.show(rows)


def _coefficients(expr: sp.Expr, root: sp.Symbol) -> dict[int, sp.Expr]:
    """By falling power, if the formula is already written as a polynomial."""
    found: dict[int, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        part, power = term.as_coeff_exponent(root)
        if root in symbols_of(part) or not (power.is_Integer and power >= 0):
            return {}
        found[int(power)] = found.get(int(power), 0) + part
    return dict(sorted(found.items(), reverse=True))


def conditions(out: Writer, key: str, logics: Sequence[Logic], brief: bool = False) -> None:
    """With `brief`, very long ones are only said to exist."""
    kept = [c for c in logics if not brief or sum(size(out.style.fold(side)) for side in sides(c)) <= _LONG_CONDITION]
    if kept:
        out.state(key, _chained(out, kept))
    if len(kept) < len(logics):
        out.say("long_conditions")


def _chained(out: Writer, logics: Sequence[Logic]) -> list[Row]:
    """x > a and x < b as a < x < b."""
    lows = {c.left: c for c in logics if isinstance(c, Relation) and c.sign == ">" and c.left.is_Symbol}
    highs = {c.left: c for c in logics if isinstance(c, Relation) and c.sign == "<" and c.left in lows}
    rows = []
    for logic in logics:
        if isinstance(logic, Relation) and logic.left in highs and logic == lows[logic.left]:
            links = out.condition(Relation(logic.right, "<", logic.left)), out.condition(highs[logic.left])
            both = [link.formula for link in links]
            rows.append(
                Row(Node("and", "", tuple(link.tree for link in links)), None if None in both else sp.And(*both))
            )
        elif logic not in highs.values():
            rows.append(out.condition(logic))
    return rows


def value_at(out: Writer, quantity: sp.Expr, solution: Solution) -> sp.Expr:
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
        explicit = not solution.roots and sum(map(size, solution.values.values())) < 3 * SHORT
        there = {left: value_at(out, value, solution) for left, value in quantities.items() if explicit}
        family(out, solution, {left: value for left, value in there.items() if size(value) <= SHORT})
        if solution.conditions:
            conditions(out, "provided", solution.conditions, brief=True)
        elif not solution.values and any(isinstance(c, Relation) and c.sign == "<" for c in locus.conditions):
            out.say("subject_to_conditions")
