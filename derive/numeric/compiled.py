"""Formulas to fast floating-point functions. No name from a model file ever reaches the generated code."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.algebra.expressions import substitute, without_real_roots

Array = NDArray[np.float64]


def compiled(exprs: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """f(*values) has one row for each formula, broadcast against the values. Outside the domain it is not finite."""
    stand_ins = {symbol: sp.Symbol(f"v{at}", **symbol.assumptions0) for at, symbol in enumerate(variables)}
    bodies = [without_real_roots(substitute(sp.S(expr), stand_ins)) for expr in exprs]
    if strays := {symbol for body in bodies for symbol in body.free_symbols} - set(stand_ins.values()):
        raise ValueError(f"no value for {sorted(map(str, strays))}")
    function = sp.lambdify(list(stand_ins.values()), bodies, [_FUNCTIONS, "numpy"], cse=True, docstring_limit=0)

    def evaluate(*values: Any) -> Array:
        arrays = [np.asarray(value, dtype=float)[()] for value in values]
        result = np.empty((len(bodies), *np.broadcast_shapes(*(array.shape for array in arrays))))
        with np.errstate(all="ignore"):
            for row, part in enumerate(function(*arrays)):
                result[row] = part
        return result

    return evaluate


_FUNCTIONS = {"Heaviside": lambda x, at_zero=0.5: np.heaviside(x, at_zero)}
