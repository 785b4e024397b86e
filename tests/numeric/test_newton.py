import numpy as np
import pytest
import sympy as sp

from derive.numeric.compiled import linearised
from derive.numeric.newton import Newton, by_normal_equations, by_pseudoinverse

x, y = sp.symbols("x y", real=True)
pytestmark = pytest.mark.parametrize("solve", [by_pseudoinverse, by_normal_equations])


def roots(solve, equations, starts):
    evaluate = linearised(equations, [x, y])
    return Newton(solve, 40, 2, 1e-10, 1e-8).roots(np.array(starts, dtype=float), lambda points, _: evaluate(points))


def test_each_root_is_traced_to_its_start(solve):
    rows, found = roots(solve, [10**9 * (x**2 - 2), sp.log(y) / 10**9], [[-9, 2], [1, -1], [1.4, 1]])
    assert rows.tolist() == [2, 0]
    np.testing.assert_allclose(found, [[2**0.5, 1], [-(2**0.5), 1]], rtol=1e-13)


def test_a_least_squares_point_is_no_root(solve):
    assert roots(solve, [x - 1, x - 2, y], [[0, 0]])[1].shape == (0, 2)
    assert roots(solve, [x**2 + 1, y], [[0, 0]])[1].shape == (0, 2)


def test_one_equation_in_two_unknowns_leads_to_its_curve(solve):
    assert np.hypot(*roots(solve, [x**2 + y**2 - 1], [[3, 4]])[1].T) == pytest.approx([1])
