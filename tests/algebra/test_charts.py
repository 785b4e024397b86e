from itertools import islice, pairwise, product

import pytest
import sympy as sp
from flint import fmpq

from derive.algebra.exact.charts import charts
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import Relation, any_of
from derive.algebra.search.sampling import evolved

x, y, z = SYMBOLS = sp.symbols("x y z", real=True)


def is_on(chart, values):
    point = Point(chart, {symbol: fmpq(value) for symbol, value in values.items() if symbol not in chart.values})
    try:
        return point.lies_in(chart) and all(point.value(symbol) == values[symbol] for symbol in chart.values)
    except Undefined:
        return False


@pytest.mark.parametrize(
    "statement",
    [
        Relation(x * y, "==", z),
        Relation((x - y) * (x * z - 1), "=="),
        Relation((x - 1) * y, "==", (z - 2) * (x + 1)),
        Relation(sp.Abs(x - y), "==", z),
        Relation(sp.Max(x, y) * z, "==", x),
        any_of([Relation(x, "==", y), Relation(x * z, ">", y)]),
    ],
    ids=str,
)
def test_charts_hold_the_points_of_the_region_and_no_others(statement):
    pieces = charts(Region().where(statement))
    for numbers in product(range(-2, 3), repeat=3):
        values = dict(zip(SYMBOLS, numbers, strict=True))
        assert any(is_on(chart, values) for chart in pieces) == bool(sp.S(statement).subs(values).simplify()), values


def test_points_are_bred_in_a_region_that_draws_would_miss():
    names = sp.symbols("a:h", positive=True)
    steps = [Relation(b, sign, a * factor) for a, b in pairwise(names) for sign, factor in ((">", 3), ("<", 4))]
    (point,) = islice(evolved(Region(conditions=tuple(steps)), names, 40), 1)
    assert all(3 < point.values[b] / point.values[a] < 4 for a, b in pairwise(names))
