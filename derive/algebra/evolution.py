"""A search for the points of a thin region: thousands of draws at once in floating point, bred towards the conditions.

It only proposes. Each proposal is rounded to short rationals, and checked exactly by the caller.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, reduce
from operator import is_
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from derive.algebra.expressions import nodes
from derive.algebra.floats import to_float
from derive.algebra.logic import SIGNS, And, Logic, Relation, sides
from derive.algebra.region import Region
from derive.algebra.special import RealRoot

_WORK = 3_000_000  # nodes times draws in one generation
_FUNCTIONS = {
    getattr(sp, name): getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_FUNCTIONS |= {sp.Abs: np.abs, sp.sign: np.sign, sp.Heaviside: lambda x: np.heaviside(x, np.nan)}
Pair = tuple[Any, Any]  # a value, and what its size would be if nothing cancelled: the same object, if nothing can


class _Arrays:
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
        if isinstance(expr, RealRoot):
            value = np.sign(values[0]) * abs(values[0]) ** (1 / values[1])
        elif isinstance(expr, sp.Min | sp.Max):
            value = reduce(np.minimum if isinstance(expr, sp.Min) else np.maximum, values)
        else:
            value = _FUNCTIONS[expr.func](values[0]) if expr.func in _FUNCTIONS else values[0] * np.nan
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


def proposals(
    chart: Region, symbols: Sequence[sp.Symbol], generations: int, seed: int = 0
) -> Iterator[Iterator[dict[sp.Symbol, fmpq]]]:
    """For each draw that meets the conditions and nearly meets the equations, its roundings from coarse to fine."""
    random, n = np.random.default_rng(seed), len(symbols)
    work = sum(1 for _ in nodes(*sides(*chart.conditions), *chart.equations, *chart.values.values()))
    count = int(np.clip(_WORK // (work + 1), 200, 2000))
    signed = np.array([not symbol.is_positive for symbol in symbols], dtype=bool)[:, None]
    logs = random.normal(size=(n, count)) * random.choice([0.5, 1, 2, 4, 7], count)
    signs = np.where(signed & (random.random((n, count)) < 0.4), -1.0, 1.0)
    noise = _Noise(random, signed, count - count // 10)
    for generation in range(generations if n else 0):
        with np.errstate(all="ignore"):
            draws = np.exp(logs) * signs
            value = _Arrays(dict(zip(symbols, draws, strict=True)), chart.values)
            unmet = value.shortfall(And(chart.conditions)) + np.zeros(count)
            apart = sum((np.fmin(abs(value.balance(e)), 1.0) for e in chart.equations), np.zeros(count))
        order = np.argsort(unmet + apart, kind="stable")
        good = order[((unmet == 0) & (apart < 0.01))[order]]
        if generation == generations - 1 or len(good) >= 60:
            # The tamest comes first, as it makes the best witness.
            for at in (*good[np.argsort(abs(logs[:, good]).max(axis=0), kind="stable")[:1]], *good):
                yield _roundings(symbols, draws[:, at].tolist())
            return
        logs, signs = _offspring(logs[:, order[: count // 10]], signs[:, order[: count // 10]], noise)


class _Noise:
    """Random steps and changes of sign for a brood. Drawing costs more than all the rest, so they are used again."""

    def __init__(self, random: np.random.Generator, signed: Any, brood: int) -> None:
        self.random, self.signed, self.brood = random, signed, brood

    @cached_property
    def _stock(self) -> tuple[Any, Any]:
        random, n, count = self.random, len(self.signed), 2 * self.brood
        moved = random.random((n, count)) < random.choice([1.5 / n, 0.3, 1], count)
        steps = random.normal(size=(n, count)) * random.choice([0.003, 0.03, 0.2, 0.7, 2], count)
        return steps * moved, np.where(self.signed & moved & (random.random((n, count)) < 0.05), -1.0, 1.0)

    def __call__(self) -> tuple[Any, Any]:
        first = self.random.integers(self.brood)
        steps, flips = (part[:, first : first + self.brood] for part in self._stock)
        return steps, flips


def _offspring(logs: Any, signs: Any, noise: _Noise) -> tuple[Any, Any]:
    """The survivors, followed by their children."""
    (steps, flips), half = noise(), noise.brood // 2
    parents, first, second = noise.random.integers(logs.shape[1], size=(3, noise.brood))
    children = logs.take(parents, axis=1)
    children[:, half:] += steps[:, half:]
    # The difference of two survivors points along a thin region, where a step in one symbol would leave it.
    along = logs.take(first[:half], axis=1) - logs.take(second[:half], axis=1)
    children[:, :half] += along * noise.random.random(half)
    return np.hstack([logs, children.clip(-92, 92)]), np.hstack([signs, signs.take(parents, axis=1) * flips])


def _roundings(symbols: Sequence[sp.Symbol], values: list[float]) -> Iterator[dict[sp.Symbol, fmpq]]:
    for digits in (1, 2, 4, 8, 16):
        yield {symbol: _rounded(value, digits) for symbol, value in zip(symbols, values, strict=True)}


def _rounded(value: float, digits: int) -> fmpq:
    return fmpq(*Decimal(f"{value:.{digits - 1}e}").as_integer_ratio())
