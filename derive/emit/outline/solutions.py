"""A family of solutions in words and formulas. Equilibria, reference points and optima share this."""

from collections.abc import Mapping, Sequence

import sympy as sp

from derive.algebra.logic import Logic, Relation
from derive.algebra.solutions import Solution
from derive.emit.latex.metrics import width
from derive.emit.outline.writer import Row, Writer
from derive.model.syntax import Node

_INLINE = 210.0


def family(out: Writer, solution: Solution, more: Mapping[Node, sp.Expr] = {}, key: str = "point") -> None:
    """`more` are further quantities there. The sentence `key` leads to the formulas."""
    rows = [out.value(left, value) for left, value in (*solution.values.items(), *more.items())]
    roots = list(solution.roots)
    variable = roots[0] if len(roots) == 1 else None
    equations = [
        out.condition(
            Relation(part if part.is_polynomial(*roots[:1]) and variable else out.short(part), "=="), variable
        )
        for part in solution.equations
    ]
    if rows:
        out.say(key)
        out.show(rows)
    if equations:
        out.say("roots_solve" if rows else "unknowns_solve", roots=roots)
        out.show(equations)
    if len(equations) < len(roots):
        out.say("continuum" if equations else "free", roots=roots)


def conditions(out: Writer, key: str, logics: Sequence[Logic]) -> None:
    """Within the sentence `key` if they are short, and otherwise displayed after it."""
    rows: list[Row] = [out.condition(logic) for logic in logics]
    texts = [out.style.printer(row.tree) for row in rows]
    plain = all(row.formula is not None for row in rows) and not any(r"\frac" in text for text in texts)
    if plain and sum(map(width, texts)) <= _INLINE:
        out.say(key, conditions=(*out.words(rows), "."))
    else:
        out.say(key, conditions=())
        out.show(rows)
