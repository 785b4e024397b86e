"""When two numbers agree under a scenario."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive.algebra.expr.logic import Logic, Relation, all_of, any_of, map_relations, negate, relations
from derive.model.declaration import Claim
from derive.model.syntax import Node
from derive.verify.language.question import Question

EXACT = sp.Rational(1, 10**9)


def loosened(question: Question) -> Question:
    """With each equality, negated or not, replaced by agreement."""
    claim, items = question.claim, []
    loose: dict[Logic, Logic] = {}
    for item in question.items:
        written = item.node.args if claim.check else (item.node,) if claim.point else ()
        for at, part in enumerate(relations(item.logic) if not claim.check or item.node.text == "==" else ()):
            loose[part] = agreement(part.left, part.right, () if at else written, claim)
            loose[negate(part)] = negate(loose[part])
        items.append(replace(item, loose=map_relations(item.logic, lambda part: loose.get(part, part))))
    goal = all_of(i.test for i in items) if claim.point else map_relations(question.goal, lambda r: loose.get(r, r))
    return replace(question, goal=goal, items=tuple(items))


def agreement(left: sp.Expr, right: sp.Expr, written: Sequence[Node], claim: Claim) -> Logic:
    """Within the claim's tolerance; else within a unit of a printed number's last digit; else to nine digits."""
    gap = Relation(left, "==", right).gap
    units = [unit for node in written if (unit := node.last_digit) is not None]
    if units and claim.tolerance is None:
        unit = sp.Rational(max(units))
        return all_of([Relation(gap, "<", unit), Relation(gap, ">", -unit)])
    share = sp.Rational(claim.tolerance.tree.literal) if claim.tolerance else EXACT
    scales = [sp.S.One] if 0 in (left, right) else [right, left]  # nothing is relatively close to 0
    return any_of(Relation(_squared(gap), "<=", share**2 * _squared(scale)) for scale in scales)


def agreeing_range(number: sp.Rational, written: Node, claim: Claim) -> tuple[sp.Rational, sp.Rational] | None:
    """An interval that holds every value which agrees with the number."""
    share = sp.Rational(claim.tolerance.tree.literal) if claim.tolerance else EXACT
    if written.last_digit is not None and claim.tolerance is None:
        return number - sp.Rational(written.last_digit), number + sp.Rational(written.last_digit)
    width = share * abs(number) / (1 - share) if number and share < 1 else share
    return (number - width, number + width) if share < 1 else None


def _squared(expr: sp.Expr) -> sp.Expr:
    return sp.Pow(expr, 2, evaluate=False)
