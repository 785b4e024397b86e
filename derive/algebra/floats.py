"""The arithmetic of Python's floats. Outside its domain a function raises ValueError or an ArithmeticError."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from derive.algebra.special import RealRoot, Undefined
from derive.algebra.straight import Arithmetic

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
