import pytest
import sympy as sp

from derive.theory.conservation import assumed_total, level_set
from tests.invented import food_chain, invent
from tests.support import system

ENZYME = {"S": "b*C - a*S*E", "E": "(b + c)*C - a*S*E", "C": "a*S*E - (b + c)*C", "P": "c*C"}


@pytest.mark.parametrize(
    ("rates", "count"),
    [
        (ENZYME, 2),
        ({"A": "2*b*D - 2*a*A^2", "D": "a*A^2 - b*D"}, 1),
        ({"x": "k*(y - x)/v", "y": "k*(x - y)/w"}, 1),
        ({"x": "-min(x, c) + y", "y": "min(x, c) - y"}, 1),
        ({"x": "max(0, x - 100) - y", "y": "y - max(0, x - 101)"}, 0),
        ({"x": "sqrt(1 - x - y)*x - y", "y": "y - x*sqrt(1 - x - y)"}, 1),
        ({"S": "m*(S + I) - b*S*I/(S + I) - m*S", "I": "b*S*I/(S + I) - m*I"}, 1),
        ({"S": "m - b*S*I - m*S", "I": "b*S*I - m*I"}, 0),
        ({"x": "sin(t)*y", "y": "-y"}, 0),
        ({"x": "0", "y": "x - y"}, 1),
        (food_chain(6), 0),
    ],
)
def test_every_law_is_found_and_is_one(rates, count):
    model = invent(**rates)
    level = level_set(model)
    assert len(level.laws) == len(level.totals) == len(model.states) - len(level.states) == count
    for law in (*level.laws, *level.totals.values()):
        assert sp.simplify(sum(law.diff(x) * model.rate(x) for x in model.states)) == 0


def test_laws_are_named_as_a_chemist_would():
    model = invent(**ENZYME)
    substrate, enzyme, bound, product = model.states
    assert set(level_set(model).laws) == {enzyme + bound, substrate + bound + product}


def test_the_plain_total_is_kept_beside_a_weighted_one():
    model = system("sidarthe")
    values = {p: sp.Rational(at + 3, 37) for at, p in enumerate(model.parameters)}
    assert sum(model.states) in level_set(model).laws and sum(model.states) in level_set(model, values).laws


def test_the_level_set_drops_one_zero_eigenvalue_for_each_law():
    model, z = invent(**ENZYME), sp.Dummy()
    whole, within = sp.Matrix(model.rates).jacobian(model.states), sp.Matrix(level_set(model).jacobian)
    assert sp.expand((z * sp.eye(4) - whole).det() - z**2 * (z * sp.eye(2) - within).det()) == 0


def test_an_assumption_can_give_a_total():
    model = invent(assume=["x == N - y"], x="y - x", y="x - y")
    assert assumed_total(model, sum(model.states)) == model.symbols["N"]
