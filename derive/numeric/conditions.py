"""A model's relations, and its single values, in floating point."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.algebra.expr.errors import TooLarge, Undefined
from derive.algebra.expr.functions import Unspecified
from derive.algebra.expr.logic import And, Logic, Relation, relations, sides
from derive.algebra.expr.traversal import nodes, substitute, symbols_in
from derive.model.faults import refuse
from derive.numeric.compiled import Array, compiled
from derive.theory.setting import Setting

Test = Callable[..., NDArray[np.bool_]]
_SLACK = 1e-9


def number(setting: Setting, value: sp.Expr | float, what: str) -> float:
    """A formula in the parameters, as a finite number."""
    (expr,) = setting.numbers(sp.S(value))
    try:
        found = float(expr)
    except (TypeError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise refuse(f"{what} must be a finite number", "give a number, or a formula in the parameters")
    return found


def assumptions(setting: Setting, variables: Sequence[sp.Symbol]) -> dict[Logic, Test]:
    """A test for each assumption that the variables decide. It fails only where rounding cannot be the cause."""
    found = {}
    for logic in setting.system.assumptions:
        try:
            parts = [substitute(side, setting.values) for side in sides(logic)]
        except (Undefined, TooLarge):
            continue
        used = symbols_in(parts)
        unusable = any(isinstance(node, Unspecified) or node in (sp.zoo, sp.nan, sp.I) for node in nodes(*parts))
        if used and used <= set(variables) and not unusable:
            found[logic] = _test(logic, compiled(parts, variables))
    return found


def _test(logic: Logic, evaluate: Callable[..., Array]) -> Test:
    def holds(part: Logic, values: dict[Relation, tuple[Array, Array]]) -> NDArray[np.bool_]:
        if not isinstance(part, Relation):
            join = np.logical_and if isinstance(part, And) else np.logical_or
            return join.reduce([holds(inner, values) for inner in part.parts])
        left, right = values[part]
        slack = _SLACK * (abs(left) + abs(right))
        too_low = left - right < -slack if part.sign in (">", ">=", "==") else False
        too_high = left - right > slack if part.sign in ("<", "<=", "==") else False
        return ~(np.zeros_like(left, dtype=bool) | too_low | too_high)

    def test(*point: Array) -> NDArray[np.bool_]:
        rows = evaluate(*point)
        with np.errstate(all="ignore"):
            return holds(logic, dict(zip(relations(logic), zip(rows[::2], rows[1::2], strict=True), strict=True)))

    return test
