"""Claims whose verdict turns on the order of the passes, on what follows a variation, or on what is certain."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import derive
from derive.model import vocabulary
from derive.numeric.optimal.dynamic_programming import finds_same_path
from derive.verify.judge import judge
from derive.verify.language import pipeline
from tests.support import system, verdict

FOLDER = Path(__file__).parent / "soundness"
STOCK = 'parameters = ["r", "K", "q", "E"]\n[states]\nx = "r*x*(1 - x/K) - q*E*x"'
SIS = 'parameters = ["beta", "gamma", "N"]\n[states]\nS = "-beta*S*I + gamma*I"\nI = "beta*S*I - gamma*I"'
YIELDING = 'parameters = ["a", "b", "e"]\n[states]\nx = "b*y - a*x"\ny = "e*(a*x - b*y)"'
BISTABLE = 'parameters = ["a"]\n[states]\nx = "x*(x - a)*(1 + a - x)"'
FREE = 'parameters = ["a", "b", "n"]\nreal = ["y"]\n[states]\nx = "a - x"\ny = "-y"'
HARVESTED_HOSTS = FOLDER / "r0_outside.toml"
FULLER = FOLDER / "generic_order.toml"
EPIDEMIC = FOLDER / "time_samples.toml"
CONCAVE = """functions = ["F(x)"]\nassume = ["F(x) > 0", "F''(x) < 0"]\n[states]\nx = "F(x) - x" """
CONVEX = """functions = ["F(x)"]\nassume = ["F'(x) > 0", "F''(x) > 0"]\n[states]\nx = "F(x) - x" """
LAGRANGE = """
parameters = ["k1", "k2", "k3"]
states = { a = "-u*(k1*a - k2*b)", b = "u*(k1*a - k2*b) - (1 - u)*k3*b" }
control = { variables = { u = [0, 1] }, maximize = "(1 - u)*k3*b", horizon = 4 }
"""
CHEAP = """
real = ["x"]
parameters = ["c"]
states = { x = "u" }
control = { variables = { u = [-1, 1] }, minimize = "x^2 + c*u^2" }
"""
SQUEEZED = """functions = ["H(x)"]\nassume = ["0 <= H(x) <= x"]\n[states]\nx = "H(x) - x" """
SHIFTED = """functions = ["F(x)"]\nassume = ["-F''(x) > 0", "F'(x) - 1 > 0"]\n[states]\nx = "F(x) - 2*x" """
DRAG = 'real = ["u", "v"]\nparameters = ["c"]\n[states]\nu = "-c*u*sqrt(u^2 + v^2)"\nv = "-c*v*sqrt(u^2 + v^2)"'
ODD = 'real = ["x"]\nparameters = ["a", "n"]\n[states]\nx = "a*x - x^n"'
FOLD = 'real = ["x", "a"]\nparameters = ["a", "b"]\n[states]\nx = "a - b*x^2"'
PREDATION = """
parameters = ["r", "K", "a", "h", "e", "m"]
states = { x = "r*x*(1 - x/K) - a*x*y/(h + x)", y = "e*a*x*y/(h + x) - m*y" }
"""
SWELLING = 'real = ["x", "v"]\nstates = { x = "v", v = "v/10000 - x" }\ninitial = { x = 1, v = 0 }'
CLOSED = 'parameters = { N = 5 }\nstates = { S = "I - S*I", I = "S*I - I" }'
HOLLING = 'parameters = ["a", "h"]\n[states]\nx = "-a*x*y/(1 + a*h*x)"\ny = "-y"'
SATURATED = 'parameters = ["a", "s"]\n[states]\nx = "limit(a*s/(1 + a*s), s, oo) - x"'
WELL = """functions = ["V(x)"]\nreal = ["x"]\nassume = ["V(x) >= 0", "V(0) == 0"]\n[states]\nx = "-V'(x)" """
SECTOR = 'functions = ["f(x)"]\nreal = ["x"]\nassume = ["x*f(x) >= 0"]\n[states]\nx = "-f(x)"'
CAPACITY = """functions = ["F(x)"]\nparameters = ["K"]\nassume = ["F(K) == 0", "F''(x) < 0"]\n[states]\nx = "F(x)" """
RECRUITS = """functions = ["F(x)"]\nassume = ["F(0) == 0", "F'(x) > 0", "F''(x) < 0"]\n[states]\nx = "F(x) - x" """
QUOTA = 'parameters = { h = {} }\nstates = { x = "x*(1 - x/100) - h" }'
CLOCK = 'states = { x = "10*max(0, 1 - abs(s - 50)) - x/10", s = "1" }\ninitial = { x = 0, s = 0 }'
PULSE = 'states = { x = "exp(-(t - 20000)^2)" }\ninitial = { x = 1 }'
DORMANT = 'states = { z = "z*(t - 40)" }\ninitial = { z = 1 }'
DELAYED = 'states = { z = "(1 - z)*(10 - t)" }\ninitial = { z = 0.5 }'
ONSET = """
real = ["x", "y"]
states = { x = "x/100 - y - x*(x^2 + y^2)", y = "x + y/100 - y*(x^2 + y^2)" }
initial = { x = 1e-9, y = 0 }
"""
CROSSING = 'parameters = ["a", "b"]\n[states]\nx = "(x - a)*(b - x)"'
FADING = 'states = { x = "-x", y = "1 - y", z = "z/10" }\ninitial = { x = 1, y = 0, z = 1 }'
REST = {"at": "equilibrium"}
NUMBERS = {"scenario": "default"}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_each_kind_of_wrong_verdict(path):
    model = system(path)
    found = {claim.ref: next(judge(model, claim, explain=False)) for claim in model.declaration.claims}
    assert found and {ref: (one.verdict, one.reason) for ref, one in found.items() if not one.passed} == {}


@pytest.mark.parametrize(
    ("model", "keys", "expected"),
    [
        # Bind.
        (FREE, {"symbols": ["V"], "given": ["x^2 == V"], "check": "dot(V) == 2*x*(a - x)"}, "proved"),
        (FREE, {"symbols": ["V"], "given": ["V == 4", "V == x^2"], "check": "dot(V) == 4*(a - 2)"}, "proved"),
        (FREE, {"symbols": ["V", "W"], "given": ["W == 2*V", "V == x"], "check": "diff(W, x) == 2"}, "proved"),
        (FREE, {"symbols": ["V"], "given": ["V - x^2 == 0"], "check": "dot(V) == 0"}, "undecided"),
        (FREE, {"symbols": ["V"], "given": ["x == V"], "check": "dot(V) == 0"}, "undecided"),
        (FREE, {"symbols": ["c"], "given": ["x == c"], "check": "dot(x - c) == a - c"}, "proved"),
        (FREE, {"symbols": ["z"], "given": ["z == 2"], "check": "diff(z^2, z) == 4"}, "proved"),
        # Specialise.
        (FULLER, {"given": ["2*a - 2 == -2*b"], "check": "order(u) == 2"}, "proved"),
        (FULLER, {"given": ["a + b < 1"], "check": "order(u) == 1"}, "proved"),
        (FULLER, {"check": "order(u) == 1"}, "refuted"),
        (FULLER, {"check": "subs(order(u), a, 1 - b) == 2"}, "proved"),
        (CHEAP, {"at": "singular", "given": ["c == 0"], "check": "x == 0 and u == 0"}, "proved"),
        (FREE, {"given": ["2*n == 6", "y < 0"], "check": "y^n < 0"}, "proved"),
        (FREE, {"check": "y^n >= 0"}, "refuted"),
        (f'assume = ["2*E == 0"]\n{STOCK}', REST | {"check": "x == K"}, "proved"),
        (STOCK, {"given": ["K == oo"], "check": "dot(x) == (r - q*E)*x"}, "proved"),
        (STOCK, {"given": ["K == oo"], "check": "K*diff(dot(x), x, 2) == 0"}, "undecided"),
        (HARVESTED_HOSTS, {"given": ["h == 2*r"], "check": "R0() == 0"}, "proved"),
        (FULLER, {"at": "singular", "check": "a + b != 1"}, "refuted"),
        (FULLER, {"at": "singular", "point": {"x": 0, "y": 1, "a": "1 - b"}}, "refuted"),
        (ODD, REST | {"point": {"x": "-sqrt(a)", "n": 3}}, "proved"),
        (ODD, REST | {"point": {"x": "-sqrt(a)"}}, "undecided"),
        (ODD, REST | {"given": ["n > 4"], "check": "x >= 0"}, "refuted"),
        (ODD, REST | {"given": ["n >= 3", "n <= 3"], "point": {"x": "-sqrt(a)"}}, "proved"),
        (FOLD, {"at": "fold(a)", "given": ["a + b == 1"], "point": {"x": 0}}, "proved"),
        (FOLD, {"at": "fold(a)", "given": ["a + b == 1"], "point": {"x": 1}}, "refuted"),
        (FREE, {"given": ["n == oo"], "check": "(1 + 1/n)^n == exp(1)"}, "proved"),
        (FREE, {"given": ["t == oo", "b == 0"], "check": "exp(-b*t) == 1"}, "proved"),
        (FREE, {"check": "subs(subs(exp(-b*t), t, oo), b, 0) == 1"}, "proved"),
        (FREE, {"given": ["t == 0"], "solution": {"x": "a + t^2"}}, "undecided"),
        (CHEAP.replace("[-1, 1]", "[1, 2]"), {"check": "limit(exp(-u*t), t, oo) == 0"}, "proved"),
        (CHEAP.replace("[-1, 1]", "[0, 1]"), {"check": "limit(exp(-u*t), t, oo) == 0"}, "proved"),
        (CHEAP, {"given": ["u == exp(t)"], "solution": {"x": "exp(t)"}}, "proved"),
        (CHEAP.replace("x^2 +", "exp(-t)*x^2 +"), {"at": "optimal-equilibrium", "check": "x == 0"}, "undecided"),
        (CLOSED, NUMBERS | {"given": ["S + I == N"], "check": "N == 5"}, "agrees"),
        # A point may not meet a given by tying the parameters, nor by picking one point of a continuum.
        (f'assume = ["S + I == N"]\n{SIS}', REST | {"point": {"S": "gamma/beta", "I": "1 - gamma/beta"}}, "refuted"),
        (SIS, REST | {"given": ["N == S + I"], "point": {"S": "gamma/beta", "I": "1 - gamma/beta"}}, "refuted"),
        (SIS, REST | {"given": ["N == S + I"], "point": {"S": "gamma/beta", "I": "N - gamma/beta"}}, "proved"),
        (STOCK, {"given": ["dot(x) == 0"], "point": {"x": "K*(1 - r*E/q)"}}, "refuted"),
        (STOCK, {"given": ["dot(x) == 0"], "point": {"x": "K*(1 - q*E/r)"}}, "proved"),
        (STOCK, {"point": {"x": "K*(1 - r*E/q)"}}, "undecided"),
        (SIS, REST | {"point": {"I": "S"}}, "undecided"),
        (PREDATION, REST | {"point": {"y": "r*(h + x)*(1 - x/K)/a"}}, "proved"),
        (PREDATION, {"at": "hopf(K)", "check": "subs(crossing(), y, 1) > 0"}, "undecided"),
        (QUOTA, REST | NUMBERS | {"point": {"x": "50 + sqrt(2500 - 100*h)"}}, "agrees"),
        (QUOTA, REST | NUMBERS | {"point": {"x": "50 + sqrt(abs(2500 - 100*h))"}}, "refuted"),
        # An infinite name must not swallow what stands beside it.
        (STOCK, {"given": ["K == oo"], "check": "dot(K - x) == (q*E - r)*x"}, "proved"),
        (STOCK, {"given": ["K == oo"], "check": "coeff(K + x, x, 1) == 0"}, "refuted"),
        (STOCK, {"given": ["K == oo"], "check": "dot((K - x)^2) == 0"}, "undecided"),
        (STOCK, {"given": ["K == oo"], "check": "sensitivity(r*K, r) == 0"}, "undecided"),
        (STOCK, {"given": ["K == oo"], "check": "diff(K + dot(x), x) == 0"}, "undecided"),
        (STOCK, {"given": ["K == oo", "x == K"], "check": "x <= K/2"}, "undecided"),
        (STOCK, {"given": ["K == oo"], "check": "x <= K/2"}, "proved"),
        (HOLLING, {"given": ["a == oo"], "check": "dot(x) == -y/h"}, "proved"),
        (HOLLING, {"given": ["a == oo", "x == 0"], "check": "dot(x) == -y/h"}, "undecided"),
        # A solver may step over a pulse, or lose the digits that decide when a state leaves its rest.
        (CLOCK, NUMBERS | {"check": "trajectory(x, 60) == 1000*exp(-1)*(exp(1/10) + exp(-1/10) - 2)"}, "agrees"),
        (CLOCK, NUMBERS | {"check": "trajectory(x, t) < 1"}, "refuted"),
        (PULSE, NUMBERS | {"check": "trajectory(x, 1000000) == 1 + sqrt(pi)"}, "agrees"),
        (DORMANT, NUMBERS | {"check": "trajectory(z, 80) == 1.000"}, "undecided"),
        (DELAYED, NUMBERS | {"check": "trajectory(z, 20) == 0.500"}, "undecided"),
        (DELAYED, NUMBERS | {"check": "trajectory(z, 1) == 1 - exp(-19/2)/2"}, "agrees"),
        (FADING, NUMBERS | {"check": "trajectory((1 - y)*exp(t), 50) < 0.5"}, "undecided"),
        (FADING, NUMBERS | {"check": "trajectory(x*exp(t), 500) == 0"}, "undecided"),
        (FADING, NUMBERS | {"check": "trajectory(x*exp(t), 50) == 1.000"}, "agrees"),
        (FADING, NUMBERS | {"check": "trajectory(y, 50) >= 1"}, "undecided"),
        (ONSET, NUMBERS | {"check": "trajectory(x^2 + y^2, t) < 0.001"}, "undecided"),
        # A law says more where it is tight.
        (WELL, {"check": "V'(0) == 0"}, "undecided"),
        (WELL, {"check": "V'(x) == 0"}, "refuted"),
        (SECTOR, {"check": "f(0) == 0"}, "undecided"),
        (SECTOR, {"check": "f(x) >= 0"}, "refuted"),
        (RECRUITS, {"check": "F(F(x)) > 0"}, "proved"),
        (RECRUITS, {"check": "F(F(x)) > F(x)"}, "refuted"),
        (CAPACITY, REST | {"check": "sensitivity(x, K) == 0"}, "undecided"),
        # What a word presumes, in the model too.
        (SATURATED, {"check": "dot(x) == 1 - x"}, "proved"),
        (SATURATED, {"given": ["a == 0"], "check": "dot(x) == 1 - x"}, "undecided"),
        (SATURATED, {"check": "subs(dot(x), a, 0) == 1 - x"}, "undecided"),
        (FREE, {"check": "limit(sqrt(a - x)^2, x, oo) == -oo"}, "undecided"),
        (FREE, {"check": "limit(sqrt(a - x)^2, x, b) >= 0"}, "proved"),
        (FREE, {"check": "diff(abs(y), y)^2 + y^2 > 1"}, "proved"),
        # Signs that SymPy would use too early.
        (FREE, {"given": ["a == 0"], "check": "0^a == 0"}, "undecided"),
        (FREE, {"given": ["a == 0"], "check": "subs(x^a, x, 0) == 0"}, "undecided"),
        (FREE, {"given": ["x == 0"], "check": "diff(abs(x), x) == 1"}, "undecided"),
        (FREE, {"check": "limit(abs(a), a, -1) == 1"}, "proved"),
        (FREE, {"check": "subs(diff(abs(y), y), y, 0) == 0"}, "undecided"),
        (FREE, {"check": "subs(diff(y*abs(y), y), y, 0) == 0"}, "proved"),
        (FREE, {"given": ["y == 0"], "check": "diff(abs(y), y, 2) == 0"}, "undecided"),
        (FREE, {"check": "diff(abs(y)^3, y, 2) > 0"}, "refuted"),
        (FREE, {"check": "diff(max(y, 0)^2, y) == 2*max(y, 0)"}, "proved"),
        (FREE, {"check": "diff(y*abs(2*a*y), y) > 0"}, "refuted"),
        (FREE, {"check": "diff(y*sqrt(abs(y)), y) > 0"}, "refuted"),
        (FREE, {"check": "diff(y^(1/3), y) > 0"}, "proved"),
        (DRAG, {"check": "trace() < 0"}, "refuted"),
        (DRAG, {"check": "trace() <= 0"}, "proved"),
        # What follows a variation.
        (CROSSING, REST | {"given": ["a == b"], "check": "limit(x, b, 1) == a"}, "undecided"),
        (CROSSING, REST | {"given": ["x == a"], "check": "limit(x, b, 1) == a"}, "proved"),
        (STOCK, {"check": "sensitivity(subs(star(x), E, 0), K) == 1"}, "proved"),
        (STOCK, {"check": "limit(subs(star(x), E, 0), K, 0) == 0"}, "proved"),
        (STOCK, {"given": ["q*E < r/2"], "check": "subs(star(x), E, 2*E) > 0"}, "proved"),
        (PREDATION, REST | {"check": "limit(y, K, oo) == r*(h + x)/a"}, "proved"),
        (BISTABLE, REST | {"given": ["stable()"], "check": "limit(x, a, 0) == 1"}, "proved"),
        (BISTABLE, {"check": "subs(star(x), a, 2*a) == star(x) + a"}, "proved"),
        (SIS, REST | {"symbols": ["M"], "given": ["S + I == M"], "check": "limit(I, M, oo) == oo"}, "proved"),
        (SIS, REST | {"given": ["S/(N - I) == 1"], "check": "sensitivity(I, N) == 1"}, "proved"),
        (STOCK, REST | {"symbols": ["V"], "given": ["V - x == 0"], "check": "sensitivity(V, E) == 0"}, "undecided"),
        (STOCK, REST | {"symbols": ["Z"], "given": ["Z == q*E/r"], "check": "sensitivity(x, Z) == 0"}, "undecided"),
        (LAGRANGE, {"at": "singular", "check": "dot(switching(u), 2) == 0"}, "proved"),
        (FOLDER / "docs_mixed_controls.toml", {"at": "singular", "check": "dot(switching(u), 3) == 0"}, "undecided"),
        (SIS, REST | {"given": ["S == N - I"], "check": "sensitivity(I, N) == 1"}, "proved"),
        (SIS, REST | {"given": ["S + I == N"], "check": "limit(I/N, N, oo) == 1"}, "proved"),
        (SIS, REST | {"check": "limit(I, gamma, 0) == S + I"}, "proved"),
        (SIS, {"given": ["S + I == N"], "check": "sensitivity(star(I), N) == 1"}, "proved"),
        (SIS, {"at": "branch(N)", "given": ["S + I == N", "I == 0"], "check": "N == gamma/beta"}, "proved"),
        (YIELDING, REST | {"check": "sensitivity(x, e) == 0"}, "undecided"),
        (YIELDING, REST | {"check": "sensitivity(x/y, e) == 0"}, "proved"),
        (STOCK, {"check": "limit(star(x), E, 0) == K"}, "proved"),
        (STOCK, {"check": "subs(star(x), E, 0) == K"}, "proved"),
        (STOCK, {"check": "subs(star(x), E, E/2) > star(x)"}, "proved"),
        (STOCK, {"check": "diff(star(x), E) == 0"}, "undecided"),
        (STOCK, REST | {"check": "subs(x, E, 0) == K"}, "undecided"),
        (STOCK, REST | {"check": "subs(x, E, 0) > K"}, "refuted"),
        (STOCK, REST | {"check": "limit(x, E, oo) == -oo"}, "undecided"),
        (STOCK, REST | {"check": "diff((x - star(x))^2, x, 2) == 2"}, "proved"),
        (STOCK, {"check": "limit(x, t, oo) == x"}, "undecided"),
        (BISTABLE, REST | {"check": "limit(x, a, 0) == 0"}, "refuted"),
        (BISTABLE, REST | {"given": ["x > a"], "check": "limit(x, a, 0) == 1"}, "proved"),
        (EPIDEMIC, NUMBERS | {"check": "sensitivity(trajectory(I, 10), b) == 0"}, "undecided"),
        # Trivial costates, with the payoff written as an integral.
        (LAGRANGE, {"at": "singular", "check": "b/a == k1/(k2*(1 + sqrt(k3/k2)))"}, "proved"),
        # Laws of functions.
        (CONCAVE, {"check": "F'(x) > 0"}, "proved"),
        (CONCAVE, {"check": "F(x) > x*F'(x)"}, "proved"),
        (CONVEX, {"check": "F'(0) >= 0"}, "proved"),
        (CONVEX, {"check": "F'(0) > 0"}, "undecided"),
        (CONVEX, {"check": "F'(0) > 1"}, "refuted"),
        (SHIFTED, {"check": "F'(0) > 1"}, "proved"),
        (SQUEEZED, {"check": "H(0) == 0"}, "proved"),
        (SQUEEZED, {"check": "H'(0) <= 1"}, "undecided"),
        (SWELLING, NUMBERS | {"check": "trajectory(x, t) < 2"}, "undecided"),
        (SWELLING, NUMBERS | {"given": ["t < 10"], "check": "trajectory(x^2, t) > 0"}, "undecided"),
        (EPIDEMIC, NUMBERS | {"check": "trajectory(I/(S + I), t) < 0.5"}, "refuted"),
        # All times. The peak is 0.4783030.
        (EPIDEMIC, NUMBERS | {"check": "trajectory(I, t) < 0.4783"}, "refuted"),
        (EPIDEMIC, NUMBERS | {"check": "trajectory(I, t) < 0.4784"}, "agrees"),
        (EPIDEMIC, NUMBERS | {"check": "trajectory(I, 3*t + 1) < 0.4783"}, "refuted"),
        (EPIDEMIC, NUMBERS | {"given": ["t <= 10"], "check": "trajectory(I, t) < 0.2"}, "agrees"),
        (EPIDEMIC, NUMBERS | {"given": ["trajectory(I, t) > 0.47"], "check": "t < 22"}, "refuted"),
        (EPIDEMIC, NUMBERS | {"given": ["trajectory(I, t) > 0.47"], "check": "19 < t < 24"}, "agrees"),
        (EPIDEMIC, NUMBERS | {"check": "trajectory(I, t) > 0"}, "agrees"),
        (EPIDEMIC, NUMBERS | {"check": "trajectory(S, t) < 0.999"}, "refuted"),
        (EPIDEMIC, NUMBERS | {"check": "trajectory(I, t) != 0.3000000"}, "undecided"),
        (EPIDEMIC, NUMBERS | {"symbols": ["s"], "check": "trajectory(I, t + s) - trajectory(I, t) < 0.47"}, "refuted"),
    ],
    ids=lambda value: " ".join(map(str, value.values())) if isinstance(value, dict) else "",
)
def test_claims(model, keys, expected):
    found = verdict(model, **keys)
    assert (found.verdict, found.faults) == (expected, ()), found.reason


def test_the_witness_of_a_claim_about_all_times_is_near_the_peak():
    found = verdict(EPIDEMIC, check="trajectory(I, t) < 0.2", **NUMBERS)
    solved = solve_ivp(
        lambda _, z: [-z[0] * z[1] / 2, z[0] * z[1] / 2 - z[1] / 10],
        (0, 60),
        [0.999, 0.001],
        rtol=1e-10,
        atol=1e-13,
        dense_output=True,
    )
    assert list(found.brief) == ["t"]
    assert solved.sol(float(found.brief["t"]))[1] == pytest.approx(1 - (1 + np.log(4.995)) / 5, rel=1e-2)


SPEED_LIMIT = """
real = ["w"]
assume = ["w <= 1.5"]
states = { d = "w", w = "a" }
initial = { d = 0, w = 0 }
control = { variables = { a = [-1, 1] }, minimize = "1", horizon = "free", final = { d = 6, w = 0 } }
"""
GROWTH = 'assume = ["x < 5"]\nstates = { x = "x" }\ninitial = { x = 1 }'


def test_a_solution_that_breaks_an_assumption_refutes_nothing():
    found = verdict(SPEED_LIMIT, check="final_time() == 5.5000", **NUMBERS)
    assert found.verdict == "undecided" and "w <= 3/2" in found.reason
    assert verdict(SPEED_LIMIT.replace("1.5", "9"), check="final_time() == 4.5000", **NUMBERS).verdict == "refuted"
    assert verdict(GROWTH, check="trajectory(x, 1) == 3.000", **NUMBERS).verdict == "refuted"
    assert verdict(GROWTH, check="trajectory(x, t) < 2", **NUMBERS).verdict == "refuted"
    assert verdict(GROWTH, check="trajectory(x, 2) == 3.000", **NUMBERS).verdict == "undecided"


@pytest.mark.parametrize(("check", "expected"), [("objective() > 1.4", "refuted"), ("objective() < 1.3", "undecided")])
def test_an_extremal_in_two_states_only_bounds_the_optimum(check, expected):
    """This is a minimum, and the best path known costs 1.344."""
    assert verdict("predator_prey_fishing", check=check, **NUMBERS).verdict == expected


def test_dynamic_programming_tells_the_optimum_from_a_local_extremal():
    """Staying at 0 is an extremal whatever the distant prize is worth, but the optimum only while it is small."""
    prize = {"variables": {"u": [-20, 20]}, "maximize": "A*exp(-(x - 3)^2) - u^2 - x^2*exp(-x^2)", "horizon": 4}
    model = derive.declare(states={"x": "u"}, real=["x"], parameters={"A": 0.5}, initial={"x": 0}, control=prize)
    modest = model.optimize()
    assert finds_same_path(modest)
    # The same path is no longer the best once the prize is large.
    finds_same_path.cache_clear()
    modest.problem = model.optimize(values={"A": 50}).problem
    assert not finds_same_path(modest)


def test_every_word_and_place_has_its_function():
    assert pipeline._WORDS.keys() == vocabulary.WORDS.keys() and pipeline._PLACES.keys() == vocabulary.PLACES.keys()
    assert all(function.__module__.startswith("derive.") for function in pipeline._WORDS.values())


RAMSEY = {
    "states": {"k": "k^alpha - delta*k - c"},
    "parameters": {"alpha": 0.3, "delta": 0.05, "rho": 0.04},
    "assume": ["alpha < 1"],
}


@pytest.mark.parametrize("convention", ["current", "present"])
def test_a_shown_formula_is_that_of_the_whole_place(convention):
    control = {"variables": {"c": [0, "oo"]}, "maximize": "log(c)", "discount": "rho", "hamiltonian": convention}
    model = derive.declare(**RAMSEY, control=control)
    slope = ((0.05 + 0.04) / 0.3) ** (1 / (0.3 - 1)) / ((0.3 - 1) * (0.05 + 0.04))
    shown = model.formula("sensitivity(k, rho)", at="optimal-equilibrium")
    values = {"alpha": 0.3, "delta": 0.05, "rho": 0.04, "k": 0.3 ** (1 / (0.3 - 1))}
    assert float(shown.subs({model.symbols[name]: value for name, value in values.items()})) == pytest.approx(slope)
    assert float(model.formula("sensitivity(k, rho)", at="optimal-equilibrium", **NUMBERS)) == pytest.approx(slope)


def test_a_formula_that_can_be_read_in_two_ways_is_not_shown():
    with pytest.raises(derive.SolverError, match="two ways"):
        derive.declare(parameters=["a"], states={"x": "a - x"}).formula("subs(x, a, 2)", at="equilibrium")


def test_the_shown_arc_passes_over_trivial_costates():
    model = derive.load(FOLDER / "conserved_costates.toml")
    (law,) = (f.rhs for f in model.derivation()["singular"].formulas if f.lhs == model.symbols["u"])
    values = {"k1": 1, "k2": 10, "k3": 1, "a": 1, "b": 1 / (10 + sp.sqrt(10))}
    assert float(law.subs({model.symbols[name]: value for name, value in values.items()})) == pytest.approx(
        0.2271420827
    )


@pytest.mark.parametrize(
    ("formula", "keys", "reason"),
    [
        ("subs(re(eigenvalue(1)), r, 1)", {}, "only in numbers"),
        ("limit(exp(y*t), t, oo)", {"given": "r < 1"}, "no admissible"),
    ],
)
def test_what_cannot_be_shown_says_why(formula, keys, reason):
    model = derive.declare(states={"x": "-r*x^2", "y": "-y"}, real=["y"], parameters={"r": 2})
    with pytest.raises(derive.SolverError, match=reason):
        model.formula(formula, **keys, **NUMBERS)


def test_a_most_rapid_approach_over_an_infinite_horizon_refutes_a_wrong_time():
    assert verdict("logistic_schaefer", check="switch_time(1) == 123.456", **NUMBERS).verdict == "refuted"


def test_least_time_is_global_only_if_the_target_can_be_held():
    def path(speed):
        control = {"variables": {"a": [-1, 1]}, "minimize": "1", "horizon": "free", "final": {"d": 6, "w": speed}}
        return derive.declare(
            states={"d": "w", "w": "a"}, real=["w"], initial={"d": 0, "w": 0}, control=control
        ).optimize()

    assert path(0).is_global and path(0).final_time == pytest.approx(2 * 6**0.5)
    assert not path(1).is_global


def test_the_shown_stability_criterion_can_be_claimed_where_a_total_is_conserved():
    states = {"S": "w*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - w*R"}
    model = derive.declare(states=states, parameters=["b", "g", "w"])
    (line,) = (
        line.strip() for line in str(model.derivation()).splitlines() if line.strip().startswith("charpoly(2) =")
    )
    assert model.check(line, at="equilibrium").verdict == "proved"
    assert "charpoly(2)" in model.check("det() > 0", at="equilibrium").notes[0]


def test_a_disease_free_state_cannot_be_given_in_terms_of_itself():
    model = """
    parameters = ["b", "g"]
    define = { N = "S + I" }
    states = { S = "g*I - b*S*I/N", I = "b*S*I/N - g*I" }
    epidemic = { infected = ["I"], new_infections = { I = "b*S*I/N" }, disease_free = { S = "N" } }
    """
    (fault,) = verdict(model, check="R0() == b/g").faults
    assert "S in terms of itself" in fault.message
