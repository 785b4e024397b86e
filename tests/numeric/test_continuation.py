from functools import cache
from math import sqrt

import numpy as np
import pytest
import sympy as sp

from derive.model.faults import ModelError
from derive.numeric.continuation import bifurcate
from derive.numeric.trajectory import simulate
from derive.theory.setting import Setting
from tests.support import system


def model(real="", top="", rest="", **rates):
    states = "\n".join(f'{x} = "{rate}"' for x, rate in rates.items())
    return f"real = {list(real)}\n{top}\n[states]\n{states}\n[parameters]\np = 1\n{rest}"


@cache
def diagram(source, low, high, name="p", scenario="default"):
    found = system(source)
    return bifurcate(Setting(found, scenario), found.symbols[name], low, high)


def assert_points(found, expected, rel=1e-9):
    assert [point.kind for point in found.points] == [kind for kind, _ in expected]
    assert [point.value for point in found.points] == pytest.approx([v for _, v in expected], rel=rel, abs=1e-14)


def stabilities_at(found, value):
    return sorted(str(b.stable) for b in found.branches if b.values.min() < value < b.values.max())


DUBEY = ("dubey2014", 0, 1, "tau", "set27_corrected")
PREDATION = ("rosenzweig_macarthur", 0.01, 0.3, "K")
CATALYSIS = ("catalytic_oscillator", 0, 1000, "q2")
CHAIN = model(
    x="x*(1 - x) - 5*x*y/(1 + p*x)", y="5*x*y/(1 + p*x) - y*z/(10 + 20*y) - 0.4*y", z="y*z/(10 + 20*y) - z/100"
)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("ibrahim2020_compensation", 0, 1e6, "E"), [("branch", 1.42 / 1.8e-6)]),
        (("ibrahim2020_depensation", 0, 2e6, "E"), [("fold", 1597500)]),
        (DUBEY, [("hopf", 0.2926913), ("hopf", 0.5591665), ("branch", 0.6423923), ("branch", 1 - 227 / 1024)]),
        (CATALYSIS, [("hopf", 1.0409916), ("fold", 1.0420485), ("hopf", 1.0515575), ("fold", 1.0522003)]),
        (
            ("harvested_prey", 0, 1, "p1"),
            [("branch", 0.6), ("hopf", 0.6715938), ("branch", 0.8219043), ("fold", 0.8329293)],
        ),
        (("lorenz", 0, 30, "rho"), [("branch", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)]),
        (("seirs", 0, 1, "beta"), [("branch", 0.22 * 0.27 / 200)]),
        (("feedback_loop", 0, 10, "g"), [("hopf", 80 * sqrt(5) - 176)]),
    ],
)
def test_known_points(arguments, expected):
    assert_points(diagram(*arguments), expected, rel=2e-7)


