import mpmath
import pytest
import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Relation
from derive.algebra.limits import SignNeeded, limit

x, a, b = sp.symbols("x a b", positive=True)
ORDERED = Region(conditions=(Relation(a, ">", b),))


@pytest.mark.parametrize(
    ("expr", "target"),
    [
        ((1 + a / x) ** (b * x), sp.oo),
        (sp.sqrt(x**2 + a * x) - x, sp.oo),
        (x**b / (1 + x**a), sp.oo),
        (sp.log(sp.exp(a * x) + sp.exp(b * x)) / x, sp.oo),
        (sp.log(x + a) / sp.log(x**b + 1), sp.oo),
        (sp.sin(x) / x + sp.tanh(a * x), sp.oo),
        (sp.Max(a - 1 / x, b), sp.oo),
        (x ** (a * x), 0),
        ((sp.tan(a * x) - sp.sin(a * x)) / x**3, 0),
        ((a**x - 1) / x, 0),
        (((a**x + b**x) / 2) ** (1 / x), 0),
        ((sp.exp(-a * b) - sp.exp(-x * b)) / (x - a), a),
    ],
)
def test_against_a_nearby_value(expr, target):
    context = ORDERED.where(Relation(a, ">", sp.S.One), Relation(b, ">", sp.S.One))
    found = limit(expr, x, sp.S(target), context, positive=True).subs({a: 3, b: 2})
    with mpmath.workdps(200):
        near = mpmath.mpf(10) ** 30 if target is sp.oo else int(sp.S(target).subs(a, 3)) + mpmath.mpf(10) ** -30
        assert float(sp.lambdify([x, a, b], expr, "mpmath")(near, mpmath.mpf(3), mpmath.mpf(2))) == pytest.approx(
            float(found), abs=1e-12
        )


def test_an_infinite_limit_has_its_sign():
    assert limit(sp.exp(b * x) - sp.exp(a * x) / x**9, x, sp.oo, ORDERED, True) is -sp.oo


def test_an_unknown_sign_is_asked_for():
    with pytest.raises(SignNeeded) as caught:
        limit(sp.exp((a - b) * x), x, sp.oo, Region(), True)
    assert caught.value.expr in (a - b, b - a)


@pytest.mark.parametrize(
    ("expr", "target", "error"),
    [(sp.sin(x), sp.oo, Unsupported), (sp.Abs(x - 1) / (x - 1), 1, Undefined), (1 / (x - 1), 1, Undefined)],
)
def test_no_limit(expr, target, error):
    with pytest.raises(error):
        limit(expr, x, sp.S(target), Region(), True)
