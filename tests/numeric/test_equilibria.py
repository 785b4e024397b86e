import math
from itertools import product

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import root

from derive.model.faults import ModelError
from derive.numeric.equilibria import equilibria
from derive.theory.setting import Setting
from tests.invented import invent
from tests.support import system

HILL = {"x": "5/(1 + y^2 + z^2) - x", "y": "5/(1 + z^2 + x^2) - y", "z": "5/(1 + x^2 + y^2) - z"}
SELF_LIMITED = {
    "x1": "x1*(1 - x1/4.8966) - x1*x2/(1 + x1)",
    **{f"x{i}": f"x{i}*(0.9*x{i - 1}/(1 + x{i - 1}) - 0.1 - x{i}/20 - x{i + 1}/(1 + x{i}))" for i in range(2, 9)},
    "x9": "x9*(0.9*x8/(1 + x8) - 0.1 - x9/20)",
}


def setting(model, **values):
    model = system(model) if isinstance(model, str) else model
    return Setting(model, overrides={model.symbols[name]: sp.Rational(str(v)) for name, v in values.items()})


def solved(model, **values):
    return equilibria(setting(model, **values))


def rows(found):
    return np.array([list(point.state.values()) for point in found])


def field(chosen):
    function = sp.lambdify([chosen.system.states], [rate.subs(chosen.values) for rate in chosen.system.rates])
    return lambda y: np.array(function(y), dtype=float)


def test_dubey_has_its_six_equilibria():
    found = solved("dubey2014")
    expected = [
        (0, 0, 0),
        (100, 0, 0),
        (0, 100, 0),
        (45.76762186, 155.5953116, 0),
        (88.81702668, 0, 56.52945634),
        (41.26659512, 148.5799282, 26.13114474),
    ]
    assert found.complete
    np.testing.assert_allclose(rows(found), expected, rtol=1e-9)
    assert [point.stable for point in found] == [False] * 5 + [True]
    pair = complex(-1.53641896, 0.7246783844)
    np.testing.assert_allclose(found[5].eigenvalues, [pair, pair.conjugate(), -4.917922641], rtol=1e-8)


def test_a_high_tax_leaves_no_equilibrium_with_effort():
    found = solved("dubey2014", tau=20)
    assert found.complete and [point.state["E"] for point in found] == [0] * 4 and found[3].stable


def test_peng_in_spite_of_its_logarithm():
    found = solved("peng2008")
    np.testing.assert_allclose(rows(found), [(1000, 0), (628.5007929, 4305.69031)], rtol=1e-9)
    assert found.complete and "x = 0" in found.notes[0]


def test_the_cubic_system_has_five():
    found = solved("five_equilibria")
    expected = [(0, 0), (-3.425324, 2.746568), (-0.523947, 0.4549041), (0.523947, 0.4549041), (3.425324, 2.746568)]
    np.testing.assert_allclose(rows(found), expected, atol=1e-6)
    assert found.complete and all(z.imag == 0 for point in found for z in point.eigenvalues)


def test_a_point_where_the_rates_have_no_value_is_none():
    assert rows(solved("ratio_dependent")).tolist() == [[1, 0], [0.5, 0.5]]
    assert not solved(invent(x="(x^2 - 1)/(x - 1) - 2")).points


def test_squaring_invents_no_root():
    found = solved(invent(["x"], x="sqrt(x + 2) - x"))
    assert found.complete and rows(found).tolist() == [[2]]


def test_each_branch_of_a_minimum_keeps_only_its_own_roots():
    found = solved(invent(x="x*(1 - x/10) - min(2, q*x)"), q=0.9)
    np.testing.assert_allclose(rows(found).ravel(), [0, 1, 5 - math.sqrt(5), 5 + math.sqrt(5)])
    assert [point.stable for point in found] == [False, True, False, True]
    found = solved(invent(x="x*(1 - x/10) - min(2, q*x)"), q=0.5)
    np.testing.assert_allclose(rows(found).ravel(), [0, 5 + math.sqrt(5)])


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        ({"x": "max(1 - x, 2 - 2*x)"}, "not smooth"),
        ({"x": "-sqrt(x)"}, "not smooth"),
        ({"x": "x*(1 - x) - 1/4"}, "not hyperbolic"),
        ({"real": ["x", "y"], "x": "y", "y": "-x - y*abs(y)"}, "linear centre"),
        ({"real": ["x", "y"], "x": "x^2 + y^2", "y": "(x^2 + y^2)*(x - 3)"}, "not hyperbolic"),
    ],
)
def test_where_linearisation_cannot_tell(model, kind):
    found = solved(invent(**model))
    assert found.complete and [(point.stable, point.kind) for point in found] == [(None, kind)]


