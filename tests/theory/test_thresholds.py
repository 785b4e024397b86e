import pytest
import sympy as sp

from derive.numeric.continuation import bifurcate
from derive.theory.setting import Setting
from derive.theory.thresholds import hopf_conditions, thresholds, varied_parameters
from tests.support import system


@pytest.mark.parametrize("n", range(2, 8))
@pytest.mark.parametrize("square", [3, -3])
def test_the_hopf_conditions_tell_a_neutral_saddle_by_its_sign(n, square):
    z = sp.Symbol("z")
    polynomial = sp.Poly((z**2 + square) * sp.prod(z + k for k in range(1, n - 1)), z)
    assert hopf_conditions(polynomial.all_coeffs()) == (0, square)
    assert hopf_conditions((polynomial + z).all_coeffs())[0] != 0


@pytest.mark.parametrize(
    ("name", "high", "kinds"),
    [
        ("rosenzweig_macarthur", 1, ["branch", "hopf"]),
        ("lorenz", 30, ["branch", "hopf", "hopf"]),
        ("harvested_prey", 1, ["branch", "branch", "hopf"]),
        ("ibrahim2020_depensation", 2e6, ["fold"]),
    ],
)
def test_the_formulas_agree_with_continuation(name, high, kinds):
    model = system(name)
    (parameter,), setting = varied_parameters(model), Setting(model)
    points, found = bifurcate(setting, parameter, 0, high).points, thresholds(model, parameter)
    assert sorted(one.kind for one in found) == kinds
    for one in found:
        place = [float(e) for e in setting.numbers(one.value, *one.state.values())]
        (point,) = (p for p in points if [p.value, *p.state.values()] == pytest.approx(place, rel=1e-9))
        assert point.kind == one.kind
        if one.kind == "hopf":
            formulas = [one.squared_frequency, one.crossing, *([one.lyapunov] if len(model.states) == 2 else [])]
            numbers = [point.frequency**2, point.crossing, point.lyapunov][: len(formulas)]
            assert [float(e) for e in setting.numbers(*formulas)] == pytest.approx(numbers, rel=1e-7)


def test_a_conserved_total_enters_the_threshold():
    model = system('parameters = ["b"]\n[states]\nS = "R - b*S*I"\nI = "b*S*I - 2*I"\nR = "2*I - R"')
    (one,) = thresholds(model, model.symbols["b"])
    assert (one.kind, one.value * one.state[model.states[0]]) == ("branch", 2)
