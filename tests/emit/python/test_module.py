"""A generated module as its users meet it."""

import ast
import dataclasses
import doctest
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import fsolve

from derive.emit.python import module
from derive.theory.system import System
from tests.emit.python import awkward
from tests.emit.python.reference import built
from tests.support import CASES, PAPERS, ROOT, declaration

pytestmark = pytest.mark.filterwarnings("error")


def load(source):
    return built({path.stem: path for path in (*PAPERS, *CASES)}.get(source, source))[2]


def test_a_solver_reaches_the_closed_form_equilibrium():
    m = load("peng2008")
    p = m.Parameters(tau=3.0)
    path = solve_ivp(m.rhs, (0, 200), m.initial_state(p), args=(p,), jac=m.jacobian, method="LSODA", rtol=1e-10)
    unfished, fished = m.closed_form_equilibria(p)
    assert path.y[:, -1] == pytest.approx(fished, rel=1e-7)
    assert m.is_stable(0, fished, p) and not m.is_stable(0, unfished, p)


def test_it_imports_only_numpy_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(built(awkward.OPEN_FUNCTIONS)[1])))
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}


def test_constant_entries_broadcast_and_integers_work():
    m = load(awkward.CONSTANT)
    p, grid = m.Parameters(), np.arange(24).reshape(2, 3, 4)
    assert m.jacobian(0, grid, p).shape == (2, 2, 3, 4)
    assert (m.jacobian(0, grid, p)[1, 0] == 2).all()
    assert m.rhs(0, [3, 4], p).tolist() == m.rhs(t=0, y=np.array([3, 4]), p=p).tolist() == [1.0, 6.0]
    assert m.rhs(np.zeros(5), [3, 4], p).shape == m.rhs(0, [np.ones(5), 4], p).shape == (2, 5)
    assert m.rhs(0, np.empty((2, 0)), p).shape == (2, 0)
    with pytest.raises(ValueError, match="length 2, not 3"):
        m.jacobian(0, np.ones(3), p)


def test_arrays_of_parameters_broadcast_across_blocks():
    m = load("dubey2014")
    taxes, grid = np.linspace(0, 5, 7), np.random.default_rng(0).uniform(1, 50, (3, 5000, 1))
    found = m.jacobian(0.0, grid, m.Parameters(tau=taxes))
    assert found.shape == (3, 3, 5000, 7)
    for i, k in ((0, 0), (4681, 0), (4681, 1), (4999, 6)):
        assert found[..., i, k] == pytest.approx(m.jacobian(0.0, grid[:, i, 0], m.Parameters(tau=taxes[k])), rel=1e-13)
    assert m.rhs(0, [1, 2, 3], m.Parameters(tau=taxes)).shape == (3, 7)


@pytest.mark.parametrize(
    ("rate", "x", "wanted"),
    [
        ("1/x", 0.0, np.inf),
        ("log(x)", -1.0, np.nan),
        ("log(x)", 0.0, -np.inf),
        ("x^1.5", -1.0, np.nan),
        ("abs(x^1.5 - 1)", -1.0, np.nan),
        ("exp(x^0.25)*log(2)", -1.0, np.nan),
        ("max(x^1.5, 1)", -1.0, np.nan),
        ("exp(x)", 1000.0, np.inf),
        ("x^3", -1e200, -np.inf),
        ("x^(2/3)", -8.0, 4.0),
        ("x^(-1/5)", -32.0, -0.5),
    ],
)
def test_outside_the_domain_there_is_no_exception_and_no_complex_number(rate, x, wanted):
    m = load(f'real = ["x"]\n[states]\nx = "{rate} + t"')
    for y in (np.array([x]), np.array([[x]])):
        np.testing.assert_allclose(m.rhs(0.0, y, m.Parameters()).ravel(), [wanted])


def test_linear_algebra_gives_nan_only_where_the_jacobian_has_no_value():
    m = load("peng2008")
    y = np.array([[500.0, -1.0], [100.0, 100.0]])
    for function in (m.eigenvalues, m.equilibrium_sensitivities, m.branch_test, m.hurwitz_determinants):
        found = function(0, y, m.Parameters())
        assert np.isfinite(found[..., 0]).all() and np.isnan(found[..., 1]).all()


FORMULAS = """
[states]
x = "c - b*x"
[parameters]
c = "b + z"
b = "2*a"
a = 1
z = {}
[scenarios.turned]
a = "b/2"
b = 8
z = "sqrt(a)"
[initial]
x = "a/4"
"""


def test_defaults_that_are_formulas_follow():
    m = load(FORMULAS)
    assert m.Parameters(a=3, z=1).c == 7
    assert m.Parameters(a=3, b=1, z=1).c == 2
    assert dataclasses.replace(m.Parameters(z=1), a=np.array([1, 2])).c.tolist() == [3, 5]
    assert dataclasses.replace(m.Parameters(b=5), a=2, z=1).c == 6
    assert (m.SCENARIOS["turned"].c, dataclasses.replace(m.SCENARIOS["turned"], b=18).c) == (10, 21)
    assert m.initial_state(m.SCENARIOS["turned"], "turned").tolist() == [1]


