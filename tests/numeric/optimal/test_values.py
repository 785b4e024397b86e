"""Controls that are given a value, and values at which a formula has none."""

from math import exp, tanh

import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from derive.model.faults import ModelError, SolverError
from tests.numeric.optimal.problems import kinds, problem, solved


def regulator(parameters="", **rest):
    return problem("x: -u", "x=1", "u,0,5", "min x^2 + u^2", parameters, real="x", **{"horizon": 1, **rest})


@pytest.mark.parametrize("u", [0, 0.5, 5, 7])
def test_a_control_is_held_at_its_value_even_beyond_its_bounds(u):
    path = solved(regulator(), u=u)
    assert path.objective == approx(1 - u + 4 * u**2 / 3)
    assert (path.at(0.3)["u"], kinds(path), path.is_global) == (u, "h", True)
    assert f"u is held at {u}," in path.notes[0]


def test_a_default_or_a_scenario_holds_no_control():
    text = regulator("u=3 a=1") + '\n[scenarios]\nidle = { u = 0 }\nother = { a = 2 }\ntied = { u = "a" }'
    found = [solved(text, name).objective for name in ("default", "other", "idle", "tied")]
    assert found == approx([tanh(1)] * 4)


def test_the_other_controls_are_still_optimised():
    text = problem("x: sqrt(v) - u", "x=1", "u,0,5 v,0,1", "min x^2 + u^2 - v", real="x", horizon=1)
    path = solved(text, v=0)  # where dH/dv is infinite
    assert (path.objective, kinds(path)) == (approx(tanh(1)), "ih")


def test_an_epidemic_without_control_is_its_simulation():
    def rates(_, y):
        return [-y[0] * y[1] / 2, y[0] * y[1] / 2 - y[1] / 10, y[1]]

    cost = solve_ivp(rates, (0, 60), [0.95, 0.05, 0], rtol=1e-11, atol=1e-13).y[2, -1]
    assert solved("vaccine", u=0).objective == approx(cost, rel=1e-8)


def test_a_held_control_over_an_infinite_or_a_free_horizon():
    path = solved(problem("x: u - x", "x=0", "u,0,9", "max x", discount=1), u=2)
    assert (path.objective, path.equilibria[0].modes) == (approx(1), {"u": "held"})
    path = solved(problem("x: u", "x=1", "u,0,9", "max 0", terminal="x", discount=0.25, horizon="free"), u=1)
    assert (path.final_time, path.objective) == approx((3, 4 * exp(-0.75)))


def test_a_held_control_that_misses_the_end_is_named():
    with pytest.raises(SolverError, match="with u held at 0"):
        solved(regulator(final="x=0"), u=0)


@pytest.mark.parametrize(
    ("parts", "message", "limit"),
    [
        ({"goal": "max b*(c^(1 - a) - 1)/(1 - a)"}, "the payoff has no value at a = 1", "b*log(c)"),
        ({"rates": "x: x*(1 - x^(a - 1))/(a - 1) - c"}, "the rate of x has no value at a = 1", "-c - x*log(x)"),
        ({"terminal": "(x^(2*a - b) - 1)/(2*a - b)"}, "the terminal payoff has no value at a = 1, b = 2", "log(x)"),
        ({"controls": "c,0,(a^3-1)/(a-1)"}, "the upper bound of c has no value at a = 1", "3"),
        ({"goal": "max c^(1 - a)/(1 - a)"}, "the payoff has no value at a = 1", None),
        ({"goal": "max sqrt(a - b)*c"}, "the payoff has no value at a = 1, b = 2", None),
    ],
)
def test_a_formula_without_a_value_is_named_with_its_limit(parts, message, limit):
    usual = {"rates": "x: -c", "initial": "x=1", "controls": "c,0,oo", "goal": "max log(c)", "parameters": "a=1 b=2"}
    with pytest.raises(ModelError, match=message) as caught:
        solved(problem(**usual | parts, horizon=1))
    assert f"which is {limit};" in str(caught.value) if limit else "limit" not in str(caught.value)
