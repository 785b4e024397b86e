import numpy as np
import pytest
import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.theory.stability import at_zero, hurwitz, lienard_chipart, stable
from tests.support import system


@pytest.mark.parametrize("degree", range(1, 8))
def test_both_criteria_say_where_the_roots_are(degree):
    random, seen = np.random.default_rng(degree), set()
    for _ in range(25):
        matrix = random.integers(-3, 4, (degree, degree)) - random.integers(0, 7) * np.eye(degree, dtype=int)
        largest = np.linalg.eigvals(matrix).real.max()
        if abs(largest) > 1e-4:
            coefficients = [sp.Integer(round(c)) for c in np.poly(matrix)]
            assert all(term > 0 for term in lienard_chipart(coefficients)) == (largest < 0)
            assert all(hurwitz(coefficients, k + 1) > 0 for k in range(degree)) == (largest < 0)
            seen.add(largest < 0)
    assert len(seen) == 2


@pytest.mark.parametrize(("gain", "expected"), [("2.88", True), ("2.89", False)])
def test_a_feedback_loop_is_stable_below_the_secant_bound(gain, expected):
    model = system("feedback_loop")
    assert (float(gain) < np.cos(np.pi / 5) ** -5) == expected
    assert Point(Region(((model.symbols["g"], sp.Rational(gain)),)), {}).satisfies(stable(model)) == expected


def test_a_step_has_no_value_at_its_edge_unless_it_does_not_matter():
    x, y = sp.symbols("x y", positive=True)
    zeros = {x: sp.S.Zero, y: sp.S.Zero}
    assert at_zero(sp.Heaviside(x - y), zeros) is sp.nan and at_zero(1 + y * sp.Heaviside(x - y), zeros) == 1
