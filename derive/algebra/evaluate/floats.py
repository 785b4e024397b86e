"""The arithmetic of Python's floats. Outside its domain a function raises ValueError or an ArithmeticError."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from operator import is_
from typing import Any

import numpy as np
import sympy as sp

from derive.algebra.evaluate.compile import Arithmetic
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import RealRoot
from derive.algebra.expr.logic import SIGNS, And, Logic, Relation

_NAMES = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
_FUNCTIONS: dict[Any, Callable[..., float]] = {
    **{getattr(sp, name): getattr(math, name) for name in _NAMES},
    **{sp.Pow: math.pow, sp.Abs: abs, sp.Max: max, sp.Min: min},
    sp.sign: lambda x: float((x > 0) - (x < 0)),
    sp.Heaviside: lambda x, at_zero=0.5: float(x > 0) if x else at_zero,
    RealRoot: lambda x, degree: math.copysign(abs(x) ** (1 / degree), x),
}


def to_float(leaf: sp.Expr) -> float:
    """Infinite where it is too large, and not a number where it is not real."""
    return float(leaf) if leaf.is_Number or leaf.is_NumberSymbol else math.nan


def _unknown(*_: float) -> float:
    raise Undefined("a function has no value in floating point")


FLOATS = Arithmetic(to_float, lambda node: _FUNCTIONS.get(node.func, _unknown))


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(sp, name): getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{sp.Pow: np.power, sp.Abs: np.abs, sp.sign: np.sign, sp.atan: np.arctan, sp.atan2: np.arctan2},
    **{sp.re: np.real, sp.im: np.imag, sp.arg: np.angle},
    sp.Heaviside: lambda x, at_zero=0.5: np.heaviside(x, at_zero),
    sp.Max: lambda *values: reduce(np.maximum, values),
    sp.Min: lambda *values: reduce(np.minimum, values),
    RealRoot: lambda x, degree: np.sign(x) * np.abs(x) ** (1 / degree),
}
Pair = tuple[Any, Any]  # a value, and what its size would be if nothing cancelled: the same object, if nothing can


class Arrays:
    """`formulas` gives further symbols in terms of those that have values."""

    def __init__(self, values: Mapping[sp.Symbol, Any], formulas: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.known: dict[sp.Expr, Pair] = {s: (x, x if s.is_positive else abs(x)) for s, x in values.items()}
        self.formulas = formulas

    def __call__(self, expr: sp.Expr) -> Pair:
        if (found := self.known.get(expr)) is None:
            found = self.known[expr] = self(self.formulas[expr]) if expr.is_Symbol else self._compute(expr)
        return found

    def _compute(self, expr: sp.Expr) -> Pair:
        if not expr.args:
            number = np.float64(to_float(expr) if expr.is_real else "nan")
            return number, number if number > 0 else abs(number)
        values, sizes = zip(*map(self, expr.args), strict=True)
        if expr.is_Add or expr.is_Mul:
            operation = np.add if expr.is_Add else np.multiply
            value = reduce(operation, values)
            return value, value if all(map(is_, values, sizes)) else reduce(operation, sizes)
        if expr.is_Pow:
            value = values[0] ** (expr.exp.p if expr.exp.is_Integer and abs(expr.exp.p) < 3 else values[1])
            if values[0] is sizes[0]:
                return value, value
            return value, sizes[0] ** values[1] if expr.exp.is_Rational and expr.exp > 0 else abs(value)
        value = FUNCTIONS[expr.func](*values) if expr.func in FUNCTIONS else values[0] * np.nan
        return value, abs(value)

    def balance(self, expr: sp.Expr) -> Any:
        """From -1 to 1: how far the formula is from changing sign."""
        value, size = self(expr)
        return np.where(size == 0, 0.0, value / size)

    def shortfall(self, logic: Logic) -> Any:
        """0 where the statement is true by a margin that rounding cannot explain."""
        if not isinstance(logic, Relation):
            parts = [self.shortfall(part) for part in logic.parts]
            return sum(parts) if isinstance(logic, And) else reduce(np.minimum, parts, 3.0)
        balance, allowed = self.balance(logic.gap), SIGNS[logic.sign]
        met = ((balance > 1e-11) & (1 in allowed)) | ((balance < -1e-11) & (-1 in allowed))
        met |= (balance == 0) & (0 in allowed)
        return np.where(met, 0.0, np.fmin(0.2 + abs(balance), 2.0))