HARD = {
    "a tiny isola": (model(x="1e-8 - (x - 2)^2 - (p - 3.3)^2"), 0, 10, [("fold", 3.2999), ("fold", 3.3001)]),
    "folds beside a cusp": (model("xp", x="p + 3e-6*x - x^3"), -1, 1, [("fold", -2e-9), ("fold", 2e-9)]),
    "Hopf points within one step": (
        model("xy", x="(1e-8 - (p - 2)^2)*x - y - x^3", y="x"),
        0,
        5,
        [("hopf", 1.9999), ("hopf", 2.0001)],
    ),
    "a Hopf point beside a fold": (
        model("xyp", x="y", y="p - 0.001*x + x^2 - x*y"),
        -1,
        1,
        [("hopf", 0), ("fold", 2.5e-7)],
    ),
    "a neutral saddle": (model("xyp", x="p*x + y", y="x + x^3"), -0.5, 0.5, []),
    "a centre": (model(x="x*(p - y)", y="y*(x - 0.3)"), 0, 2, []),
    "a subcritical pitchfork": (
        model("xp", x="p*x + x^3 - x^5"),
        -1,
        1,
        [("fold", -0.25), ("fold", -0.25), ("branch", 0)],
    ),
    "curved branches that cross": (
        model("xp", x="(x - p^2 - 1)*(x - 2*p - 3)"),
        -2,
        4,
        [("branch", 1 - sqrt(3)), ("branch", 1 + sqrt(3))],
    ),
    "branches that nearly cross": (model("xp", x="p*x - x^2 + 1e-10"), -1, 1, []),
    "folds that nearly touch": (model("xp", x="p*x - x^2 - 1e-10"), -1, 1, [("fold", -2e-5), ("fold", 2e-5)]),
    "two eigenvalues at once": (model("xyp", x="x*(p - x^2 - 2*y^2)", y="y*(p - y^2 - 2*x^2)"), -1, 1, [("branch", 0)]),
    "a switch": (model(x="p/(1 + y^2) - x", y="p/(1 + x^2) - y"), 0, 10, [("branch", 2)]),
    "a point at the range's end": (model("x", x="(p - 1)*x - x^3"), 1, 2, [("branch", 1)]),
    "scales far apart": (model(x="1e-6 - (p + 1)*x + x^2*y/1e3", y="1e15*(p*x - x^2*y/1e3)"), 0, 4, [("hopf", 2)]),
    "fifteen decades": (model(x="x*(1 - x/1e9)*(x/1e3 - 1) - p*x"), 1e-6, 1e9, [("fold", (1e6 - 1) ** 2 / 4e6)]),
    "a conserved total": (
        model(S="R/10 - p*S*I", I="p*S*I - I", R="I - R/10", rest="[initial]\nS = 1e9\nI = 0\nR = 0"),
        0,
        1e-8,
        [("branch", 1e-9)],
    ),
    "a parameter that follows": (model(x="x*(1 - x) - a", rest='a = "2*p"'), 0, 1, [("fold", 0.125)]),
    "an undefined origin": (model(x="x*(1 - x) - p*x*y/(x + y)", y="y*(x/(2*(x + y)) - 1/4)"), 0, 3, [("hopf", 1.5)]),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_cases(name):
    *arguments, expected = HARD[name]
    found = diagram(*arguments)
    assert_points(found, expected)
    assert found.notes == ()


def test_branches_cover_every_equilibrium_with_its_stability():
    assert stabilities_at(diagram(*HARD["a tiny isola"][:3]), 3.3) == ["False", "True"]
    assert stabilities_at(diagram(*HARD["a subcritical pitchfork"][:3]), -0.1) == ["False"] * 2 + ["True"] * 3
    assert stabilities_at(diagram(*HARD["two eigenvalues at once"][:3]), 0.5) == ["False"] * 5 + ["True"] * 4
    assert stabilities_at(diagram(*HARD["a centre"][:3]), 1) == ["False", "None"]


def test_a_branch_is_followed_round_a_kink():
    found = diagram(model(x="x*(1 - x) - min(p*x, 0.2)"), 0, 2)
    assert_points(found, [("branch", 1)])
    assert stabilities_at(found, 0.8) == ["False", "False", "True", "True"]
    assert f"p = {(1 + sqrt(0.2)) / 2:.7f}" in found.notes[0]


def test_what_is_not_followed_is_said():
    assert "continuum" in diagram(model(S="-p*S*I", I="p*S*I - I", rest="[initial]\nS = 1\nI = 1"), 0, 3).notes[0]
    assert "degenerate" in diagram(model("x", x="(x - p)^2"), 0, 1).notes[0]
    limited = diagram(model(top='assume = ["x < 3"]', x="p - x/2"), 0, 10)
    assert limited.branches[0].values.max() == pytest.approx(1.5) and "assumptions" in limited.notes[0]


@pytest.mark.parametrize("arguments", [DUBEY, CATALYSIS, (CHAIN, 0, 15)])
def test_hopf_points_against_eigenvalues_in_high_precision(arguments):
    found = diagram(*arguments)
    states, parameter = found._setting.system.states, found._setting.system.symbols[found.parameter]
    rates = sp.Matrix(found._setting.without([parameter]).numbers(*found._setting.system.rates))
    jacobian = sp.lambdify([*states, parameter], rates.jacobian(states))

    def critical(point, value):
        state = sp.nsolve(rates.subs(parameter, value), states, list(point.state.values()), prec=30)
        return min(np.linalg.eigvals(jacobian(*map(float, state), value)), key=lambda z: abs(z - 1j * point.frequency))

    points = [point for point in found.points if point.kind == "hopf"]
    assert len(points) >= 2
    for point in points:
        step = 1e-8 * point.value
        below, above = critical(point, point.value - step), critical(point, point.value + step)
        assert below.real * above.real < 0
        assert (above.real - below.real) / (2 * step) == pytest.approx(point.crossing, rel=1e-4)
        assert (above.imag + below.imag) / 2 == pytest.approx(point.frequency, rel=1e-8)


@pytest.mark.parametrize(("arguments", "growth"), [(PREDATION, 6e-3), (DUBEY, 2e-3)])
def test_the_lyapunov_coefficient_gives_the_size_of_the_cycle(arguments, growth):
    """Past the point, x = 2 Re(z q) with |q| = 1 and |z|^2 = -Re(eigenvalue)/(omega l1). Before it, cycles die out."""
    found = diagram(*arguments)
    point = [point for point in found.points if point.kind == "hopf"][-1]
    symbols = found._setting.system.symbols

    def squared_size(side):
        values = {name: 1.1 * value if at == 0 else value for at, (name, value) in enumerate(point.state.items())}
        values[found.parameter] = point.value + side * growth * point.frequency / point.crossing
        overrides = {symbols[name]: sp.Rational(value) for name, value in values.items()}
        until = 3 / (growth * point.frequency)
        path = simulate(Setting(found._setting.system, found._setting.scenario, overrides), until)
        last = np.linspace(until - 8 * np.pi / point.frequency, until, 400)
        return sum(np.interp(last, path.times, column).var() for column in path.states.values()) / 2

    assert point.criticality == "supercritical"
    assert squared_size(1) == pytest.approx(-growth / point.lyapunov, rel=0.05)
    assert squared_size(-1) < -0.01 * growth / point.lyapunov


def test_lyapunov_coefficients():
    assert diagram("lorenz", 0, 30, "rho").points[1].lyapunov == pytest.approx(0.000265519, abs=1e-9)
    assert diagram(*PREDATION).points[1].lyapunov == pytest.approx(-155.7763, abs=1e-4)
    assert diagram("feedback_loop", 0, 10, "g").points[0].criticality == "degenerate"


@pytest.mark.parametrize(
    ("source", "low", "high"),
    [
        (model(x="p - x"), 2, 1),
        (model(x="p - x"), -1, 1),
        (model(x="p - x"), 0, sp.oo),
        (model(x="p - x*t"), 0, 1),
        (model(x="p - x*a", rest="a = {}"), 0, 1),
        (model(x="y - p*x", y="p*x - y"), 0, 1),
    ],
)
def test_bad_input_is_refused(source, low, high):
    with pytest.raises(ModelError):
        diagram(source, low, high)


@pytest.mark.parametrize("rest", ["", "[initial]\nS = 1\nI = 1"])
def test_an_assumed_total_comes_before_the_initial_values(rest):
    source = model(top='assume = ["S + I == 10"]', rest=rest, S="2*I - p*S*I", I="p*S*I - 2*I")
    assert_points(diagram(source, 0.1, 1), [("branch", 0.2)])
