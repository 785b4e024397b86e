"""The first Lyapunov coefficient of a Hopf point, by Kuznetsov's projection formula.

No step pivots, so the same arithmetic serves for formulas and for balls.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add
from typing import Any

import sympy as sp
from flint import arb

from derive.algebra.expr.functions import computed
from derive.algebra.expr.matrices import characteristic
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.theory.conservation import LevelSet

Tensor = Mapping[tuple[int, ...], Any]  # the non-zero derivatives of the rates: by rate, then by states


@dataclass(frozen=True)
class _Complex:
    """real + i omega imaginary, where omega^2 = square. So omega itself, a square root, never appears."""

    real: Any
    imaginary: Any
    square: Any

    def __add__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imaginary + other.imaginary, self.square)

    def __mul__(self, other: Any) -> "_Complex":
        if not isinstance(other, _Complex):
            return _Complex(self.real * other, self.imaginary * other, self.square)
        real = self.real * other.real - self.square * self.imaginary * other.imaginary
        return _Complex(real, self.real * other.imaginary + self.imaginary * other.real, self.square)

    def conjugate(self) -> "_Complex":
        return _Complex(self.real, -self.imaginary, self.square)

    def norm(self) -> Any:
        return self.real * self.real + self.square * self.imaginary * self.imaginary

    def inverse(self) -> "_Complex":
        return self.conjugate() * (1 / self.norm())


Vector = list[_Complex]


@lru_cache(maxsize=16)
def first_lyapunov(level: LevelSet) -> sp.Expr:
    """Re(c1)/omega with a unit right eigenvector: a formula for two states, and a computed number for more."""
    tensors: list[Tensor] = [{(at,): rate for at, rate in enumerate(level.rates)}]
    for _ in range(3):
        deeper = {(*key, j): e for key, entry in tensors[-1].items() for j, e in enumerate(level.gradient(entry))}
        tensors.append({key: entry for key, entry in deeper.items() if entry != 0})
    lift = {(at, j): level.directions[j][x] for at, x in enumerate(level.totals) for j in range(len(level.states))}
    coefficients = dict(enumerate(characteristic(level.jacobian)))
    parts: list[Mapping[Any, Any]] = [*tensors[1:], lift, coefficients, {0: SQUARED_FREQUENCY}]
    if len(level.states) == 2:
        return _scaled(parts, [1]) / sp.sqrt(SQUARED_FREQUENCY)

    def compute(numbers: list[Any]) -> Any:
        balls = map(arb, numbers)
        filled = [{key: next(balls) for key in part} for part in parts]
        return _scaled(filled, range(len(level.states))) / filled[-1][0].sqrt()

    return computed("lyapunov()", compute, *(entry for part in parts for entry in part.values()))


def _scaled(parts: Sequence[Mapping[Any, Any]], columns: Sequence[int]) -> Any:
    """Re(c1). The eigenvector is the largest of these columns of adj(i omega - A)."""
    linear, second, third, lift, by_power, square = parts
    coefficients = list(by_power.values())
    n, zero = len(coefficients) - 1, 0 * square[0]

    def number(real: Any, imaginary: int = 0) -> _Complex:
        return _Complex(zero + real, zero + imaginary, square[0])

    def apply(tensor: Tensor, *vectors: Vector) -> Vector:
        result = [number(0)] * max(n, len(lift) // n)
        for (row, *columns), entry in tensor.items():
            result[row] += reduce(lambda a, b: a * b, (v[j] for v, j in zip(vectors, columns, strict=True))) * entry
        return result

    def adjugate(z: _Complex, vector: Vector) -> Vector:
        result = term = vector
        for coefficient in coefficients[1:-1]:
            term = [a + b * coefficient for a, b in zip(apply(linear, term), vector, strict=False)]
            result = [a * z + b for a, b in zip(result, term, strict=False)]
        return result

    def polynomial(z: _Complex, weights: Sequence[Any]) -> _Complex:
        return reduce(lambda total, weight: total * z + number(weight), weights, number(0))

    def resolvent(z: _Complex, vector: Vector) -> Vector:
        return [entry * polynomial(z, coefficients).inverse() for entry in adjugate(z, vector)]

    root = number(0, 1)
    options = [adjugate(root, [number(int(i == j)) for i in range(n)]) for j in columns]
    q = options[0] if len(options) == 1 else max(options, key=lambda v: float(sum(entry.norm() for entry in v)))
    bar = [entry.conjugate() for entry in q]
    mean = apply(second, q, resolvent(number(0), apply(second, q, bar)))
    doubled = apply(second, bar, resolvent(number(0, 2), apply(second, q, q)))
    cubic = [a + b * 2 + c for a, b, c in zip(apply(third, q, q, bar), mean, doubled, strict=True)]
    # adj(i omega - A) y = P'(i omega) <p, y> q, for the left eigenvector p with <p, q> = 1.
    slope = polynomial(root, [(n - k) * part for k, part in enumerate(coefficients[:-1])])
    projected = reduce(add, (a * b for a, b in zip(bar, adjugate(root, cubic), strict=False))) * slope.inverse()
    length = sum(entry.norm() for entry in q)
    return projected.real / (2 * length * (length + sum(entry.norm() for entry in apply(lift, q))))
