import math

import numpy as np
import pytest

from derive.model.faults import ModelError, SolverError
from derive.numeric.trajectory import simulate, state_at
from derive.theory.setting import Setting
from tests.support import system


def setting(real="", top="", **states):
    """Each state is given as (rate, initial value)."""
    rates, starts = ("\n".join(f'{x} = "{pair[at]}"' for x, pair in states.items()) for at in (0, 1))
    return Setting(system(f"real = {list(real)}\n{top}\n[states]\n{rates}\n[initial]\n{starts}"))


@pytest.mark.parametrize("size", [1e-6, 1.0, 1e9])
def test_logistic_growth_at_any_scale(size):
    found = simulate(setting(x=(f"x*(1 - x/{size})", size / 10)), 10)
    assert (found.stop, found.reached) == (None, 10)
    np.testing.assert_allclose(found["x"], size / (1 + 9 * np.exp(-found.times)), rtol=1e-9)


@pytest.mark.parametrize(
    ("model", "time", "exact"),
    [
        ({"x": ("x*(1 - x)", 0.1)}, 3, [1 / (1 + 9 * math.exp(-3))]),
        ({"real": "xy", "x": ("y", 1), "y": ("-x", 0)}, 30, [math.cos(30), -math.sin(30)]),
        ({"x": ("-x", 1)}, 60, [math.exp(-60)]),
        ({"x": ("-min(x, 1)", 2)}, 3, [math.exp(-2)]),
        ({"x": ("1e6*(y - x)", 0), "y": ("-y", 1)}, 2, [math.exp(-2) / (1 - 1e-6), math.exp(-2)]),
        ({"x": ("x^2", 1)}, 0.5, [2]),
        ({"x": ("x", 3)}, 0, [3]),
    ],
)
def test_a_state_lies_within_its_error_bound(model, time, exact):
    values, errors = map(np.array, state_at(setting(**model), time))
    assert (abs(values - exact) <= errors).all()
    assert (errors < 1e-9 * np.abs(exact)).all()
    np.testing.assert_allclose(values, exact, rtol=2e-11)


def test_robertsons_stiff_problem_reaches_its_published_values():
    model = setting(a=("1e4*b*c - 0.04*a", 1), b=("0.04*a - 1e4*b*c - 3e7*b^2", 0), c=("3e7*b^2", 0))
    found = simulate(model, 1e11)
    assert [found["a"][-1], found["b"][-1]] == pytest.approx([2.083340149701e-8, 8.33336077033e-14], rel=1e-7, abs=0)
    assert found["b"].max() == pytest.approx(3.65e-5, rel=1e-2)  # the peak at t = 0.005 is among the rows


def test_a_population_recovers_from_next_to_nothing():
    found = simulate(setting(x=("x*(1 - y)", 100), y=("y*(x - 1)", 1)), 120)
    x, y = found["x"], found["y"]
    assert x.min() < 1e-40 and x[found.times > 50].max() > 50
    np.testing.assert_allclose(x - np.log(x) + y - np.log(y), 101 - math.log(100), rtol=1e-7)


def test_a_state_that_sinks_into_rounding_does_not_stall():
    found = simulate(setting(x=("1 - x", 0.5), y=("1 - x - 3*y", 1)), 1000)
    assert found.stop is None
    np.testing.assert_allclose(found["y"], np.exp(-found.times) / 4 + 0.75 * np.exp(-3 * found.times), atol=1e-9)


def test_a_short_pulse_is_not_stepped_over():
    found = simulate(setting(x=("exp(-1e4*(t - 50)^2)", 0)), 100)
    assert found["x"][-1] == pytest.approx(math.sqrt(math.pi) / 100, rel=1e-8)


def test_a_state_may_come_to_rest_at_zero_under_a_root():
    found = simulate(setting(x=("-sqrt(x)", 1)), 3)
    assert found.stop is None
    np.testing.assert_allclose(found["x"], np.maximum(1 - found.times / 2, 0) ** 2, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "kind", "time"),
    [
        ({"x": ("x^2", 1)}, "blow-up", 1),
        ({"x": ("exp(x)", 0)}, "blow-up", 1),
        ({"x": ("-1/x", 1)}, "blow-up", 0.5),
        ({"x": ("-1", 2)}, "domain", 2),
        ({"real": "xy", "x": ("-1", 1), "y": ("sqrt(x)", 0)}, "domain", 1),
        ({"real": "x", "x": ("-x/abs(x)", 1)}, "stall", 1),
    ],
)
def test_a_solution_that_ends_says_when_and_why(model, kind, time):
    found = simulate(setting(**model), 3)
    assert (found.stop.kind, found.reached) == (kind, pytest.approx(time, rel=1e-7))
    assert np.isfinite(found.table()[1]).all() and found.stop.reason in str(found)
    with pytest.raises(SolverError, match="does not reach"):
        state_at(setting(**model), 3)


def test_no_state_is_given_once_errors_have_grown_too_far():
    with pytest.raises(SolverError, match="rounding"):  # the solution sin(t) repels its neighbours
        state_at(setting(real="x", x=("10*(x - sin(y)) + cos(y)", 0), y=("1", 0)), 3.6)


def test_a_broken_assumption_is_noted():
    found = simulate(setting(top='assume = ["x < 2"]', x=("1", 0)), 4)
    assert found.notes == ("the assumption x < 2 first fails near t = 2.004",)


@pytest.mark.parametrize(("start", "until"), [(0, 1), (1, 0), (1, -1), (1, math.inf)])
def test_bad_input_is_refused(start, until):
    with pytest.raises(ModelError):
        simulate(setting(x=("log(x)", start)), until)