def test_roots_closer_than_floating_point_are_both_found():
    found = solved(invent(x="x*(1 - x) - 1/4 + 1e-40"))
    assert [point.stable for point in found] == [False, True]
    assert not solved(invent(x="x*(1 - x) - 1/4 - 1e-40")).points


@pytest.mark.parametrize("gain", ["X/(1/10 + X)", "(1 - exp(-10*X))"])
@pytest.mark.parametrize(("a", "b"), [("1e9", "1e-6"), ("1e-6", "1e9")])
def test_units_change_nothing_but_the_scale(gain, a, b):
    def model(a, b):
        rates = {"x": f"x*(1 - X - Y*{gain})", "y": f"y*({gain} - 0.6*(1 + Y^2) + X*Y/9)"}
        return invent(**{k: v.replace("X", f"(x/{a})").replace("Y", f"(y/{b})") for k, v in rates.items()})

    plain, scaled = solved(model(1, 1)), solved(model(a, b))
    assert len(plain) == 3 and plain.complete and scaled.complete == ("exp" not in gain or a == "1e-6")
    np.testing.assert_allclose(rows(scaled), rows(plain) * [float(a), float(b)], rtol=1e-12)
    np.testing.assert_allclose(scaled[2].eigenvalues, plain[2].eigenvalues, rtol=1e-12)


def test_a_conserved_total_comes_from_the_initial_values():
    found = solved("exchange")
    assert found.totals == {"x + y": 3} and rows(found).tolist() == [[2, 1]]
    assert found.complete and found[0].stable and found[0].eigenvalues == (-3,)


def test_or_from_an_assumption():
    found = solved(invent(assume=["S + I + R == 1"], S="R - 2*S*I", I="2*S*I - I", R="I - R"))
    assert rows(found).tolist() == [[1, 0, 0], [0.5, 0.25, 0.25]]


def test_a_rate_of_zero_can_add_a_law():
    model = invent(x="y - x - m*x", y="x - y")
    assert solved(model, m=0, x=1, y=5).totals == {"x + y": 6} and not solved(model, m=1).totals


@pytest.mark.parametrize(
    "model",
    [
        "sidarthe",
        {"x": "y - x", "y": "x - y"},
        {"x": "max(0, 1 - x)"},
        {"real": ["x", "y"], "x": "x*(1 - x^2 - y^2)", "y": "y*(1 - x^2 - y^2)"},
        {"S": "-S*I", "I": "S*I - I", "R": "I", "tables": "[initial]\nS = 9\nI = 1\nR = 0"},
    ],
)
def test_a_continuum_is_reported_as_such(model):
    chosen = setting(model if isinstance(model, str) else invent(**model))
    found = equilibria(chosen)
    assert found.continua and not found.complete and "continuum" in str(found)
    for one in found.continua:
        np.testing.assert_allclose(field(chosen)(list(one.example.values())), 0, atol=1e-12)


def test_a_common_factor_without_real_zeros_is_no_continuum():
    found = solved(invent(["x", "y"], x="x*(1 + x + x^2 + y^2)", y="y*(1 + x + x^2 + y^2)"))
    assert found.complete and len(found) == 1


def test_a_search_says_that_it_was_one():
    assert solved("harvested_prey", p3=4.1373, p4=2.713).complete
    found = solved(invent(x="exp(x - 1) - x", y="-y"))
    assert not found.complete and "y = 0" in found.notes[0] and "Newton" in found.notes[0]
    found = solved(invent(["x", "y"], x="y", y="-sin(x) - y"))
    np.testing.assert_allclose(sorted(rows(found)[:, 0]), np.pi * np.arange(-12, 13), atol=1e-12)
    assert not found.complete and any("periodic" in note for note in found.notes)


