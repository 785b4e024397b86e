"""Enclosures of the eigenvalues of a matrix of exact numbers or balls, repeated ones included.

A real or imaginary part is an exact 0 only where that is proved. Otherwise it stays a ball, which may contain 0.
"""

from collections.abc import Sequence
from functools import cmp_to_key
from math import prod

import flint
import mpmath
from flint import acb, acb_poly, arb, arb_mat, fmpq, fmpq_mat

from derive.algebra.evaluate.balls import PRECISION, Number, midpoint, signs_of
from derive.algebra.expr.errors import Unsupported
from derive.algebra.expr.matrices import diagonal_blocks

Pair = tuple[Number, Number]  # the real and the imaginary part


def eigenvalues(rows: Sequence[Sequence[Number]]) -> list[Pair]:
    """Pairs (real part, imaginary part): by falling real part, then falling imaginary part."""
    if not rows:
        return []
    with flint.ctx.workprec(max(PRECISION, flint.ctx.prec)):
        blocks = diagonal_blocks([[int(signs_of(entry) != {0}) for entry in row] for row in rows])
        found = [root for block in blocks for root in _of_block([[rows[i][j] for j in block] for i in block])]
        return sorted(((_exact_if_zero(a), _exact_if_zero(b)) for a, b in found), key=cmp_to_key(_falling))


def _of_block(rows: Sequence[Sequence[Number]]) -> list[Pair]:
    if len(rows) == 1:
        return [(rows[0][0], fmpq(0))]
    if all(isinstance(entry, fmpq) for row in rows for entry in row):
        factors = fmpq_mat(rows).charpoly().factor()[1]
        return [root for factor, times in factors for root in _exact_roots(factor) * times]
    found = _with_real_ones(_enclosed(arb_mat(rows)))
    if len(rows) == 2 and 0 not in signs_of(found[0][1]):  # a complex pair, whose real part is half the trace
        return [((rows[0][0] + rows[1][1]) / 2, imaginary) for _, imaginary in found]
    return found


def _exact_roots(factor: flint.fmpq_poly) -> list[Pair]:
    """The roots of an irreducible polynomial.

    A root with a rational real part c makes it symmetric about c, which is then the mean of the roots. Such a root is
    its own mirror image in that line, which is certain if the image of its ball meets no other.
    """
    degree = factor.degree()
    centre = -factor[degree - 1] / (degree * factor[degree])
    if degree == 1:
        return [(centre, fmpq(0))]
    roots = [z for z, _ in factor.complex_roots()]
    is_symmetric = factor(flint.fmpq_poly([2 * centre, -1])) == factor
    mirrored = [acb(2 * centre - z.real, z.imag) for z in roots]
    return [
        (centre if is_symmetric and _meets_only(image, z, roots) else z.real, z.imag)
        for z, image in zip(roots, mirrored, strict=True)
    ]


def _meets_only(image: acb, own: acb, roots: Sequence[acb]) -> bool:
    return not any(image.overlaps(other) for other in roots if other is not own)


def _with_real_ones(roots: Sequence[acb]) -> list[Pair]:
    """The conjugate of an eigenvalue is one too. So one whose conjugate can be no other is real."""
    return [(z.real, fmpq(0) if _meets_only(z.conjugate(), z, roots) else z.imag) for z in roots]


def _enclosed(matrix: arb_mat) -> list[acb]:
    try:
        return list(flint.acb_mat(matrix).eig(multiple=True))
    except ValueError:  # Arb cannot enclose a defective cluster
        centres = _approximate(matrix)
    error = acb_poly(matrix.charpoly()) - acb_poly.from_roots(centres)
    radii = [_radius(centre, centres, error) for centre in centres]
    return [z + acb(arb(0, radius), arb(0, radius)) for z, radius in zip(centres, radii, strict=True)]


def _approximate(matrix: arb_mat) -> list[acb]:
    with mpmath.workprec(4 * PRECISION):
        entries = [[mpmath.mpf(int(m.p)) / int(m.q) for m in map(midpoint, row)] for row in matrix.tolist()]
        try:
            roots = mpmath.eig(mpmath.matrix(entries), right=False)
        except RuntimeError:
            raise Unsupported("the eigenvalues could not be computed") from None
        return [acb(*(arb(mpmath.nstr(part, 160)).mid() for part in (z.real, z.imag))) for z in roots]


def _radius(centre: acb, centres: Sequence[acb], error: acb_poly) -> arb:
    """The radius of a disc that holds the eigenvalue which the centre approximates, by Rouche's theorem.

    The characteristic polynomial is the product of all z - centre, plus the error. Where that product outweighs the
    error on a circle, no root crosses the circle as the error is added.
    """
    scale = max(abs(z).abs_upper() for z in centres) or arb(1)
    for bits in range(PRECISION, -PRECISION, -8):
        radius = (scale * arb(2) ** -bits).abs_upper()
        bound = sum(abs(c) * (abs(centre) + radius) ** k for k, c in enumerate(error.coeffs()))
        if prod(abs(abs(centre - other) - radius) for other in centres) > bound:
            return radius
    raise Unsupported("the eigenvalues could not be enclosed")


def _exact_if_zero(value: Number) -> Number:
    return fmpq(0) if signs_of(value) == {0} else value


def _falling(first: Pair, second: Pair) -> int:
    return next((-1 if a > b else 1 for a, b in zip(first, second, strict=True) if a > b or a < b), 0)
