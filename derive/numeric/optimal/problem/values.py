"""What a scenario means for a control problem: which controls it holds, and whether every formula has a value."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import sympy as sp

from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import by_name, nodes, substitute, symbols_in, symbols_of
from derive.algebra.limits import limit
from derive.model.faults import ModelError, refuse
from derive.theory.pontryagin import Pontryagin
from derive.theory.setting import Setting
from derive.theory.system import System

Values = Mapping[sp.Symbol, sp.Expr]


def held_controls(setting: Setting) -> tuple[sp.Symbol, ...]:
    """Those that an override gives a value. A default or a scenario's value serves simulation alone."""
    return tuple(u for u in setting.system.controls if u in setting.overrides and u not in setting.unknowns)


def constant_values(setting: Setting, theory: Pontryagin) -> dict[sp.Symbol, sp.Expr]:
    """A number for each held control, and each parameter that the problem uses. Free controls must be unknowns."""
    system, held = setting.system, held_controls(setting)
    formulas = list(_formulas(theory, held))
    with suppress(Undefined):  # which is reported below, with its cause
        setting.numbers(*(expr for _, expr, _ in formulas))
    used = by_name({*held, *symbols_in(expr for _, expr, _ in formulas) & set(system.parameters) - setting.unknowns})
    found = dict(zip(used, setting.numbers(*used), strict=True))
    for symbol, value in found.items():
        if symbol in held and not (value.is_number and value.is_finite):
            raise refuse(f"the control {symbol} cannot be held at {plain(value)}", "give it a finite number")
        if not value.is_number:
            raise refuse(f"the parameter {symbol} is not a constant", "write it under [define] instead")
    for what, expr, may_be_infinite in formulas:
        if not _has_value(expr, found, may_be_infinite):
            raise _no_value(system, what, expr, found, may_be_infinite)
    return found


def structural_values(theory: Pontryagin, values: Values) -> dict[sp.Symbol, sp.Expr]:
    """The values that may change the kind of problem: held controls, zeros, and whole exponents."""
    exponents = frozenset().union(*(symbols_of(node.exp) for node in nodes(theory.hamiltonian) if node.is_Pow))
    inside = symbols_of(theory.hamiltonian) | symbols_of(theory.discount)
    return {
        s: value
        for s, value in values.items()
        if s in theory.system.controls or (value == 0 and s in inside) or (s in exponents and value.is_Integer)
    }


def _formulas(theory: Pontryagin, held: tuple[sp.Symbol, ...]) -> Iterator[tuple[str, sp.Expr, bool]]:
    """Each formula of the problem: its name, itself, and whether infinity is a value for it (or is refused later)."""
    system = theory.system
    yield "the payoff", theory.payoff, False
    yield from ((f"the rate of {x}", rate, False) for x, rate in zip(system.states, theory.rates, strict=True))
    yield "the terminal payoff", theory.terminal, False
    yield "the discount rate", theory.discount, True
    yield "the horizon", sp.oo if theory.horizon is None else theory.horizon, True
    yield from ((f"the final value of {x}", end, True) for x, end in theory.final.items())
    for u, (low, high) in system.bounds.items():
        if u not in held:
            yield from ((f"the lower bound of {u}", low, True), (f"the upper bound of {u}", high, True))


def _has_value(expr: sp.Expr, values: Values, may_be_infinite: bool) -> bool:
    try:
        found = substitute(expr, values)
    except Undefined:
        return False
    return not found.has(sp.nan, sp.zoo, sp.I) and (may_be_infinite or not found.has(sp.oo, -sp.oo))


def _no_value(system: System, what: str, expr: sp.Expr, values: Values, may_be_infinite: bool) -> ModelError:
    """Names values that are enough to cause it, none of which can be spared, and gives the limit if there is one."""
    blamed = {s: value for s, value in values.items() if s in symbols_of(expr)}
    for symbol in list(blamed):
        others = {s: value for s, value in blamed.items() if s != symbol}
        blamed = blamed if _has_value(expr, others, may_be_infinite) else others
    message = f"{what} has no value at " + ", ".join(f"{s} = {plain(value)}" for s, value in blamed.items())
    for symbol, value in blamed.items():
        others = {s: other for s, other in blamed.items() if s != symbol}
        try:
            found = limit(substitute(expr, others), symbol, value, system.region(others), bool(symbol.is_positive))
        except ArithmeticError:
            continue
        if _has_value(found, {}, may_be_infinite):
            fix = f"write its limit as {symbol} tends to {plain(value)}, which is {plain(found)}; or change {symbol}"
            return refuse(message, fix)
    return refuse(message, "change the values")
