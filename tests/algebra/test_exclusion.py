from random import Random

import mpmath
import pytest
import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.functions import RealRoot
from derive.algebra.expr.logic import Relation
from derive.algebra.roots.exclusion import has_no_root_in
from derive.algebra.roots.intervals import INF, Interval, Ranges

x, y = sp.symbols("x y", real=True)
u = sp.Symbol("u", positive=True)
R = sp.Rational
FORMULAS = [
    *(f(x) for f in (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.Abs, sp.sqrt)),
    *(x**k for k in (2, 3, -1, -2, R(-1, 2), sp.pi)),
    x * sp.exp(-x) - x**2 / (1 + x),
    2**x + sp.Max(x, 1 - x) * sp.Min(x, 3) * sp.sign(x - 1),
    RealRoot(x, 3) ** 2 - RealRoot(x, 5),
]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_a_range_holds_every_value_that_mpmath_gives(formula):
    random = Random(0)
    exact = sp.lambdify(x, formula, [{"RealRoot": lambda a, n: mpmath.sign(a) * mpmath.root(abs(a), n)}, "mpmath"])
    for _ in range(150):
        low, inner, high = sorted(random.choice((-1, 1)) * 10 ** random.uniform(-3, 3) for _ in range(3))
        box = Interval(random.choice((low, low, inner, -INF)), random.choice((high, high, inner, INF)))
        with mpmath.workdps(60):
            value = exact(mpmath.mpf(inner))
        try:
            found = Ranges({x: box}, {})(formula)
        except Undefined:
            assert value.imag
        else:
            assert value.imag or found.low <= value <= found.high


@pytest.mark.parametrize(
    ("equations", "root"),
    [
        ([sp.exp(x) - 3 * x], {x: "0.6190612867"}),
        ([1 / (1 + sp.exp(2 - 4 * x)) - x], {x: "0.5"}),
        ([sp.cos(x) - y, sp.sin(y) - x], {x: "0.6948196907"}),
        ([sp.cos(x) - y - y**3, sp.sin(y) - x - sp.tanh(x)], {x: "0.3096", y: "0.6621"}),
        ([u * sp.log(10 / u) - u**2 / (1 + u**2)], {u: "8.9558"}),
    ],
)
def test_a_box_is_excluded_only_if_it_misses_the_root(equations, root):
    unknowns = sorted(sp.Tuple(*equations).free_symbols, key=str)
    start = [float(root.get(symbol, 0.7)) for symbol in unknowns]
    true = dict(zip(unknowns, sp.nsolve(equations, unknowns, start), strict=True))
    region = Region(equations=tuple(equations))

    def box(shift):
        return {s: (R(float(true[s])) + shift - R(1, 2000), R(float(true[s])) + shift + R(1, 2000)) for s in root}

    assert not has_no_root_in(region, box(0))
    assert has_no_root_in(region, box(R(1, 100)))


def test_a_root_on_the_edge_or_beside_a_pole_is_not_excluded():
    assert not has_no_root_in(Region(equations=(sp.exp(x) - 1 - 2 * x,)), {x: (R(0), R(1, 10))})
    assert not has_no_root_in(Region(equations=(sp.tan(x) - 1000 * x,)), {x: (R(3, 2), R(8, 5))})


def test_conditions_exclude_a_root():
    region = Region(equations=(sp.exp(x) - 3 * x, y - x**2))
    assert not has_no_root_in(region, {x: (R(0), R(1))})
    assert has_no_root_in(region.where(Relation(y, ">", R(1, 2))), {x: (R(0), R(1))})
