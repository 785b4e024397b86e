import numpy as np
import pytest

from derive.algebra.expr.traversal import without_real_roots
from derive.numeric.compiled import Linearisation, compiled, pointwise
from derive.read.formula import read_formula
from derive.read.schema import scope_of
from derive.theory.lowering import Lowering
from tests.expressions import EXPRESSIONS, MODEL
from tests.support import system

SYSTEM = system(MODEL)
VARIABLES = (*map(SYSTEM.symbols.get, "xvab"), SYSTEM.time)
POINT = (-0.7, 1.3, 0.4, 2.1, 0.9)
TEXTS = [text for text in EXPRESSIONS if "F" not in text and "G" not in text]


def lowered(text):
    return Lowering(SYSTEM).expr(read_formula(text, scope_of(SYSTEM.declaration)))


@pytest.mark.parametrize("text", TEXTS)
def test_values_are_sympys_and_slopes_are_differences(text):
    expr = lowered(text)
    expected = float(without_real_roots(expr).subs(dict(zip(VARIABLES, POINT, strict=True))))
    function = compiled([expr], VARIABLES)
    assert function(*POINT)[0] == pytest.approx(expected, rel=1e-12)
    assert pointwise([expr], VARIABLES)(*POINT)[0] == pytest.approx(expected, rel=1e-12)

    linearisation = Linearisation([expr], VARIABLES[:2]).given(dict(zip(VARIABLES[2:], POINT[2:], strict=True)))
    values, slopes = linearisation(np.array([POINT[:2]] * 3))
    steps = 1e-6 * np.eye(5)[:2]
    differences = [(function(*(POINT + step)) - function(*(POINT - step)))[0] / 2e-6 for step in steps]
    assert values == pytest.approx(np.full((3, 1), expected), rel=1e-12)
    assert slopes[2, 0] == pytest.approx(differences, rel=1e-6, abs=1e-8 * abs(expected))


def test_outside_the_domain_there_is_no_value():
    expr = lowered("log(x) + v")
    assert np.isnan(compiled([expr], VARIABLES)(*POINT)).all() and pointwise([expr], VARIABLES)(*POINT) is None


def test_a_linearisation_may_have_no_rows():
    values, slopes = Linearisation([], VARIABLES[:2]).given({})(np.ones(2))
    assert values.shape == (0,) and slopes.shape == (0, 2)
