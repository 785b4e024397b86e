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
