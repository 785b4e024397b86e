"""Newton's method from many starts. It may miss a root, and what it finds has still to be proved to be one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from random import Random

import flint
import sympy as sp
from flint import arb, arb_mat

from derive.algebra.evaluate.balls import PRECISION, Evaluator, Number
from derive.algebra.expr.errors import Undefined, Unsupported

DECADES = 12
STARTS = 80
FEW_STARTS = 21  # enough beside good hints; with fewer, one unknown is scanned only coarsely
_COARSE = 128
_MOST = 200  # changes of sign, since a periodic equation has no end of them
Vector = list[Number]


@dataclass(frozen=True)
class Equations:
    """Formulas as functions of a vector z. For a positive unknown z holds its logarithm, so no scale is favoured."""

    exprs: Sequence[sp.Expr]
    unknowns: Sequence[sp.Symbol]
    formulas: Mapping[sp.Symbol, sp.Expr]

    def point(self, z: Vector) -> dict[sp.Symbol, Number]:
        return {s: part.exp() if s.is_positive else part for s, part in zip(self.unknowns, z, strict=True)}

    def __call__(self, z: Vector) -> Vector:
        value = Evaluator(self.point(z), self.formulas, flint.ctx.prec)
        return [arb(value(expr)).mid() for expr in self.exprs]

    def scale(self, z: Vector) -> Vector:
        return [arb(1) if s.is_positive else abs(part).max(arb(1e-9)) for s, part in zip(self.unknowns, z, strict=True)]


def search(
    equations: Equations, hints: Sequence[Mapping[sp.Symbol, Number]] = (), starts: int = STARTS
) -> list[dict[sp.Symbol, Number]]:
    """Balls round the points to which the iteration converges. Their radii are estimates, and prove nothing."""
    found: list[Vector] = []
    with flint.ctx.workprec(_COARSE):
        for start in _starts(equations, hints, starts):
            root = _iterate(equations, start, 1e-14, 80, 1e-4)
            if root and not any(_is_near(equations, root[0], other) for other in found):
                found.append(root[0])
    with flint.ctx.workprec(PRECISION):
        sharp = (_iterate(equations, root, 2.0 ** (-0.8 * PRECISION), 30, 1e-10) for root in found)
        return [
            equations.point([arb(part, 1000 * step * size) for part, size in zip(z, equations.scale(z), strict=True)])
            for z, step in filter(None, sharp)
        ]


def _is_near(equations: Equations, first: Vector, second: Vector) -> bool:
    return all(abs(a - b) < 1e-10 * size for a, b, size in zip(first, second, equations.scale(first), strict=True))


def _starts(equations: Equations, hints: Sequence[Mapping[sp.Symbol, Number]], count: int) -> Iterator[Vector]:
    random, unknowns = Random(0), equations.unknowns

    def draw(symbol: sp.Symbol, spread: float) -> Number:
        size = arb(random.uniform(-spread, spread))
        return size if symbol.is_positive else random.choice((-1, 1)) * size.exp().mid()

    for hint in hints:
        known = {s: arb(v).log() if s.is_positive else arb(v) for s, v in hint.items() if v > 0 or not s.is_positive}
        for attempt in range(1 if known.keys() >= set(unknowns) else 20):
            yield [known[s].mid() if s in known else draw(s, 1 + attempt / 2) for s in unknowns]
    if len(unknowns) == 1 and count:
        yield from ([start] for start in _scan(equations, 40 if count >= FEW_STARTS else 4))
    else:
        count = count * 9 // len(unknowns) ** 2 if hints and len(unknowns) > 3 else count  # each start is costly
        yield from ([draw(symbol, 1 + 15 * (at / count) ** 2) for symbol in unknowns] for at in range(count))


def _scan(equations: Equations, per_decade: int) -> Iterator[Number]:
    """Starts in one unknown: where the sign changes, where the size dips, and beside the edge of the domain."""
    grid = [arb(2.302585 * (k + 0.137) / per_decade) for k in range(-DECADES * per_decade, DECADES * per_decade)]
    if not equations.unknowns[0].is_positive:
        grid = [*(-z.exp().mid() for z in reversed(grid)), arb(0), *(z.exp().mid() for z in grid)]

    def at(z: Number) -> Number | None:
        try:
            return equations([z])[0]
        except (Undefined, Unsupported):
            return None

    def kind(value: Number | None) -> int:
        return 2 if value is None else int(value > 0)

    values = [at(z) for z in grid]
    cells = pairwise(zip(grid, values, strict=True))
    changes = [cell for cell in cells if kind(cell[0][1]) != kind(cell[1][1])]
    for (low, first), (high, last) in sorted(changes, key=lambda cell: abs(float(cell[0][0])))[:_MOST]:
        low, high, side = (high, low, kind(last)) if first is None else (low, high, kind(first))
        for _ in range(40):
            middle = ((low + high) / 2).mid()
            low, high = (middle, high) if kind(at(middle)) == side else (low, middle)
        yield low
    for k in range(1, len(grid) - 1) if len(changes) <= _MOST else ():
        before, here, after = values[k - 1 : k + 2]
        if kind(before) == kind(here) == kind(after) != 2 and abs(before) > abs(here) < abs(after):  # type: ignore[arg-type]
            yield from (grid[k - 1], grid[k + 1])


def _iterate(
    equations: Equations, z: Vector, tolerance: float, limit: int, enough: float
) -> tuple[Vector, float] | None:
    """Newton's method, with a bounded step. It returns the root and an estimate of its relative error.

    Near a multiple root, rounding stops it short of the `tolerance`. The best iterate then counts, if its error is
    under `enough`.
    """
    previous, best = float("inf"), None
    for _ in range(limit):
        try:
            step = _step(equations, z)
        except (Undefined, Unsupported, ZeroDivisionError):
            return best
        size = max(float(abs(part) / scale) for part, scale in zip(step, equations.scale(z), strict=True))
        if not size < float("inf"):
            return best
        lengths = [
            abs(float(part)) / (2 if symbol.is_positive else 1 + 4 * abs(float(old)))
            for symbol, part, old in zip(equations.unknowns, step, z, strict=True)
        ]
        # At a multiple root at 0 the relative step never shrinks, so a step is also measured against 1.
        length = max(float(abs(part)) for part in step)
        stretch = _multiplicity(length / previous) if min(size, length) < 1e-3 else 1 / max(1, *lengths)
        if min(size, length) < enough:
            best, enough = (z, max(size, tolerance)), min(size, length)
        z, previous = [(old - part * stretch).mid() for old, part in zip(z, step, strict=True)], length or previous
        if any(abs(part) > (90 if s.is_positive else 1e40) for s, part in zip(equations.unknowns, z, strict=True)):
            return best
        if size < tolerance:
            return z, max(size, tolerance)
    return best


def _multiplicity(ratio: float) -> int:
    """At a root of multiplicity m, steps shrink by the ratio 1 - 1/m, and m times the step goes at full speed."""
    return next((m for m in range(2, 10) if abs(m * (1 - ratio) - 1) < 0.02), 1)


def _step(equations: Equations, z: Vector) -> Vector:
    """The Newton step, with a Jacobian by differences; by least squares if there are more equations than unknowns."""
    here = equations(z)
    if all(value == 0 for value in here):
        return [arb(0)] * len(z)
    columns = []
    for at, scale in enumerate(equations.scale(z)):
        shift = (scale * arb(2) ** -(flint.ctx.prec // 2)).mid()
        there = equations([(part + shift).mid() if k == at else part for k, part in enumerate(z)])
        columns.append([((b - a) / shift).mid() for a, b in zip(here, there, strict=True)])
    transposed, right = arb_mat(columns), arb_mat([[value] for value in here])
    jacobian = transposed.transpose()
    if len(here) != len(z):
        jacobian, right = transposed * jacobian, transposed * right
    return [part.mid() for part in jacobian.solve(right, algorithm="approx").entries()]
