"""Each public name and method, against results that are known by hand."""

import json
import re

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import derive
from tests.support import PAPERS, ROOT


def same(first, second):
    return sp.cancel(first - second) == 0


def symbols(model, names):
    return [model.symbols[name] for name in names.split()]


@pytest.fixture(scope="module")
def regulator():
    control = {"variables": {"u": ["-oo", "oo"]}, "minimize": "x^2 + u^2", "horizon": 1}
    return derive.declare(states={"x": "u"}, real=["x"], initial={"x": 1}, control=control)


def test_the_manual_lists_the_public_names():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    members = [name for name in dir(derive.Model) if not name.startswith("_")]
    assert [name for name in (*derive.__all__, *members) if not re.search(rf"`{name}[`(]", manual)] == []
    assert all(callable(getattr(derive, name)) for name in dir(derive))
    with pytest.raises(AttributeError):
        _ = derive.System


def test_bundled_models_load_by_name():
    assert list(derive.bundled()) == [path.stem for path in PAPERS]
    assert isinstance(model := derive.load("logistic_quota"), derive.Model)
    assert model.name == "logistic_quota"


def test_attributes(fishery):
    x, r, K, q, E = symbols(fishery, "x r K q E")
    assert fishery.name == "fishery"
    assert fishery.states == (x,) and x.is_positive
    assert [symbol.name for symbol in fishery.parameters] == ["r", "K", "q", "E", "p", "c"]
    assert "t" in fishery.symbols and "heavy" in fishery.scenarios
    assert same(fishery.rates[x], r * x * (1 - x / K) - q * E * x)


def test_jacobian():
    model = derive.declare(states={"x": "a*x - x*y", "y": "x*y^2 - y"}, parameters=["a"])
    x, y, a = symbols(model, "x y a")
    assert (model.jacobian() - sp.Matrix([[a - y, -x], [y**2, 2 * x * y - 1]])).expand().is_zero_matrix


def test_formula(fishery):
    x, r, K, q, E = symbols(fishery, "x r K q E")
    assert same(fishery.formula("h", at="msy"), r * K / 4)
    assert same(fishery.formula(x, at=["equilibrium"], given=sp.Eq(E, r / (4 * q))), 3 * K / 4)
    stable = fishery.formula("trace() < 0")
    assert stable.subs({r: 1, K: 1, q: 1, E: 0.5, x: 0.3}) and not stable.subs({r: 1, K: 1, q: 1, E: 0.5, x: 0.2})


def test_formula_under_a_scenario(fishery):
    assert float(fishery.formula("h", at="equilibrium", scenario="heavy")) == pytest.approx(0.01 * 70 * 30)


def test_a_formula_that_differs_between_branches_is_a_set():
    model = derive.declare(states={"x": "(x - a)*(x - b)"}, parameters=["a", "b"])
    assert set(model.formula("x", at="equilibrium").args) == set(symbols(model, "a b"))


def test_a_result_can_be_passed_back(fishery):
    assert fishery.check(sp.Eq(sp.Symbol("E"), fishery.formula("E", at="mey")), at="mey").verdict == "proved"


def test_solve(fishery):
    x, r, K, q, E, p, c = symbols(fishery, "x r K q E p c")
    (point,) = fishery.solve("bionomic")
    assert isinstance(point, derive.ClosedForm) and point.roots == point.equations == ()
    assert same(point.values[x], c / (p * q))
    assert same(point.values[E].subs(x, point.values[x]), r / q * (1 - c / (p * q * K)))
    for cost, exists in ((1, True), (3, False)):
        assert bool(sp.And(*point.conditions).subs({r: 1, K: 2, q: 1, p: 1, c: cost})) is exists


def test_solve_with_no_formula_and_with_no_point():
    model = derive.declare(states={"x": "a - x - x^5"}, parameters=["a"])
    (point,) = model.solve("equilibrium")
    x, a = symbols(model, "x a")
    assert point.roots == (x,) and point.equations[0].lhs.subs({x: 2, a: 34}) == 0
    assert derive.declare(states={"x": "1 + x"}).solve("equilibrium") == ()


def test_derivation(fishery):
    x, r, K, q, E = symbols(fishery, "x r K q E")
    derivation = fishery.derivation()
    assert {"model", "equilibria", "harvest"} <= set(derivation.sections)
    stocks = [f.rhs for f in derivation["equilibria"].formulas if isinstance(f, sp.Eq) and f.lhs == x]
    assert any(same(stock, K * (1 - q * E / r)) for stock in stocks)


