"""Eigenvalues of a matrix of exact numbers or balls, repeated ones included."""

from collections.abc import Sequence
from functools import cmp_to_key

import flint
import mpmath
from flint import acb, arb, arb_mat, fmpq, fmpq_mat

from derive.algebra.evaluate.balls import PRECISION, Number, is_negligible, midpoint, signs_of
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.matrices import diagonal_blocks


def eigenvalues(rows: Sequence[Sequence[Number]]) -> list[tuple[Number, Number]]:
    """Pairs (real part, imaginary part): by falling real part, then falling imaginary part."""
    if not rows:
        return []
    with flint.ctx.workprec(PRECISION):
        blocks = diagonal_blocks([[int(signs_of(entry) != {0}) for entry in row] for row in rows])
        found = [root for block in blocks for root in _of_block([[rows[i][j] for j in block] for i in block])]
        return sorted(((_snapped(a), _snapped(b)) for a, b in found), key=cmp_to_key(_falling))


def _of_block(rows: Sequence[Sequence[Number]]) -> list[tuple[Number, Number]]:
    if len(rows) == 1:
        return [(rows[0][0], fmpq(0))]
    if all(isinstance(entry, fmpq) for row in rows for entry in row):
        factors = fmpq_mat(rows).charpoly().factor()[1]
        return [root for factor, times in factors for root in _exact_roots(factor) * times]
    return [(z.real, z.imag) for z in _enclosed(arb_mat(rows))]


def _exact_roots(factor: flint.fmpq_poly) -> list[tuple[Number, Number]]:
    if factor.degree() == 1:
        return [(-factor[0] / factor[1], fmpq(0))]
    centre = -factor[1] / (2 * factor[2]) if factor.degree() == 2 else None
    return [(z.real if centre is None or z.imag == 0 else centre, z.imag) for z, _ in factor.complex_roots()]


def _enclosed(matrix: arb_mat) -> list[acb]:
    try:
        return list(flint.acb_mat(matrix).eig(multiple=True))
    except ValueError:  # a defective cluster: k equal eigenvalues move by the k-th root of an error in the entries
        pass
    with mpmath.workprec(4 * PRECISION):
        entries = [[mpmath.mpf(int(m.p)) / int(m.q) for m in map(midpoint, row)] for row in matrix.tolist()]
        try:
            roots = mpmath.eig(mpmath.matrix(entries), right=False)
        except RuntimeError:
            raise Undefined("the eigenvalues could not be computed") from None
        scale = max(abs(entry) for row in entries for entry in row) or 1
        cluster = max(sum(abs(a - b) < scale * 1e-10 for b in roots) for a in roots)
        radius = float(scale) * 10.0 ** (-125 / cluster)
        return [acb(*(arb(mpmath.nstr(part, 150), radius) for part in (z.real, z.imag))) for z in roots]


def _snapped(value: Number) -> Number:
    return fmpq(0) if is_negligible(value) else value


def _falling(first: tuple[Number, Number], second: tuple[Number, Number]) -> int:
    return next((-1 if a > b else 1 for a, b in zip(first, second, strict=True) if a > b or a < b), 0)
