"""A search for points of a thin region by differential evolution, on thousands of draws at once in floating point.

It only proposes. Each proposal is rounded to short rationals, and checked exactly by the caller.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from derive.algebra.evaluate.floats import Arrays
from derive.algebra.exact.region import Region
from derive.algebra.expr.logic import And, sides
from derive.algebra.expr.traversal import nodes

_WORK = 3_000_000  # nodes times draws in one generation


def proposals(
    chart: Region, symbols: Sequence[sp.Symbol], generations: int, seed: int = 0
) -> Iterator[Iterator[dict[sp.Symbol, fmpq]]]:
    """For each good draw, its roundings from coarse to fine. The draw nearest to 1 is first, as the best witness."""
    draws = population(chart, symbols, generations, seed)
    for at in [abs(np.log(abs(draws))).max(axis=0).argmin(), *range(draws.shape[1])] if draws.size else ():
        yield _roundings(symbols, draws[:, at].tolist())


def population(chart: Region, symbols: Sequence[sp.Symbol], generations: int, seed: int = 0, enough: int = 60) -> Any:
    """Draws that meet the conditions and nearly meet the equations: a row for each symbol."""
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
            value = Arrays(dict(zip(symbols, draws, strict=True)), chart.values)
            unmet = value.shortfall(And(chart.conditions)) + np.zeros(count)
            apart = sum((np.fmin(abs(value.balance(e)), 1.0) for e in chart.equations), np.zeros(count))
        order = np.argsort(unmet + apart, kind="stable")
        good = order[((unmet == 0) & (apart < 0.01))[order]]
        if generation == generations - 1 or len(good) >= min(enough, count // 4):
            return draws[:, good]
        logs, signs = _offspring(logs[:, order[: count // 10]], signs[:, order[: count // 10]], noise)
    return np.empty((n, 0))


class _Noise:
    """Random steps and changes of sign for one generation. Drawing is costly, so slices of one stock are reused."""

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
    """The survivors, followed by new draws: half by a random step, half along the difference of two survivors."""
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
