"""Optimal paths against closed forms and published values, and the cases that must give no answer."""

import json
import sys
from math import exp, inf, isnan, log, pi, sqrt, tanh

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from derive.model.faults import ModelError, SolverError
from derive.numeric.optimal import optimize
from tests.numeric.optimal.problems import FREE, kinds, problem, setting, solved

COMPENSATION, DEPENSATION = "ibrahim2020_compensation", "ibrahim2020_depensation"


@pytest.fixture
def no_casadi(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)


def check(path, objective, junctions=()):
    """The values are right, and the errors that the path states are honest and small."""
    assert abs(path.objective - objective) <= (path.error + 1e-13) * abs(objective)
    assert path.junctions == approx(junctions, rel=path.path_error + 1e-12)
    assert path.error < 1e-8
    assert max(path.path_error, *path.residuals.values()) < 1e-6


@pytest.mark.parametrize(
    ("name", "scenario", "objective", "junctions"),
    [
        (COMPENSATION, "fig3", 707603693.7, [19.696679]),
        (COMPENSATION, "fig4b", 753189544.1, [19.696679]),
        (COMPENSATION, "fig5", 703734206.2, [0.007428]),
        (COMPENSATION, "fig6b", 707119655.0, [18.742511]),
        (COMPENSATION, "fig7a", 536303160.4, [1.274233, 18.742511]),
        (COMPENSATION, "fig7b", 549961766.8, [1.117266, 18.742511]),
        (DEPENSATION, "fig11", 1065020612.5, [0.330575]),
        (DEPENSATION, "fig12b", 1165109343.3, []),
        (DEPENSATION, "fig13b", 1065020612.5, [0.330575]),
        (DEPENSATION, "fig14", 0, []),
        (DEPENSATION, "fig15a", 0, []),
        (DEPENSATION, "fig16a", 0, []),
        (DEPENSATION, "fig16b", 800855668.3, [1.719615]),
    ],
)
def test_ibrahim_needs_only_scipy(no_casadi, name, scenario, objective, junctions):
    """The values are those of SciPy's solve_bvp, run arc by arc."""
    path = optimize(setting(name, scenario))
    assert path.objective == approx(objective, abs=0.1)
    assert path.junctions == approx(junctions, abs=1e-6)


@pytest.mark.parametrize("horizon", [0.001, 5, 200, 20000])
def test_regulator(horizon):
    path = solved("long_regulator", T=horizon)
    check(path, tanh(horizon))
    assert path.is_global
    assert path.at(0)["costate(x)"] == approx(2 * tanh(horizon), 1e-9)


def test_clipped_control():
    path = solved("bounded_control")
    check(path, 5 * (exp(4) - 10) - 25 * (4 - log(10)) + 99 / 8, [4 - log(10)])
    assert (path.at(1)["u"], path.at(3)["u"]) == approx((5, exp(1) / 2), 1e-10)


def test_a_bound_that_moves():
    check(solved("widening"), 23 / 3, [1])


def test_a_control_under_a_root_falls_to_zero():
    path = solved("advertising")
    assert path.junctions == approx([10 + 10 * log(0.6)], 1e-9)
    assert path.at(8)["u"] == approx((2.5 * (1 - exp(-0.2))) ** 2, 1e-9)
    assert path.at(10)["u"] == approx(0, abs=1e-12)


def test_a_control_jumps_where_the_cost_is_not_convex():
    """The least average cost is 7/4, at u = 3/2, and the costate is 5 - t."""
    path = solved("set_up_cost")
    assert path.junctions == approx([5 - 7 / 4], 1e-9)
    assert (path.at(3.25 - 1e-7)["u"], path.at(3.25 + 1e-7)["u"]) == approx((1.5, 0), abs=1e-6)


def test_a_cost_of_zero_makes_the_control_linear():
    assert solved("optional_cost").junctions == approx([2 - log(4.5), 2 - log(2.5)], 1e-9)
    assert solved("optional_cost", B=0).junctions == approx([2 - log(2.5)], 1e-9)


