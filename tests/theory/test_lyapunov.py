import pytest
import sympy as sp

from derive.algebra.evaluate.balls import Evaluator, as_float
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.theory.conservation import level_set
from derive.theory.lyapunov import first_lyapunov
from tests.support import system

PLANE = 'x = "-2*y + {0}*x"\ny = "2*x + {0}*y"\n'


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        # r' = a r^3 has l1 = 2a/omega with a unit eigenvector.
        (PLANE.format("(-3*(x^2 + y^2))"), -3),
        # On the centre manifold z = r^2/5, so a = 7/5.
        (PLANE.format("7*z") + 'z = "x^2 + y^2 - 5*z"', 7 / 5),
        # z repeats the motion of x, which lengthens the eigenvector by the root of 3/2.
        (PLANE.format("(-3*(x^2 + y^2))") + 'z = "-dot(x)"', -2),
    ],
)
def test_normal_forms(states, expected):
    model = system(f"real = {['x', 'y', 'z'][: states.count('=')]}\n[states]\n{states}")
    at = {**dict.fromkeys(model.states, sp.S.Zero), SQUARED_FREQUENCY: sp.S(4)}
    assert as_float(Evaluator({}, at)(first_lyapunov(level_set(model)))) == pytest.approx(expected)
