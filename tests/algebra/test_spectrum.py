import numpy as np
import pytest
from flint import arb, ctx, fmpq

from derive.algebra.evaluate.balls import PRECISION, as_float
from derive.algebra.evaluate.eigenvalues import eigenvalues


@pytest.mark.parametrize("kind", [fmpq, arb])
@pytest.mark.parametrize("seed", range(4))
def test_they_are_those_of_lapack_in_falling_order(kind, seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-9, 10, (6, 6)) * (random.random((6, 6)) < 0.5)
    found = [complex(as_float(a), as_float(b)) for a, b in eigenvalues([[kind(int(e)) for e in row] for row in matrix])]
    expected = sorted(np.linalg.eigvals(matrix), key=lambda z: (-round(z.real, 6), -z.imag))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_defective_eigenvalue_has_no_imaginary_dust():
    with ctx.workprec(PRECISION):
        root = arb(2).sqrt()
        found = eigenvalues([[1 - root, arb(1)], [arb(-1), -1 - root]])
    assert [(as_float(a), as_float(b)) for a, b in found] == [(pytest.approx(-(2**0.5)), 0)] * 2