def test_check_gives_a_witness_and_a_repair(fishery):
    verdict = fishery.check("x == K*(1 + q*E/r)", at="equilibrium")
    assert isinstance(verdict, derive.Verdict) and verdict.verdict == "refuted"
    assert not verdict and not verdict.holds and not verdict.passed
    x, r, K, q, E = (float(sp.Rational(verdict.witness[name])) for name in ("x", "r", "K", "q", "E"))
    assert x == pytest.approx(K * (1 - q * E / r))
    assert fishery.check(verdict.repairs[0].text, at="equilibrium")


def test_check_takes_every_kind_of_claim(fishery):
    assert fishery.check(point={"x": "30.0"}, at="equilibrium", scenario="heavy").holds
    assert not fishery.check(point={"x": 30.2}, at="equilibrium", scenario="heavy").holds
    assert fishery.check("x == 30.2", at="equilibrium", scenario="heavy", tolerance=0.01).holds
    solution = {"x": "K/(1 + C*exp(-r*t))"}
    assert fishery.check(solution=solution, given="E == 0", symbols=["C"]).verdict == "proved"


def test_a_refuted_correction_is_still_there(fishery):
    verdict = fishery.check("h == r*K", at="msy", expect="refuted", corrected={"check": "h == r*K/3"})
    assert verdict.corrected and verdict.corrected.verdict == "refuted"
    assert not verdict.passed and verdict.as_json()["corrected"]["verdict"] == "refuted"


def test_verify(fishery):
    verdicts = fishery.verify()
    assert isinstance(verdicts, derive.Verdicts) and verdicts and verdicts.passed
    assert [verdict.verdict for verdict in verdicts] == ["proved", "refuted"]
    assert len(verdicts) == 2 and verdicts[-1] is verdicts["yield"] and verdicts[:1] == (verdicts["stock"],)
    assert "yield" in verdicts and "rent" not in verdicts
    assert verdicts["yield"].corrected.verdict == "proved"
    assert json.loads(json.dumps(verdicts.as_json()))["claims"][1]["passed"] is True


def test_verdicts_are_false_if_one_fails():
    assert not derive.declare(states={"x": "-x"}, claims=[{"ref": "1", "check": "dot(x) > 0"}]).verify()
    assert derive.declare(states={"x": "-x"}).verify()


@pytest.mark.parametrize(
    ("scenario", "values", "stock"),
    [("default", {}, 60), ("heavy", {}, 30), ("heavy", {"K": 10}, 3), ("default", {sp.Symbol("E"): "r/(4*q)"}, 75)],
)
def test_equilibria(fishery, scenario, values, stock):
    extinct, fished = fishery.equilibria(scenario, values)
    assert (extinct.stable, fished.stable) == (False, True)
    assert fished.state == pytest.approx({"x": stock})


def test_simulate(fishery):
    path = fishery.simulate("5/r", values={"x": 20})
    assert path.reached == 5
    assert path["x"] == pytest.approx(60 / (1 + 2 * np.exp(-0.6 * path.times)), rel=1e-8)


def test_bifurcate(fishery):
    (point,) = fishery.bifurcate("E", 1, "2*r/q").points
    assert (point.kind, point.value) == ("branch", pytest.approx(100))


def test_yield_curve(fishery):
    efforts = {point.kind: point.effort for point in fishery.yield_curve().points}
    assert efforts == pytest.approx({"mey": 40, "msy": 50, "bionomic": 80})


def test_optimize(regulator):
    pytest.importorskip("casadi")
    path = regulator.optimize(values={"x": 2})
    assert path.objective == pytest.approx(4 * np.tanh(1))
    assert path.at(1)[regulator.symbols["x"]] == pytest.approx(2 / np.cosh(1))
    assert derive.plot(path).axes


def test_figures(fishery):
    results = (fishery.simulate(5), fishery.bifurcate("E", 1, 200), fishery.yield_curve())
    for figure in (*map(derive.plot, results), fishery.phase_portrait()):
        assert isinstance(figure, Figure) and figure.axes[0].lines
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_python(fishery, tmp_path, monkeypatch):
    (tmp_path / "fishery_from_the_api.py").write_text(fishery.python(), encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    module = __import__("fishery_from_the_api")
    assert module.rhs(0, [10.0], module.Parameters()) == pytest.approx([5])


def test_latex(fishery):
    assert r"\begin{document}" in fishery.latex()
    assert fishery.latex("r*K/4") == fishery.latex(fishery.formula("h", at="msy")) == r"\frac{r K}{4}"
    assert fishery.latex(sp.Matrix([[1, 2], [3, 4]])) == r"\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}"


def test_report(fishery, tmp_path):
    path = fishery.report(tmp_path / "out")
    assert path == tmp_path / "out" / "fishery.tex"
    assert "refuted" in path.read_text(encoding="utf-8")
