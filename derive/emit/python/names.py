"""What each symbol of a model is called in Python."""

import keyword
import re
from collections.abc import Collection, Iterable
from functools import cached_property

import sympy as sp

from derive.algebra.expr.functions import Unspecified
from derive.model.elementary import ELEMENTARY
from derive.theory.abbreviations import abbreviations
from derive.theory.system import System

# How the module calls each function of the table. One that `math` and NumPy name alike gets a helper of that name,
# which takes floats as well as arrays. Any other is called from NumPy.
CALLS = {name: f"np.{entry.numpy}" if entry.numpy else entry.name_in("math") for name, entry in ELEMENTARY.items()}
MATH_HELPERS = tuple(sorted({"cbrt", "copysign", *(call for call in CALLS.values() if "." not in call)}))
# All that the body of a formula may refer to. Its other helpers begin with an underscore, as no declared name can.
_IN_SCOPE = frozenset({"t", "y", "costate", "u", "totals", "p", "np", "ArrayLike", "real_power", *MATH_HELPERS})


def unused(name: str, *taken: Collection[str]) -> str:
    while keyword.iskeyword(name) or any(name in names for names in taken):
        name += "_"
    return name


def _spelt(names: Iterable[str], reserved: Collection[str] = ()) -> dict[str, str]:
    """Each name as it is, or with underscores after it. A name that is free never gives way to one that is not."""
    found = {name: name for name in names}
    for name in found:
        if keyword.iskeyword(name) or name in reserved:
            found[name] = unused(name, reserved, list(found.values()))
    return found


class Names:
    """Parameters and unspecified functions are attributes of p. All else is a local variable."""

    def __init__(self, system: System, costates: tuple[sp.Symbol, ...] = ()) -> None:
        self.system, self.costates = system, costates
        self.fields = _spelt([*(symbol.name for symbol in system.parameters), *system.declaration.functions])
        self._locals = _spelt([*system.symbols, *system.meanings], _IN_SCOPE)
        self.variables = {symbol: self._locals[name] for name, symbol in system.symbols.items()}
        for costate, state in zip(costates, system.states, strict=False):
            self.variables[costate] = unused(f"costate_{state}", self._locals.values(), self.variables.values())
        self.variables[system.time] = "t"
        self.taken = _IN_SCOPE | {*self._locals.values(), *self.variables.values()}
        order = (*system.parameters, system.time, *costates, *system.states)
        self.ranks = {symbol: at for at, symbol in enumerate(order)}
        self.derivatives: dict[tuple[str, tuple[int, ...]], str] = {}  # those that have been printed so far

    def add(self, symbols: Iterable[sp.Symbol]) -> None:
        """Further local variables, which a derivation has made up."""
        for symbol in symbols:
            self.variables[symbol] = unused(re.sub(r"\W", "_", symbol.name), self.taken)
            self.taken |= {self.variables[symbol]}

    @cached_property
    def abbreviations(self) -> dict[sp.Expr, tuple[str, str]]:
        """The declared name and the Python name of each, by its meaning."""
        meanings = reversed(abbreviations(self.system).items())
        return {expr: (name, self._locals[name]) for name, expr in meanings if expr.args and not expr.is_number}

    def function(self, call: Unspecified) -> str:
        """F, dF_dx, d2F_dx2 or d2F_dxdy."""
        total, key = sum(call.orders), (call.label, call.orders)
        if total and key not in self.derivatives:
            below = (f"d{v}{n if n > 1 else ''}" for v, n in zip(call.variables, call.orders, strict=True) if n)
            name = f"d{total if total > 1 else ''}{call.label}_{''.join(below)}"
            self.derivatives[key] = unused(name, self.fields.values(), self.derivatives.values())
        return self.derivatives[key] if total else self.fields[call.label]
