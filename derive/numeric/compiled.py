"""Formulas to fast floating-point functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.algebra.evaluate.compile import Arithmetic, straight_line
from derive.algebra.evaluate.floats import FLOATS, FUNCTIONS, to_float
from derive.algebra.expr.traversal import by_name, differentiate, symbols_in, symbols_of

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


Evaluate = Callable[[Array], tuple[Array, Array]]  # points to values, and their derivatives by each coordinate


class Linearisation:
    """Formulas with their exact Jacobian by `variables`, compiled once for any values of the other symbols.

    What depends on those parameters alone is worked out by `given`, and not at each call.
    """

    def __init__(self, rows: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> None:
        entries = [part for row in rows for part in (row, *(differentiate(row, v) for v in variables))]
        self._parameters = by_name(symbols_in(rows) - set(variables))
        self._shape = (len(rows), len(variables) + 1)
        varying = {at: entry for at, entry in enumerate(entries) if not symbols_of(entry).isdisjoint(variables)}
        bodies = list(varying.values())
        bodies, factors = _hoisted(bodies, frozenset(variables)) if self._parameters else (bodies, {})
        fixed = [0 if at in varying else entry for at, entry in enumerate(entries)]
        self._places, self._constants = list(varying), compiled([*fixed, *factors], self._parameters)
        self._function = straight_line(bodies, (*variables, *factors.values()), ARRAYS)

    def given(self, values: Mapping[sp.Symbol, float]) -> Evaluate:
        """A function of points, whose last axis holds the variables. Outside the domain it is not finite."""
        constants, rest = np.split(self._constants(*map(values.get, self._parameters)), [np.prod(self._shape)])
        factors = list(map(np.array, rest))  # NumPy combines two arrays faster than an array and a number

        def evaluate(points: Array) -> tuple[Array, Array]:
            if points.ndim == 1:  # numbers are several times quicker than arrays of one number
                entries = constants.copy()
                with np.errstate(all="ignore"):
                    entries[self._places] = self._function(*points.astype(float), *rest)
                result = entries.reshape(self._shape)
                return result[:, 0], result[:, 1:]
            result = np.empty((*points.shape[:-1], *self._shape))
            flat = result.reshape(points.size // points.shape[-1], len(constants))
            flat[:] = constants
            if self._places:
                with np.errstate(all="ignore"):
                    parts = self._function(*points.reshape(-1, points.shape[-1]).T.copy(), *factors)
                for at, part in zip(self._places, parts, strict=True):
                    flat[:, at] = part
            return result[..., 0], result[..., 1:]

        return evaluate


def linearised(rows: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> Evaluate:
    """The values and the Jacobian of formulas that mention nothing but the variables."""
    return Linearisation(rows, variables).given({})


def _hoisted(exprs: list[sp.Expr], variables: frozenset[sp.Symbol]) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Symbol]]:
    """With a name for the constant part of each sum and product. What is left of products is often shared."""
    names: dict[sp.Expr, sp.Symbol] = {}

    @cache
    def visit(node: sp.Expr) -> sp.Expr:
        if not node.args or symbols_of(node).isdisjoint(variables):
            return node if node in variables else names.setdefault(node, sp.Symbol(f"constant {len(names)}"))
        if not (node.is_Add or node.is_Mul):
            return node.func(*(part if part.is_Number else visit(part) for part in node.args), evaluate=False)
        constant = [part for part in node.args if symbols_of(part).isdisjoint(variables)]
        rest = node.func(*(visit(part) for part in node.args if part not in constant), evaluate=False)
        return node.func(visit(node.func(*constant, evaluate=False)), rest, evaluate=False) if constant else rest

    return list(map(visit, exprs)), names