def test_every_face_of_a_competition_is_searched():
    rates = {f"x{i}": f"x{i}*(1 - x{i} - ({' + '.join(f'x{j}' for j in range(5))})/10)" for i in range(5)}
    found = solved(invent(**rates))
    assert found.complete and len(found) == 32
    for point in rows(found):
        np.testing.assert_allclose(point[point > 0], 10 / (10 + np.count_nonzero(point)))


@pytest.mark.parametrize(
    ("model", "is_exact"),
    [
        (HILL, True),
        ({"u": "156.25/(1 + v^2.5) - u", "v": "15.6/(1 + u^1.1) - v"}, True),
        ({"x": "x*(1 - (x/7)^0.437) - 1.1*x/(1 + x)"}, True),
        ({"x": "sqrt(x + y) - x*y", "y": "sqrt(x^2 + 1) + x^(1/3) - y^(3/2)"}, True),
        ({"x": "x*(sqrt(2) - x - pi*y)", "y": "y*(x^2 - exp(-1) - y^2)"}, True),
        ({"u": "1/(1 + exp(3.5 - 12*u + 4*v)) - u", "v": "1/(1 + exp(4 - 13*u + 11*v)) - v"}, False),
    ],
)
def test_the_interior_roots_are_those_of_an_independent_search(model, is_exact):
    chosen = setting(invent(**model))
    found, rates, others = equilibria(chosen), field(chosen), []
    with np.errstate(all="ignore"):
        for start in np.random.default_rng(1).uniform(-4, 4, (150, len(model))):
            result = root(lambda z: rates(np.exp(z)) / np.exp(z), start, tol=1e-12)
            if abs(result.fun).max() < 1e-10 and abs(result.x).max() < 12:
                others.append(np.exp(result.x))
    interior = [point for point in rows(found) if point.all()]
    assert found.complete == is_exact and interior
    assert all(any(np.allclose(a, b) for b in interior) for a in others)
    assert all(any(np.allclose(a, b) for b in others) for a in interior)


def test_a_chain_of_very_high_degree_is_still_complete():
    chosen = setting(invent(**SELF_LIMITED))
    found, rates = equilibria(chosen), field(chosen)
    assert found.complete and max(abs(rates(point)).max() for point in rows(found)) < 1e-13
    # The flow points inwards, so the indices of the equilibria that no absent state can invade add up to 1.
    index = 0
    for point, state in zip(found, rows(found), strict=True):
        if all(rates(state + 1e-9 * unit)[at] < 0 for at, unit in enumerate(np.eye(9)) if not state[at]):
            index += (-1) ** sum(z.real > 0 for z in point.eigenvalues)
    assert index == 1


@pytest.mark.parametrize("model", ["dubey2014", "five_equilibria", "lorenz", "seirs", "harvested_prey", HILL])
def test_simulation_confirms_stability(model):
    chosen = setting(model if isinstance(model, str) else invent(**model))
    found, rates = equilibria(chosen), field(chosen)
    for point, state in zip(found, rows(found), strict=True):
        push = 1e-6 * (1 + abs(state)) * np.linspace(1, 1.7, len(state))
        until = 9 / abs(point.eigenvalues[0].real)
        end = solve_ivp(lambda _, y: rates(y), (0, until), state + push, "LSODA", rtol=1e-11, atol=1e-14).y[:, -1]
        growth = np.linalg.norm(end - state) / np.linalg.norm(push)
        assert growth < 0.1 if point.stable else growth > 3


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        ({"x": "sin(t) - x"}, {}, "depend on time"),
        ({"x": "a - x"}, {}, "no value for a"),
        ({"x": "1 - x/K"}, {"K": 0}, "no real value"),
        ({"assume": ["a < 1"], "x": "a - x"}, {"a": 2}, "a < 1"),
    ],
)
def test_bad_input_is_refused(model, values, words):
    with pytest.raises(ModelError, match=words):
        solved(invent(**model), **values)


def test_the_table_and_the_json_hold_the_same_numbers():
    found = solved(invent(x="x*(1 - x) - sqrt(x)*y", y="sqrt(x)*y - y/2"))
    header, table = found.table()
    assert {len(row) for row in table} == {len(header)}
    for row, entry in zip(table, found.as_json()["equilibria"], strict=True):
        numbers = [entry["eigenvalues"][k][part] for k, part in product(range(len(entry["eigenvalues"])), (0, 1))]
        assert row[:3] == [*entry["state"].values(), entry["stable"]] and row[4:] == (numbers or [None] * 4)
