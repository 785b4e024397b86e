"""A search for the points of a thin region: thousands of draws at once in floating point, bred towards the conditions.

It only proposes. Each proposal is rounded to short rationals, and checked exactly by the caller.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from derive.algebra.expressions import nodes
from derive.algebra.logic import SIGNS, And, Logic, Relation, sides
from derive.algebra.region import Region
from derive.algebra.special import RealRoot

_WORK = 3_000_000  # nodes times draws in one generation
_FUNCTIONS = {
    getattr(sp, name): getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_FUNCTIONS |= {sp.Abs: np.abs, sp.sign: np.sign, sp.Heaviside: lambda x: np.heaviside(x, np.nan)}
Pair = tuple[Any, Any]  # a value, and what its size would be if nothing cancelled


class _Arrays:
    def __init__(self, values: Mapping[sp.Symbol, Any], formulas: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.known: dict[sp.Expr, Pair] = {symbol: (value, abs(value)) for symbol, value in values.items()}
        self.formulas = formulas

    def __call__(self, expr: sp.Expr) -> Pair:
        if expr not in self.known:
            self.known[expr] = self(self.formulas[expr]) if expr.is_Symbol else self._compute(expr)
        return self.known[expr]

    def _compute(self, expr: sp.Expr) -> Pair:
        if not expr.args:
            number = np.float64(expr if expr.is_real else "nan")
            return number, abs(number)
        values, sizes = zip(*map(self, expr.args), strict=True)
        if expr.is_Add or expr.is_Mul:
            operation = np.add if expr.is_Add else np.multiply
            return reduce(operation, values), reduce(operation, sizes)
        if expr.is_Pow:
            value = values[0] ** values[1]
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
        return np.where(met, 0.0, np.nan_to_num(0.2 + abs(balance), nan=2.0))


def proposals(
    chart: Region, symbols: Sequence[sp.Symbol], generations: int, seed: int = 0
) -> Iterator[list[dict[sp.Symbol, fmpq]]]:
    """For each draw that meets the conditions and nearly meets the equations, its roundings from coarse to fine."""
    random, n = np.random.default_rng(seed), len(symbols)
    work = sum(1 for _ in nodes(*sides(*chart.conditions), *chart.equations, *chart.values.values()))
    count = int(np.clip(_WORK // (work + 1), 200, 2000))
    signed = np.array([not symbol.is_positive for symbol in symbols], dtype=bool)[:, None]
    draws = np.exp(random.normal(size=(n, count)) * random.choice([0.5, 1, 2, 4, 7], count))
    draws *= np.where(signed & (random.random((n, count)) < 0.4), -1, 1)
    for generation in range(generations if n else 0):
        with np.errstate(all="ignore"):
            value = _Arrays(dict(zip(symbols, draws, strict=True)), chart.values)
            unmet = value.shortfall(And(chart.conditions)) + np.zeros(count)
            apart = sum((np.nan_to_num(abs(value.balance(e)), nan=1.0) for e in chart.equations), np.zeros(count))
        order = np.argsort(unmet + apart, kind="stable")
        good = [at for at in order if unmet[at] == 0 and apart[at] < 0.01]
        if generation == generations - 1 or len(good) >= 60:
            # The tamest comes first, as it makes the best witness.
            for at in sorted(good, key=lambda at: abs(np.log(abs(draws[:, at]))).max())[:1] + good:
                yield [
                    {s: _rounded(v, d) for s, v in zip(symbols, draws[:, at], strict=True)} for d in (1, 2, 4, 8, 16)
                ]
            return
        kept = draws[:, order[: count // 10]]
        children = kept[:, random.integers(kept.shape[1], size=count - kept.shape[1])]
        moved = random.random(children.shape) < random.choice([1.5 / n, 0.3, 1], children.shape[1])
        steps = random.normal(size=children.shape) * random.choice([0.003, 0.03, 0.2, 0.7, 2], children.shape[1])
        # The difference of two survivors points along a thin region, where a step in one symbol would leave it.
        first, second = (np.log(abs(kept[:, random.integers(kept.shape[1], size=children.shape[1])])) for _ in range(2))
        along = random.random(children.shape[1]) < 0.5
        steps, moved = np.where(along, (first - second) * random.random(along.shape), steps), moved | along
        flips = np.where(signed & (random.random(children.shape) < 0.05), -1, 1)
        grown = np.clip(abs(children) * np.exp(steps), 1e-40, 1e40) * np.sign(children) * flips
        draws = np.hstack([kept, np.where(moved, grown, children)])


def _rounded(value: float, digits: int) -> fmpq:
    return fmpq(*Decimal(f"{value:.{digits - 1}e}").as_integer_ratio())
