"""The functions that SymPy lacks: real odd roots, unspecified functions, and values known only by computation."""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp

from derive.model.names import latex_name


class RealRoot(sp.Function):
    """RealRoot(x, n) is the real n-th root of x, for odd n. SymPy's own power would take a complex one."""

    is_real = True

    @classmethod
    def eval(cls, x: sp.Expr, n: sp.Integer) -> sp.Expr | None:
        if x.is_nonnegative:
            return x ** (1 / n)
        return -((-x) ** (1 / n)) if x.is_nonpositive else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self ** (1 - self.args[1]) / self.args[1]

    def _eval_evalf(self, precision: int) -> sp.Expr:
        return sp.real_root(*self.args)._eval_evalf(precision)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        root = rf"\sqrt[{self.args[1]}]{{{printer._print(self.args[0])}}}"
        return rf"\left({root}\right)^{{{exp}}}" if exp else root


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The real power: x^(2/3) is the square of the real cube root."""
    if exponent.is_Rational and exponent.q > 1 and exponent.q % 2 and not base.is_nonnegative:
        return RealRoot(base, exponent.q) ** exponent.p
    return base**exponent


def tangent(angle: sp.Expr) -> sp.Expr:
    """SymPy turns tan(pi/2 - x) into a cotangent, which formulas do not have."""
    value = sp.tan(angle)
    return value.replace(sp.cot, lambda x: sp.cos(x) / sp.sin(x)) if value.has(sp.cot) else value


class Unspecified(sp.Function):
    """A function that the model leaves open, or one of its derivatives. `orders` counts them by argument."""

    is_real = True
    is_number = False  # or SymPy would try to evaluate F(1) to compare it
    label: str
    variables: tuple[str, ...]
    orders: tuple[int, ...]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        orders = tuple(order + (at == argindex) for at, order in enumerate(self.orders, 1))
        return unspecified(self.label, self.variables, orders)(*self.args)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name, arguments = latex_name(self.label), ", ".join(map(printer._print, self.args))
        text = name + "'" * sum(self.orders) * (len(self.orders) == 1) + f"({arguments})"
        for variable, order in zip(self.variables, self.orders, strict=True):
            for _ in range(order if len(self.orders) > 1 else 0):
                text = rf"\frac{{\partial {text}}}{{\partial {latex_name(variable)}}}"
        return f"{text}^{{{exp}}}" if exp else text


@cache
def unspecified(label: str, variables: tuple[str, ...], orders: tuple[int, ...]) -> Any:
    partials = "".join(f"_{variable}" * order for variable, order in zip(variables, orders, strict=True))
    name = label + ("'" * orders[0] if len(orders) == 1 else partials)
    # SymPy finds a printer by a function's class name, so F must not be called gamma or Abs there.
    members = {"label": label, "variables": variables, "orders": orders, "_sympystr": _applied(name)}
    return type(f"Unspecified_{name}", (Unspecified,), members)


class Computed(sp.Function):
    """A real number that `compute` works out from the values of its arguments, such as an eigenvalue's real part."""

    is_real = True
    is_number = False
    compute: Callable[[list[Any]], Any]


_computed_so_far = iter(range(10**18))


def computed(name: str, compute: Callable[[list[Any]], Any], *arguments: sp.Expr) -> sp.Expr:
    def show(_: Any, printer: Any, exp: str | None = None) -> str:
        return name

    members = {"compute": staticmethod(compute), "_sympystr": show, "_latex": show}
    return type(f"Computed{next(_computed_so_far)}", (Computed,), members)(*arguments or (0,))


def _applied(name: str) -> Callable[[Any, Any], str]:
    return lambda call, printer: f"{name}({', '.join(map(printer._print, call.args))})"