@pytest.mark.parametrize(("rate", "capacity"), [(1e-6, 1e12), (1e5, 1e-9)])
def test_units_do_not_matter(rate, capacity):
    plain = solved("units")
    path = solved("units", r=rate, K=capacity)
    assert path.objective == approx(plain.objective, 1e-9)
    assert np.multiply(path.junctions, rate) == approx(plain.junctions, 1e-8)


def test_two_controls_switch_at_once():
    path = solved("twins")
    check(path, 2 / 3, [1])
    assert kinds(path) == "ll ss"


@pytest.mark.parametrize(
    ("name", "objective", "final_time", "junctions"),
    [
        ("fastest_stop", 1 + sqrt(6), 1 + sqrt(6), [1 + sqrt(1.5)]),
        ("hurry", 10, 5, []),
        ("slide", pi, pi, []),
    ],
)
def test_free_horizons(name, objective, final_time, junctions):
    path = solved(name)
    check(path, objective, junctions)
    assert path.final_time == approx(final_time, 1e-9)
    assert path.is_global == (name == "fastest_stop")


def test_a_discounted_free_horizon():
    """H = 0 at the end gives q = sqrt(2), and the price of the ore grows at the discount rate."""
    path, price = solved("mine"), 5 - sqrt(2)
    end = brentq(lambda T: 5 * T - 10 * price * (1 - exp(-T / 10)) - 10, 1, 10, xtol=1e-14)
    assert (path.final_time, path.at(path.final_time)["q"]) == approx((end, sqrt(2)), 1e-9)


def test_goddards_rocket():
    assert solved("rocket").objective == approx(1.01283, abs=1e-5)  # as in the COPS collection


@pytest.mark.parametrize("start", [0.2, 0.44999, 0.45, 0.4501, 0.9])
def test_most_rapid_approach(start):
    """The singular stock is 0.45. Full effort makes 1/x grow at the rate 1."""
    wait = log(9 / 11 * (1 - start) / start) if start < 0.45 else 1 / 0.45 - 1 / start
    early = quad(lambda t: exp(-t / 10) / (1 / start + t), 0, wait)[0] if start > 0.45 else 0
    junctions = [wait] if start != 0.45 else []
    forever, finite = solved("clark", x=start, T="oo"), solved("clark", x=start)
    assert forever.objective == approx(early + 2.475 * exp(-wait / 10), 1e-10)
    assert forever.junctions == approx(junctions, 1e-7)
    assert (forever.at(inf)["x"], forever.at(1e6)["E"]) == approx((0.45, 0.55), 1e-12)
    assert finite.junctions[:-1] == approx(junctions, 1e-7)
    assert kinds(finite).endswith("s u")


def test_a_junction_that_is_discounted_to_nothing_is_still_found():
    short = solved("clark", x=0.45)
    assert solved("clark", x=0.45, T=400).junctions == approx([short.junctions[0] + 390], 1e-9)


def test_impatience_uses_the_stock_up():
    path = solved("clark", T="oo", d=2, M=3)
    assert path.objective == approx(
        quad(lambda t: 6 * exp(-2 * t) / (11 * exp(2 * t) - 1), 0, 30, epsabs=1e-14)[0], 1e-9
    )
    assert kinds(path) == "u"
    assert path.at(inf)["x"] == 0


def test_with_no_discount_the_objective_is_infinite():
    path = solved("clark", T="oo", d=0)
    assert (path.objective, path.at(inf)["x"]) == (inf, approx(0.5))
    assert json.loads(json.dumps(path.as_json(), allow_nan=False))["objective"] is None


@pytest.mark.parametrize("capital", [0.001, 1, 50])
def test_ramsey(capital):
    """With risk aversion equal to the capital share, consumption is a quarter of capital."""
    path = solved("ramsey", k=capital)
    assert path.objective == approx(0.25**-0.3 * (capital**0.7 / 0.7 + 25), 1e-9)
    assert all(path.at(time)["c"] == approx(path.at(time)["k"] / 4, 1e-8) for time in (0, 3, 40, 500, inf))
    assert path.is_global


def test_a_stable_focus():
    path = solved("stopping")
    check(path, sqrt(2))
    for time in (1, 10, 30):
        turn = time / sqrt(2)
        assert path.at(time)["x"] == approx(exp(-turn) * (np.cos(turn) + np.sin(turn)), abs=1e-11)


