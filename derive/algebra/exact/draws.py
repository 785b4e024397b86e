"""Random rational values for symbols. Every sampler draws here, from a generator with a fixed seed."""

from random import Random

import sympy as sp
from flint import fmpq

_ROUND = [fmpq(n) for n in (1, 2, 3, 4, 5, 7)] + [fmpq(1, 2), fmpq(3, 2), fmpq(1, 3), fmpq(1, 4), fmpq(1, 5)]


def draw(symbol: sp.Symbol, decades: int, random: Random) -> fmpq:
    """A value of two digits within so many decades of 1; with none, a small round one. It has the symbol's sign."""
    size = random.choice(_ROUND)
    if decades:
        size = fmpq(random.randint(10, 99), 10) * fmpq(10) ** random.randint(-decades, decades - 1)
    return size if symbol.is_positive or random.random() < 0.6 else -size
