from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp

from derive.algebra.evaluate.balls import as_float
from derive.algebra.exact.region import Region
from derive.algebra.expr.logic import Relation
from derive.algebra.roots.real_roots import real_roots

x, y, z = sp.symbols("x y z", real=True)
u, v = sp.symbols("u v", positive=True)


def solved(equations, unknowns, *conditions):
    roots = real_roots(Region(equations=tuple(equations)).where(*conditions), unknowns)
    return roots, sorted([as_float(point.value(symbol)) for symbol in unknowns] for point in roots.points)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_planted_roots_are_found_and_no_others(count, seed):
    """A grid of roots, hidden by a change of coordinates and by mixing the equations so that none has factors."""
    random, unknowns = Random(seed), (x, y, z)[:count]
    change = sp.Matrix(count, count, lambda i, j: random.randint(-2, 2) + 7 * (i == j))
    squares = [
        [random.choice((2, 3, 5, 9)), random.choice((-1, -7, 11))][: 5 - count - (at > 0)] for at in range(count)
    ]
    hidden = [sp.prod(w**2 - s for s in own) for w, own in zip(change * sp.Matrix(unknowns), squares, strict=True)]
    equations = [sp.expand(sum((1 + 4 * (i == j)) * h for j, h in enumerate(hidden))) for i in range(count)]
    grid = product(*([side * s**0.5 for s in own if s > 0 for side in (1, -1)] for own in squares))
    expected = [np.linalg.solve(np.array(change, dtype=float), point) for point in grid]
    roots, found = solved(equations, unknowns)
    assert roots.complete and not roots.continua and len(found) == len(expected)
    assert all(any(np.allclose(a, b) for b in found) for a in expected)


def test_a_dense_system_keeps_a_root_with_rational_and_zero_coordinates():
    rest = [x**2 + y**2 + z**2 - 1, x**2 + 2 * y**2 - z**2 + y * z - 1 + z, x**2 + 3 * z**2 - y**2 + x * y - 1]
    roots, found = solved(rest, (x, y, z), Relation(z, ">="))
    assert roots.complete and [1, 0, 0] in found and [-1, 0, 0] in found


def test_a_multiple_root_is_found_once():
    roots, found = solved([x**2 + y**2 - z**2, x**2 - 2 * y**2 + z**2 * 3, x**2 + 5 * y**2 + z**2 * 7], (x, y, z))
    assert roots.complete and found == [[0, 0, 0]]


def test_powers_of_very_high_degree():
    a, b = sp.Rational(437, 1000), sp.Rational(1231, 1000)
    weights = sp.Matrix([[1, 1], [2**1231, 2**437]]).solve(sp.Matrix([1, 1]))
    roots, found = solved([weights[0] * u**b + weights[1] * u**a - 1], [u])
    assert roots.complete
    np.testing.assert_allclose(np.ravel(found), [1, 2.0**1000])


def test_both_branches_of_lamberts_function_are_isolated():
    roots, found = solved([sp.exp(x) - 3 * x], [x])
    assert roots.complete
    np.testing.assert_allclose(np.ravel(found), [-float(sp.LambertW(-sp.Rational(1, 3), k)) for k in (0, -1)])


def test_a_curve_is_no_list_of_points():
    roots, _ = solved([(u * v - 1) * (u + 2), (u * v - 1) * (v + 3)], [u, v])
    assert roots.continua
    curve = [x * z - y**2, y - z**2, x - y * z]
    roots, _ = solved(curve, (x, y, z))
    assert roots.continua or not roots.complete


def test_conditions_choose_among_the_roots():
    assert solved([x**3 - x], [x], Relation(x, ">="))[1] == [[0], [1]]
    assert solved([x**2 - 2], [x], Relation(x**4, ">", sp.Integer(4)))[1] == []
