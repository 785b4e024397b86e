"""Formulas to fast floating-point functions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.algebra.evaluate.compile import Arithmetic, straight_line
from derive.algebra.evaluate.floats import FLOATS, FUNCTIONS, to_float

Array = NDArray[np.float64]


def _operation(node: sp.Expr) -> Callable[..., Any]:
    if node.is_Pow and node.exp is sp.S.Half:
        return lambda base, _: np.sqrt(base)
    return FUNCTIONS[node.func]


ARRAYS = Arithmetic(lambda leaf: np.float64(to_float(leaf)), _operation)


def compiled(exprs: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """f(*values) has one row for each formula, broadcast against the values. Outside the domain it is not finite."""
    function = straight_line([sp.S(expr) for expr in exprs], variables, ARRAYS)

    def evaluate(*values: Any) -> Array:
        arrays = [np.asarray(value, dtype=float)[()] for value in values]
        shapes = {array.shape for array in arrays} - {()}
        result = np.empty((len(exprs), *(shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes))))
        with np.errstate(all="ignore"):
            for row, part in enumerate(function(*arrays)):
                result[row] = part
        return result

    return evaluate


def pointwise(exprs: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> Callable[..., Sequence[float] | None]:
    """For one point in Python's floats, which is ten times quicker. None unless every step has a finite value."""
    function = straight_line([sp.S(expr) for expr in exprs], variables, FLOATS)

    def evaluate(*values: float) -> Sequence[float] | None:
        try:
            found = function(*values)
        except (ArithmeticError, ValueError):
            return None
        return found if math.isfinite(sum(found)) else None

    return evaluate