def test_the_better_of_two_saddles():
    rests = solved(DEPENSATION, "infinite", E_max=2000000).equilibria
    inner = [rest for rest in rests if rest.modes["E"] == "interior"]
    assert [rest.values["x"] for rest in inner] == approx([142974.1952, 386220.2376, 638490.3785, 912459.1782])
    assert [rest.is_saddle for rest in inner] == [False, True, False, True]
    assert inner[3].eigenvalues == approx([8.88875, -8.73875], 1e-6)
    path = solved(DEPENSATION, "infinite", x=386220)
    assert path.at(inf)["x"] == approx(912459.1782)
    assert path.objective > inner[1].payoff / 0.15
    assert "local" in path.notes[0]


def test_the_start_decides_between_two_saddles():
    """For an autonomous problem the value is H at time 0 over the discount rate."""
    ends = []
    for start in (0.2, 2):
        path = solved("lake", x=start)
        x, price, u = (path.at(0)[name] for name in ("x", "costate(x)", "u"))
        assert path.objective == approx((log(u) - x**2 + price * (u - 0.52 * x + x**2 / (1 + x**2))) / 0.03, 1e-8)
        ends.append(path.at(inf)["x"])
    assert ends[0] < 0.5 < 1 < ends[1]


@pytest.mark.parametrize("interest", [0, 0.15])
def test_cake_eating_for_ever(interest):
    path = solved("cake", T="oo", r=interest)
    check(path, 10 * log(0.1) + 100 * (interest - 0.1))
    assert path.at(20)["c"] == approx(0.1 * exp(20 * (interest - 0.1)), 1e-7)
    assert path.at(inf)["costate(x)"] == (0 if interest else approx(10))
    assert isnan(path.at(inf)["x"]) == bool(interest)


def test_a_positive_stock_is_used_up_and_no_more():
    path = solved("cake")
    assert path.at(0)["c"] == approx(0.1 / (1 - exp(-1)), 1e-10)
    assert any("used up" in note for note in path.notes)


def test_an_assumption_that_fails_is_reported():
    path = solved('assume = ["x < 1"]\n' + problem("x: u", "x=0", FREE, "max 4*x - u^2", horizon=2))
    assert not path.is_global
    assert "x < 1" in path.notes[1]


def test_times_outside_the_horizon():
    for time in (-1, 4.001, inf, np.nan):
        with pytest.raises(ModelError, match="outside the horizon"):
            solved("bounded_control").at(time)


@pytest.mark.parametrize("horizon", [5, "oo"])
def test_fullers_control_chatters(horizon):
    with pytest.raises(SolverError, match=r"chatters.*order 2"):
        solved("chatter", T=horizon)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (problem("x: u", "x=0", "u,-1,1", "min x^2 - u^2", real="x", horizon=1), "chatters"),
        (problem("x: u", "x=0", "u,-1,1", "min u^2", real="x", horizon=1, final="x=2"), "out of reach"),
        (problem("x: u", "x=0", FREE, "max x + u^2", real="x", horizon=1), "unbounded"),
        (problem("x: u", "x=1", FREE, "min x^2", real="x", horizon=1), "impulse"),
        (problem("x: u", "x=0.1", FREE, "min u^2 + 4*x", horizon=2, final="x=0.1"), "below 0"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_no_answer(text, reason):
    with pytest.raises(SolverError, match=reason):
        solved(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('states = { x = "-x" }', "no control problem"),
        ("fuller", "no initial value"),
        ("golden_rule", "formula for the function"),
        (problem("x: -u", "x=1", "u,0,x", "max sqrt(u)", horizon=1), "depends on a state"),
        (problem("x: -u", "x=1", "u,a,1", "max sqrt(u)", "a=2", horizon=1), "between its bounds"),
        (problem("x: -u", "x=1", "u,0,1", "max sqrt(u)", "T=0", horizon="T"), "the horizon is 0"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_bad_input(text, reason):
    with pytest.raises(ModelError, match=reason):
        solved(text)


def test_a_linear_control_needs_casadi(no_casadi):
    with pytest.raises(SolverError, match=r'^[^\n]*pip install "\.\[control\]"$'):
        optimize(setting("clark"))
