from random import Random

import pytest
import sympy as sp

from derive.algebra.forms import essential, factored, is_excluded
from derive.algebra.logic import SIGNS, Relation
from derive.algebra.region import Region

a, b, k, x = sp.symbols("a b k x", positive=True)
FORMULAS = [
    sp.S.Zero,
    -a * b,
    (a - b) / x,
    a / (b - x),
    (a - b) ** 2 * (x - 1) / (a - 2),
    (a - b) ** 3 / (x - a) ** 2,
    a * x * sp.log(k / x) - b * x * sp.log(k / x) ** 2 + 1,
    sp.log(a) * b - b * sp.log(x) + sp.log(k),
    (a / b) ** (1 / (k + 1)) * a - x,
    sp.sqrt(a * x) - b * sp.exp(k - x),
]


def points():
    random = Random(0)
    return [{s: sp.Rational(random.randint(1, 5), 2) for s in (a, b, k, x)} for _ in range(15)]


@pytest.mark.parametrize("expr", FORMULAS)
def test_short_forms_keep_values_and_truth(expr):
    for point in points():
        if (value := expr.subs(point)).is_finite:
            assert float(factored(expr).subs(point)) == pytest.approx(float(value))
            for sign, allowed in SIGNS.items():
                short = essential(Relation(expr, sign), Region())
                said = short is None or sp.sign(short.gap.subs(point).doit()) in SIGNS[short.sign]
                assert said == (sp.sign(value) in allowed)


def test_a_logarithm_of_a_quotient_stays_whole():
    assert factored(FORMULAS[6]).atoms(sp.log) == {sp.log(k / x)}


def test_exclusion_is_a_proof():
    known = Region().where(Relation(a * k, ">", b * k + x))
    assert is_excluded(Relation(a, "<", b), known) and not is_excluded(Relation(a, "<", b + x * 1000), known)
