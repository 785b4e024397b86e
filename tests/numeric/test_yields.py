import numpy as np
import pytest

from derive.model.faults import ModelError
from derive.numeric.yields import yield_curve
from derive.theory.setting import Setting
from tests.support import system

STOCK = '[states]\nx = "x*(1 - x/100) - E*x/100"\n'
HARVEST = '[harvest]\neffort = "E"\ncatch = "E*x/100"\nrent = "10*E*x/100 - c*E"\n'


@pytest.mark.parametrize(
    "middle",
    [
        "[parameters]\nc = 2\nE = 7\n",
        'E = "E*(x/10 - c)"\n[parameters]\nc = 2\n',
        '[parameters]\nc = 2\n[control]\nvariables = { E = [0, 10] }\nmaximize = "E*x"\n',
    ],
    ids=["parameter", "state", "control"],
)
def test_the_gordon_schaefer_curve(middle):
    found = yield_curve(Setting(system(STOCK + middle + HARVEST)))
    assert {point.kind: point.effort for point in found.points} == pytest.approx({"msy": 50, "mey": 40, "bionomic": 80})
    (branch,) = found.branches
    assert branch.stable and branch.values[[0, -1]] == pytest.approx([0, 100])
    np.testing.assert_allclose(branch.catch, branch.values * (1 - branch.values / 100), atol=1e-9)
    np.testing.assert_allclose(branch.rent, 10 * branch.catch - 2 * branch.values, atol=1e-9)
    assert [row[-2] for row in found.table()[1][3:]] == found.as_json()["branches"][0]["catch"]


def test_under_depensation_the_curve_turns_back():
    found = yield_curve(Setting(system("ibrahim2020_depensation")))
    assert {branch.stable for branch in found.branches} == {True, False}
    assert max(branch.values.max() for branch in found.branches) == pytest.approx(1597500)
    assert found.points[0].catch == pytest.approx(max(branch.catch.max() for branch in found.branches), rel=1e-3)


def test_a_rent_without_values_is_left_out():
    found = yield_curve(Setting(system('parameters = ["E", "c"]\n' + STOCK + HARVEST)))
    assert [point.kind for point in found.points] == ["msy"]
    assert "no value for c" in str(found)


def test_a_model_without_a_harvest_is_refused():
    with pytest.raises(ModelError, match="harvest"):
        yield_curve(Setting(system("lorenz")))


def curve(states, catch="E*x", head=""):
    return yield_curve(
        Setting(
            system(f'{head}\nparameters = ["E"]\nstates = {{ {states} }}\n[harvest]\neffort = "E"\ncatch = "{catch}"')
        )
    )


def maxima(found):
    return [
        (point.corner, point.stable, pytest.approx((point.effort, point.catch), rel=1e-6)) for point in found.points
    ]


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ("1/4", ("branch", True, (3 / 4, 3 / 16))),
        ("0.51", (None, True, (1 / 2, 1 / 4))),
        ("0.8", (None, True, (1 / 2, 1 / 4))),
    ],
)
def test_the_catch_peaks_where_the_predator_dies_out_or_after_that(level, expected):
    # The predator holds x at the level until E = 1 - level. From there x = 1 - E.
    found = curve(f'x = "x*(1 - x - y - E)", y = "y*(x - {level})"')
    assert maxima(found) == [expected]
    assert ("y dies out" in str(found)) == (expected[0] == "branch")


def test_a_stable_curve_that_ends_at_a_hopf_point():
    # x = 1 - E is stable while E < 1/4, since the real part of the other eigenvalues is E - 1/4.
    found = curve('x = "x*(1 - x - E)", v = "(E - 1/4)*v - w", w = "v + (E - 1/4)*w"', head='real = ["v", "w"]')
    assert maxima(found) == [("hopf", True, (1 / 4, 3 / 16)), (None, False, (1 / 2, 1 / 4))]


def test_a_stable_curve_that_ends_at_a_fold():
    # E = x (1 - x) turns back at x = 1/2, where the catch (1 - x)/4 is still rising.
    assert maxima(curve('x = "x*(x*(1 - x) - E)"', "E/(4*x)")) == [("fold", True, (1 / 4, 1 / 8))]


def test_a_smooth_maximum_at_a_fold_is_listed_once():
    assert maxima(curve('x = "x*(1 - x) - E"', "E")) == [(None, True, (1 / 4, 1 / 4))]


def test_a_curve_that_leaves_the_assumptions():
    found = curve('x = "x*(1 - x - E)"', head='assume = ["x > 0.7"]')
    assert maxima(found) == [("assumption", True, (0.3, 0.21))]


def test_a_peak_at_a_kink_of_the_rates():
    found = curve('x = "x*(1 - x - E - 5*max(0, E - 0.3))"')
    assert maxima(found) == [("kink", True, (0.3, 0.21))]


def test_a_catch_that_only_rises_has_no_maximum():
    assert not curve('x = "1 - x - E*x"').points
