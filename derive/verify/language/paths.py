"""The words that need a numerical solution. Their values come with the solver's estimate of its error."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from math import inf, isfinite
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import computed
from derive.model.faults import SolverError
from derive.model.syntax import Node
from derive.theory.pontryagin import pontryagin
from derive.theory.setting import Setting
from derive.theory.system import System

if TYPE_CHECKING:
    from derive.numeric.optimal import OptimalPath
    from derive.verify.language.reading import Reading

Estimate = tuple[float, float]  # a value, and a bound on its error
Overrides = tuple[tuple[sp.Symbol, sp.Expr], ...]
_SAFETY = 10  # an error is estimated, not proved, so a refutation needs this many times more


def _setting(reading: "Reading", scenario: str | None = None) -> Setting:
    return reading.setting(scenario or reading.claim.scenario or "default")


@lru_cache(maxsize=64)
def _solved(system: System, scenario: str, overrides: Overrides) -> "OptimalPath | str":
    from derive.numeric.optimal import optimize

    try:
        return optimize(Setting(system, scenario, dict(overrides)))
    except SolverError as error:
        return str(error)


def _optimum(reading: "Reading", scenario: str | None = None) -> "OptimalPath":
    setting = _setting(reading, scenario)
    found = _solved(setting.system, setting.scenario, tuple(setting.overrides.items()))
    if isinstance(found, str):
        raise SolverError(found)
    if not found.is_global:
        reading.notes.append("the path is an extremal; sufficiency was not shown")
    return found


def _number(reading: "Reading", name: str, estimate: Callable[[float], Estimate], time: sp.Expr = sp.S.Zero) -> sp.Expr:
    def compute(numbers: list[Any]) -> Any:
        value, error = estimate(inf if time is sp.oo else float(arb(numbers[0])))
        if not isfinite(value):
            raise Undefined(f"{name} is not known")
        return arb(value, _SAFETY * error if reading.margins else 0)

    return computed(name, compute, sp.S.Zero if time is sp.oo else time)


def objective(reading: "Reading", node: Node) -> sp.Expr:
    scenario = node.args[0].text if node.args else None
    found = _optimum(reading, scenario)
    if abs(found.objective) == inf:
        return sp.S(found.objective)
    estimate = _relative(found.objective, found.error, float(found.objective == 0))
    return _number(reading, f"objective({scenario or ''})", lambda _: estimate)


def _relative(value: float, error: float, scale: float = 0.0) -> Estimate:
    return value, max(error, 1e-12) * max(abs(value), scale)


def switch_time(reading: "Reading", node: Node) -> sp.Expr:
    found, k = _optimum(reading), reading.count(node.args[0], 1)
    if k > len(found.junctions):
        raise Undefined(f"the optimal path has {len(found.junctions)} junction(s), so there is no switch_time({k})")
    estimate = _relative(found.junctions[k - 1], found.path_error, _span(found))
    return _number(reading, f"switch_time({k})", lambda _: estimate)


def _span(found: "OptimalPath") -> float:
    return found.final_time if found.final_time < inf else max((1.0, *found.junctions))


def final_time(reading: "Reading", _: Node) -> sp.Expr:
    found = _optimum(reading)
    if found.final_time == inf:
        return sp.oo
    return _number(reading, "final_time()", lambda _: _relative(found.final_time, found.path_error))


def path(reading: "Reading", node: Node) -> sp.Expr:
    found, system = _optimum(reading), reading.system

    @cache
    def at(time: float) -> dict[sp.Symbol, float]:
        if not 0 <= time <= found.final_time * (1 + 1e-12):
            raise Undefined(f"the time {time:g} is outside the horizon")
        return found.at(min(time, found.final_time))

    def estimate(symbol: sp.Symbol, time: float) -> Estimate:
        scale = max(filter(isfinite, (abs(at(_span(found) * share / 4)[symbol]) for share in range(5))), default=0.0)
        return _relative(at(time)[symbol], found.path_error, scale)

    return _along(reading, node, (*system.states, *pontryagin(system).costates, *system.controls), estimate)


@lru_cache(maxsize=256)
def _reached(system: System, scenario: str, overrides: Overrides, time: float) -> dict[sp.Symbol, Estimate]:
    from derive.numeric.trajectory import state_at

    try:
        found = state_at(Setting(system, scenario, dict(overrides)), time)
    except SolverError as error:
        raise Undefined(str(error)) from None
    return dict(zip(system.states, zip(*found, strict=True), strict=True))


def trajectory(reading: "Reading", node: Node) -> sp.Expr:
    setting = _setting(reading)
    setting.start()  # a missing value is bad input, whichever points are tried
    at = partial(_reached, setting.system, setting.scenario, tuple(setting.overrides.items()))
    return _along(reading, node, reading.system.states, lambda symbol, time: at(time)[symbol])


def _along(
    reading: "Reading", node: Node, symbols: tuple[sp.Symbol, ...], estimate: Callable[[sp.Symbol, float], Estimate]
) -> sp.Expr:
    time = reading.value(node.args[1])
    with reading.apart():
        expr = reading.under([*symbols, reading.system.time], node.args[0])

    def follow(symbol: sp.Symbol) -> sp.Expr:
        return _number(reading, f"{node.text}({symbol}, {time})", lambda now: estimate(symbol, now), time)

    return reading.substituted(expr, [], {symbol: follow(symbol) for symbol in symbols} | {reading.system.time: time})