def test_a_missing_value_is_an_error_only_where_it_is_needed():
    m = load(FORMULAS)
    assert m.jacobian(0, [1], m.Parameters()).tolist() == [[-2]]
    for y in ([1], np.ones((1, 3))):
        with pytest.raises(m.MissingParameter, match=r"c has no value.*c, z"):
            m.rhs(0, y, m.Parameters())
    m = load("golden_rule")
    p = m.Parameters(F=np.sqrt, h=1)
    assert m.rhs(0, [9], p).tolist() == [2]
    with pytest.raises(m.MissingParameter, match="dF_dx has no value"):
        m.jacobian(0, [9], p)


def test_bad_parameters_are_refused():
    m = load("peng2008")
    with pytest.raises(ValueError, match="positive K"):
        m.Parameters(K=[1, -1])
    with pytest.raises(TypeError, match="r must be a real number"):
        m.Parameters(r="fast")
    with pytest.raises(TypeError, match="Parameters"):
        m.rhs(0, [1, 1], {"r": 1})
    with pytest.raises(ValueError, match="needs costate"):
        m.hamiltonian(0, [1, 1], None, [1], m.Parameters())


def test_keywords_get_an_underscore():
    m = load(awkward.NAMES)
    assert m.STATES == ("y", "p", "t", "lambda")
    assert m.Parameters(None_=4, np=1, self=2).class_ == 8


def test_points_that_exist_for_some_parameters_only():
    m = load("manna2014")
    extinct, alive = m.closed_form_equilibria(m.Parameters(E=[60, 400]))
    np.testing.assert_allclose([extinct[0], alive[0]], [[0, 0], [5 * 0.8**3, np.nan]])
    assert m.msy_points(m.Parameters()) == [pytest.approx({"x": 40 / 27, "E": 100})]
    assert m.msy_points(m.Parameters(E_max=99)) == []


@pytest.mark.parametrize(
    ("name", "scenario"),
    [("dubey2014", "default"), ("dubey2014", "set27_corrected"), ("lorenz", "default"), ("five_equilibria", "default")],
)
def test_closed_forms_lose_no_equilibrium(name, scenario):
    from derive.numeric.equilibria import equilibria
    from derive.theory.setting import Setting

    m, setting = load(name), Setting(System(declaration(name)), scenario)
    wanted = sorted(list(point.state.values()) for point in equilibria(setting))
    found = sorted(y.tolist() for y in m.closed_form_equilibria(m.SCENARIOS[scenario]))
    np.testing.assert_allclose(found, wanted, rtol=1e-9)


def test_a_double_root_is_listed_once():
    m = load("ibrahim2020_depensation")
    np.testing.assert_allclose(m.closed_form_equilibria(m.SCENARIOS["fig9"]), [[0], [550_000]])
    m = load('real = ["x"]\nparameters = ["a", "b"]\n[states]\nx = "a*x - x^3 - b"')
    root = np.array([0.1, 0.3, 0.7, 1.1, 123.4])
    found = np.array(m.closed_form_equilibria(m.Parameters(a=3 * root**2, b=2 * root**3)))[:, 0]
    np.testing.assert_allclose([column[~np.isnan(column)] for column in found.T], np.outer(root, [1, -2]), rtol=1e-7)


def test_a_clipped_control_matches_the_engines_own_path():
    from derive.numeric.optimal import optimize
    from derive.theory.setting import Setting

    model, _, m = built(ROOT / "derive" / "papers" / "ibrahim2020_compensation.toml")
    p, start = m.Parameters(), m.initial_state(m.Parameters())
    mesh = np.linspace(0, m.horizon(p), 51)
    found = solve_bvp(*m.boundary_value_problem(start, p), mesh, np.outer([*start, 0], np.ones(51)), tol=1e-5)
    assert found.y[0, -1] == pytest.approx(optimize(Setting(model)).at(mesh[-1])[model.states[0]], rel=1e-6)


def test_a_closed_form_that_fails_at_zero_says_so():
    m = load('[states]\nx = "1 - a*x^2 - x"\n[parameters]\na = 0')
    with pytest.warns(UserWarning, match="a = 0"):
        m.closed_form_equilibria(m.Parameters())


def test_the_hopf_point_of_lorenz():
    m = load(
        'real = ["x", "y"]\n[states]\nx = "10*(y - x)"\ny = "x*(r - z) - y"\nz = "x*y - 8*z/3"\n'
        '[parameters]\nr = "470/19"'
    )
    p, side = m.Parameters(), np.sqrt(8 / 3 * (470 / 19 - 1))
    y = [side, side, p.r - 1]
    assert m.hopf_test(0, y, p) == pytest.approx(0, abs=1e-9)
    assert m.hopf_frequency(0, y, p) == pytest.approx(np.sqrt(8 / 3 * (10 + p.r)))
    assert m.first_lyapunov_coefficient(0, y, p) == pytest.approx(0.0002655189726)
    near = m.Parameters(r=p.r + np.array([-1e-4, 1e-4]))
    growth = m.eigenvalues(0, m.closed_form_equilibria(near)[-1], near)[0].real
    assert m.crossing_speeds(0, y, p) == pytest.approx(np.diff(growth) / 2e-4, rel=1e-6)


