"""Problems with a second, better optimum. With x' = u and a convex cost, the best control is a constant."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from tests.numeric.optimal.problems import problem, solved

U = np.linspace(0, 60, 600_001)


def hill(x, half):
    return x**8 / (half**8 + x**8)


@pytest.mark.parametrize("bounds", ["0,oo", "-oo,oo", "0,1000"])
@pytest.mark.parametrize("half", [0.07, 1.3, 4, 17])
def test_a_reward_beyond_a_threshold(bounds, half):
    reward = 1.85 * half**2  # at 1.78 times, it no longer pays
    terminal = f"{reward:.9f}*x^8/({half}^8 + x^8)"
    path = solved(problem("x: u", "x=0.001", f"u,{bounds}", "max -u^2", real="x", terminal=terminal, horizon=1))
    near = U * half / 30
    assert path.objective == approx((reward * hill(0.001 + near, half) - near**2).max(), rel=1e-6)


@pytest.mark.parametrize("place", [0.27, 0.43, 0.72])
def test_a_narrow_reward_between_the_bounds(place):
    terminal = f"exp(-2000*(x - {place})^2)"
    path = solved(problem("x: u", "x=0", "u,0,1", "max -u^2", real="x", terminal=terminal, horizon=1))
    assert path.objective == approx((np.exp(-2000 * (U / 60 - place) ** 2) - (U / 60) ** 2).max(), rel=1e-6)


def test_a_threshold_for_each_of_two_controls():
    terminal = "30*x^8/(4^8 + x^8) + 30*y^8/(4^8 + y^8)"
    path = solved(
        problem("x: u; y: v", "x=0.01 y=0.01", "u,0,oo v,0,oo", "max -u^2 - v^2", terminal=terminal, horizon=1)
    )
    assert path.objective == approx(2 * (30 * hill(0.01 + U, 4) - U**2).max(), rel=1e-6)


def test_a_running_reward_is_worth_at_least_what_a_constant_control_earns():
    constant = quad(lambda t: 105.78 * hill(4.5 * (1 - np.exp(-2 * t)), 3.657) - 81, 0, 10)[0]  # u = 9
    path = solved(problem("x: u - 2*x", "x=0.03", "u,0,73", "max 105.78*x^8/(3.657^8 + x^8) - u^2", horizon=10))
    assert path.objective > constant > 0
