"""When two numbers agree under a scenario."""

from collections.abc import Sequence

import sympy as sp

from derive.algebra.expr.logic import Logic, Relation, all_of, any_of
from derive.model.declaration import Claim
from derive.model.syntax import Node

EXACT = sp.Rational(1, 10**9)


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


def _squared(expr: sp.Expr) -> sp.Expr:
    return sp.Pow(expr, 2, evaluate=False)