def test_a_hopf_point_within_a_level_set():
    """The normal form has Re(c1)/omega = -2/3 for a unit eigenvector. The third state makes that vector longer."""
    dx = "mu*x - 3*y - x*(x^2 + y^2)"
    states = f'x = "{dx}"\ny = "3*x + mu*y - y*(x^2 + y^2)"\nz = "-2*({dx})"'
    m = load(f'real = ["x", "y", "z", "mu"]\n[states]\n{states}\n[parameters]\nmu = 0')
    p, y = m.Parameters(), [0, 0, 1]
    assert m.first_lyapunov_coefficient(0, y, p) == pytest.approx(-2 / 3 / 3)
    assert m.crossing_speeds(0, y, p) == pytest.approx([1])


def test_conditions_lead_a_root_finder_to_the_closed_form():
    m = load("peng2008")
    p = m.Parameters(a=0.3)
    (point,) = m.msy_points(p)
    assert fsolve(lambda y: m.msy_conditions(0, y, p), [350, 2000]) == pytest.approx([point["x"], point["E"]])


def solved(m, p, initial, mesh, guess, **options):
    found = solve_bvp(
        *m.boundary_value_problem(initial, p, **options), mesh, np.outer(guess, np.ones(len(mesh))), tol=1e-7
    )
    assert found.success
    return found


def test_the_regulator_follows_its_hyperbolic_cosine():
    m = load("long_regulator")
    found = solved(m, m.Parameters(), [1], np.linspace(0, 5, 11), [0, 0])
    assert found.y[0] == pytest.approx(np.cosh(5 - found.x) / np.cosh(5), abs=1e-7)


def test_an_infinite_horizon_ends_at_the_optimal_equilibrium():
    """With risk aversion equal to the capital share, consumption is a fixed multiple of capital."""
    m = load("ramsey")
    p = m.Parameters()
    (rest,) = m.optimal_equilibria(p)
    with pytest.raises(ValueError, match="infinite"):
        m.boundary_value_problem([4], p)
    found = solved(m, p, [4], np.linspace(0, 100, 41), [rest["k"], rest["costate(k)"]], final=[rest["k"]])
    assert m.optimal_control(0, [4], found.y[1:, 0], p) == pytest.approx(4 * (0.09 / 0.3 - 0.05), rel=1e-6)


def test_a_free_horizon_is_the_unknown_parameter():
    """The least integral of 1 + u^2/4 that gets from 0 to 3 takes u = 2, and so T = 3/2."""
    control = 'variables = { u = ["-oo", "oo"] }\nminimize = "1 + u^2/4"\nhorizon = "free"\nfinal = { x = 3 }'
    m = load(f'real = ["x"]\n[states]\nx = "u"\n[control]\n{control}')
    found = solve_bvp(*m.boundary_value_problem([0], m.Parameters()), np.linspace(0, 1, 5), -np.ones((2, 5)) / 2, p=[1])
    assert found.p == pytest.approx([1.5], rel=1e-4)


HOSTILE = [
    '"""\nraise SystemExit\n"""',
    "\\",
    'a"',
    "\\N{x} \r\x0c\u2028 raise SystemExit",
    "\n>>> 1/0",
    "{{ 1/0 }} 漁業 🐟" * 20,
]


@pytest.mark.parametrize("text", HOSTILE)
def test_text_stays_text(text):
    quoted = json.dumps(text, ensure_ascii=False)
    state, parameter = (f"{{ {entry}, about = {quoted} }}" for entry in ('rate = "-a*x"', "value = 1"))
    source = f"title = {quoted}\nsource = {quoted}\n[states]\nx = {state}\n"
    model = declaration(f"{source}[parameters]\na = {parameter}\n[scenarios.{quoted}]\na = 2")
    for variant in (model, dataclasses.replace(model, title="", name=text)):
        code, names = module(System(variant)), {"__name__": "__main__"}
        exec(code.encode(), names)
        assert [p.a for p in names["SCENARIOS"].values()] == [1, 2]
        assert list(names["SCENARIOS"]) == list(model.scenarios)
        assert not doctest.DocTestParser().get_examples(names["__doc__"] + names["Parameters"].__doc__)


def test_the_text_is_the_same_under_any_hash_seed_and_after_other_work():
    sources = [awkward.OPEN_FUNCTIONS, awkward.KINKS, awkward.CLOSED_EPIDEMIC, awkward.TWO_LINEAR_CONTROLS]
    script = "import json, sys; from tests.emit.python.reference import built\n"
    script += "print(json.dumps([built(source)[1] for source in sys.argv[1:]]))"
    for seed in ("1", "2"):
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        done = subprocess.run(
            [sys.executable, "-c", script, *sources], cwd=ROOT, env=environment, capture_output=True, check=True
        )
        assert json.loads(done.stdout) == [built(source)[1] for source in sources]
