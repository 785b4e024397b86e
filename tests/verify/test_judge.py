"""The rules of the claim language, on models small enough to work out by hand."""

import mpmath
import pytest

from tests.support import PREY, verdict

FREE = 'parameters = ["a", "b", "n"]\nreal = ["y"]\n[states]\nx = "a - x"\ny = "-y"'
STOCK = """
[states]
x = "r*x*(1 - x/K) - q*E*x"
[parameters]
r = 1.5
K = 1000
q = 0.007
E = 100
[initial]
x = 10
"""
CONCAVE = """
functions = ["F(x)"]
assume = ["F''(x) < 0", "F(0) == 0"]
parameters = ["h"]
[states]
x = "F(x) - h"
"""


@pytest.mark.parametrize(
    ("model", "keys", "expected"),
    [
        (FREE, {"check": "sqrt(y^2) == y"}, "refuted"),
        (FREE, {"check": "(y^3)^(1/3) == y"}, "proved"),
        (FREE, {"check": "x + exp(-10^5 - a) == x"}, "refuted"),
        (FREE, {"check": "(a - b)^2 > 0"}, "refuted"),
        (FREE, {"check": "(sqrt(a + 2) - b)^2 + (exp(y) - b)^2 > 0"}, "refuted"),
        (FREE, {"check": "0 < a/(a + b) < 1"}, "proved"),
        (FREE, {"check": "x*log(a/x) <= a/exp(1)"}, "proved"),
        (FREE, {"check": "a <= b*exp(-n)", "given": ["log(b/a) >= n"]}, "proved"),
        (FREE, {"check": "cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) == 1/2"}, "proved"),
        (FREE, {"check": "tan(pi/2 - y)*tan(y) == 1"}, "proved"),
        (FREE, {"check": "a*b == 0", "given": ["a == 0 or b == 0"]}, "proved"),
        (FREE, {"check": "a == 0", "given": ["a == 0 or b == 0"]}, "refuted"),
        (FREE, {"check": "a == b", "given": ["a < 0"]}, "undecided"),
        (FREE, {"check": "limit(exp(a*t)/(exp(a*t) + exp(b*t)), t, oo) == 1", "given": ["a > b"]}, "proved"),
        (FREE, {"check": "limit(exp(a*t)/(exp(a*t) + exp(b*t)), t, oo) == 1"}, "refuted"),
        (FREE, {"check": "limit((y*x + 1)/(y*x + 2), x, oo) == 1"}, "refuted"),
        (FREE, {"check": "limit(1/y, y, 0) == oo"}, "undecided"),
        (FREE, {"solution": {"x": "a + b*exp(-t)"}}, "proved"),
        (FREE, {"check": "x^n < a^n", "given": ["x < a"]}, "proved"),
        (FREE, {"check": "x^y < a^y", "given": ["x < a"]}, "refuted"),
        (FREE, {"check": "iff(x^n > 1, x > 1)"}, "proved"),
        (FREE, {"check": "x^n < x^b", "given": ["n < b"]}, "refuted"),
        (FREE, {"check": "x*exp(-a*x) <= 1/(a*exp(1))"}, "proved"),
        (FREE, {"check": "x*exp(-a*x) < 1/(a*exp(1))"}, "refuted"),
        (FREE, {"check": "1 + b*cos(2*pi*t) > 0", "given": ["b <= 1"]}, "refuted"),
        (FREE, {"check": "dot(x) == t - x", "given": ["a == t"]}, "proved"),
        (FREE, {"check": "dot(x, 2) == 1 - dot(x)", "given": ["a == t"]}, "undecided"),
        (FREE, {"solution": {"x": "a + b*exp(t)"}}, "refuted"),
        (PREY, {"at": "equilibrium", "point": {"x": "m/a"}}, "proved"),
        (PREY, {"at": "equilibrium", "point": {"x": "K*(1 - E/r)", "y": 0}}, "proved"),
        (PREY, {"at": "equilibrium", "point": {"x": "a/m"}}, "refuted"),
        (PREY, {"at": "equilibrium", "point": {"x": "-m/a"}}, "refuted"),
        (PREY, {"at": "equilibrium", "check": "sensitivity(y, E) == -1/a"}, "proved"),
        (PREY, {"at": "msy", "given": ["y == 0"], "check": "x == K/2 and E == r/2"}, "proved"),
        (CONCAVE, {"check": "F(x) > x*F'(x)"}, "proved"),
        (CONCAVE, {"check": "F'(x) > F'(2*x)"}, "proved"),
        (CONCAVE, {"check": "F(x) == F(2*x)"}, "refuted"),
        (CONCAVE, {"check": "max(F(1), x) >= x"}, "proved"),
    ],
    ids=lambda value: "" if "states" in value else str(value),
)
def test_symbolic_claims(model, keys, expected):
    assert verdict(model, **keys).verdict == expected


@pytest.mark.parametrize(
    ("printed", "keys", "expected"),
    [  # the stock is 1600/3 = 533.333...
        ("533.33", {}, "agrees"),
        ("533.34", {}, "agrees"),
        ("533.32", {}, "refuted"),
        ("533.300", {}, "refuted"),
        ("534", {}, "agrees"),
        ("5e2", {}, "agrees"),
        ("500", {}, "refuted"),
        ("1600/3", {}, "agrees"),
        ("533.33333 + 0", {}, "refuted"),
        ("530", {"tolerance": 0.01}, "agrees"),
        ("5e2", {"tolerance": 0.01}, "refuted"),
        ("53", {"given": ["K == 100"]}, "refuted"),
        ("53.3", {"given": ["K == 100"]}, "agrees"),
    ],
)
@pytest.mark.parametrize("kind", ["check", "point"])
def test_printed_numbers(kind, printed, keys, expected):
    body = {"check": f"x == {printed}"} if kind == "check" else {"point": {"x": printed}}
    assert verdict(STOCK, at="equilibrium", scenario="default", **body, **keys).verdict == expected


def test_a_trajectory_against_its_closed_form():
    exact = "1600/3/(1 + (160/3 - 1)*exp(-0.8*t))"
    assert verdict(STOCK, scenario="default", check=f"trajectory(x, t) == {exact}", tolerance=1e-7).verdict == "agrees"
    assert verdict(STOCK, scenario="default", check="trajectory(x, t) < 533").verdict == "refuted"


def test_a_witness_has_the_digits_to_show_a_tiny_difference():
    model = 'parameters = ["a"]\n[states]\nx = "2 - x^5 - x^2*exp(x)"'
    found = verdict(model, at="equilibrium", check="x^5 + x^2*exp(x) == 2 + 1e-40")
    with mpmath.workdps(100):
        x = mpmath.mpf(found.witness["x"])
        assert found.verdict == "refuted" and abs(x**5 + x**2 * mpmath.exp(x) - 2) < 1e-45


def test_a_verdict_lists_what_was_excluded():
    assert "a != b" in verdict(FREE, check="(a^2 - b^2)/(a - b) == a + b").conditions


def test_a_parameter_may_not_follow_time():
    found = verdict(STOCK.replace("E = 100", 'E = "100 + sin(t)"'), scenario="default", check="dot(E) == cos(t)")
    assert found.verdict == "undecided" and "depends on time" in found.faults[0].message
