"""Rigorous evaluation: exact rationals as far as they go, then Arb's balls, which enclose the true value."""

from collections.abc import Callable, Mapping
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial
from typing import Any

import flint
import sympy as sp
from flint import arb, fmpq

from derive.algebra.evaluate.compile import Arithmetic
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import Computed, RealRoot
from derive.algebra.expr.logic import ANY_SIGN, SIGNS, Signs

Number = Any  # fmpq or arb
PRECISION = 512
_EXACT_BITS = 20_000
_METHODS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan", sp.atan: "atan"}
_METHODS |= {sp.sinh: "sinh", sp.cosh: "cosh", sp.tanh: "tanh"}


class Evaluator:
    """Values of formulas at one point. `formulas` gives further symbols in terms of the others."""

    def __init__(
        self,
        values: Mapping[sp.Symbol, Number],
        formulas: Mapping[sp.Symbol, sp.Expr] = {},
        precision: int = PRECISION,
    ) -> None:
        self.known: dict[sp.Expr, Number] = dict(values)
        self.formulas, self.precision = formulas, precision

    def __call__(self, expr: sp.Expr) -> Number:
        with flint.ctx.workprec(self.precision):
            try:
                return self._value(expr)
            except ZeroDivisionError:
                raise Undefined("division by zero") from None

    def _value(self, expr: sp.Expr) -> Number:
        value = self.known.get(expr)
        if value is None:
            value = self.known[expr] = self._compute(expr)
        return value

    def _compute(self, expr: sp.Expr) -> Number:
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if expr.is_Symbol and expr in self.formulas:
            return self._value(self.formulas[expr])
        args = list(map(self._value, expr.args))
        if expr.is_Add:
            return sum(args[1:], args[0])
        if expr.is_Mul:
            return _product(args)
        return _applied(expr, *args)


def _applied(expr: sp.Expr, *args: Number) -> Number:
    value = _power(*args) if expr.is_Pow else _function(expr, list(args))
    if isinstance(value, arb) and not value.is_finite():
        raise Undefined("a formula has no real value")
    return value


BALLS = Arithmetic(lambda leaf: Evaluator({})(leaf), lambda node: partial(_applied, node))


def _product(args: list[Number]) -> Number:
    result = args[0]
    for factor in args[1:]:
        result = result * factor
    return fmpq(0) if isinstance(result, arb) and result.is_zero() else result


def _power(base: Number, exponent: Number) -> Number:
    if not isinstance(exponent, fmpq):
        return fmpq(0) if base == 0 and exponent > 0 else (exponent * arb(base).log()).exp()
    top, bottom = int(exponent.p), int(exponent.q)
    root = base if bottom == 1 else _root(base, bottom)
    if isinstance(root, fmpq):
        return root**top if root.height_bits() * abs(top) < _EXACT_BITS or root == 0 else arb(root) ** top
    if top > 0 and root.contains(0):  # Arb's power of a ball round zero is not finite
        return arb(0, (root.abs_upper() ** top).abs_upper())
    return root**top


def _root(base: Number, degree: int) -> Number:
    if base < 0 and degree % 2:
        return -_root(-base, degree)
    if isinstance(base, fmpq) and base >= 0 and degree <= 1000:
        top, bottom = base.p, base.q
        if (above := top.root(degree)) ** degree == top and (below := bottom.root(degree)) ** degree == bottom:
            return fmpq(above, below)
    ball = arb(base)
    if ball.contains(0):
        return fmpq(0) if ball.is_zero() else arb(0, (ball.abs_upper().log() / degree).exp().abs_upper())
    return ball.root(degree) if degree < 100 else (ball.log() / degree).exp()


def _function(expr: sp.Expr, args: list[Number]) -> Number:
    if expr.func in _METHODS:
        value = getattr(arb(args[0]), _METHODS[expr.func])()
        return fmpq(int(value.unique_fmpz())) if value.is_exact() and (value == 0 or value == 1) else value
    if isinstance(expr, RealRoot):
        return _root(args[0], int(expr.args[1]))
    if isinstance(expr, sp.Abs):
        return abs(args[0])
    if isinstance(expr, sp.Max | sp.Min):
        side = 1 if isinstance(expr, sp.Max) else -1
        best = args[0]
        for other in args[1:]:
            lead = side * (best - other)
            best = best if lead >= 0 else other if lead < 0 else arb(best).union(other)
        return best
    if isinstance(expr, sp.sign | sp.Heaviside) and (args[0] > 0 or args[0] < 0):
        return fmpq(1 if args[0] > 0 else -1 if isinstance(expr, sp.sign) else 0)
    if isinstance(expr, Computed):
        return expr.compute(args)
    constants: dict[sp.Expr, Callable[[], Number]] = {sp.pi: arb.pi, sp.E: arb.const_e}
    if expr in constants:
        return constants[expr]()
    raise Undefined(f"{expr} has no real value")


def signs_of(value: Number) -> Signs:
    if isinstance(value, fmpq):
        value = value.p  # an integer compares many times faster
        return SIGNS[">" if value > 0 else "<" if value else "=="]
    return SIGNS[">"] if value > 0 else SIGNS["<"] if value < 0 else SIGNS["=="] if value.is_zero() else ANY_SIGN


def is_negligible(value: Number) -> bool:
    """Zero as far as 60 decimal places can tell."""
    return bool(value == 0 if isinstance(value, fmpq) else value.contains(0) and value.rad() < 1e-60)


def as_float(value: Number) -> float:
    return 0.0 if is_negligible(value) else float(arb(value))


def midpoint(value: Number) -> fmpq:
    if isinstance(value, fmpq):
        return value
    mantissa, exponent = value.mid().man_exp()
    if abs(exponent) > 100_000:
        raise Undefined("a number is out of range")
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def to_rational(value: Number) -> sp.Rational:
    middle = midpoint(value)
    return sp.Rational(int(middle.p), int(middle.q))


def from_fraction(value: Fraction | float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def decimal(value: Number, digits: int = 10, padded: bool = False) -> str:
    """The value rounded to so many significant digits."""
    if is_negligible(value):
        return "0"
    if isinstance(value, arb) and not 1e-300 < abs(value.mid()) < 1e300:
        return str(value.mid().str(digits, radius=False))
    middle = midpoint(value)
    with localcontext() as context:
        context.prec = digits
        rounded = Decimal(int(middle.p)) / Decimal(int(middle.q))
        rounded = (
            rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - digits + 1)) if padded else rounded.normalize()
        )
    return format(rounded, "f" if -5 < rounded.adjusted() < max(digits, 12) else "e")
