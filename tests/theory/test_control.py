"""The maximum principle in symbols, against formulas from the textbooks and against numbers."""

import numpy as np
import pytest
import sympy as sp

from derive.algebra.expr.logic import Relation, holds, truth
from derive.algebra.prove.signs import vanishes
from derive.theory.pontryagin import pontryagin
from derive.theory.singular import singular_arc
from derive.theory.sufficiency import saddle_test, sufficiency
from tests.numeric.optimal.problems import FREE, model, problem


def theory(name):
    return pontryagin(model(name))


def arc_of(name):
    found = theory(name)
    return singular_arc(found, found.linear), found.linear[0]


def test_the_two_conventions_describe_one_flow():
    system = model("clark")
    present, current = pontryagin(system, False), pontryagin(system, True)
    (price,), weight = present.costates, sp.exp(-present.discount * system.time)
    expected = weight * (current.adjoints[0] - current.discount * price)
    assert vanishes(present.adjoints[0].subs(price, weight * price) - expected)


def test_ramseys_law_and_euler_equation():
    found = theory("ramsey")
    k, c, alpha, delta, rho = map(found.system.symbol, ("k", "c", "alpha", "delta", "rho"))
    assert found.laws[0].interior == found.costates[0] ** (-1 / alpha)
    assert found.laws[0].is_optimum
    assert vanishes(found.euler()[c] - c * (alpha * k ** (alpha - 1) - delta - rho) / alpha)


def test_a_moving_target_enters_the_condition_on_a_free_horizon():
    """To meet x = 1 + t/2 at the cost 1 + u^2, the best speed is the golden ratio."""
    found = theory(problem("x: u", "x=0", FREE, "min 1 + u^2", real="x", horizon="free", final="x=1+t/2"))
    speed = (1 + sp.sqrt(5)) / 2
    gap = found.transversality[-1].gap.subs({found.costates[0]: -2 * speed, found.system.controls[0]: speed})
    assert sp.expand(gap) == 0


@pytest.mark.parametrize(
    ("name", "order", "verdict"),
    [
        ("schaefer", 1, True),
        ("manna2014", 1, True),
        ("golden_rule", 1, None),
        ("fuller", 2, True),
        (problem("x: v; v: u", "x=0 v=1", "u,-1,1", "max x^2", real="x v"), 2, False),
        (problem("x: v; v: a; a: u", "x=0", "u,-1,1", "min x^2", real="x v a"), 3, True),
        (problem("x: u", "x=0", "u,-1,1", "max x^2", real="x"), 1, False),
        (problem("x: u", "x=0", "u,-1,1", "max -x^2", real="x"), 1, True),
    ],
    ids=range(8),
)
def test_order_and_legendre_clebsch(name, order, verdict):
    arc, control = arc_of(name)
    assert (arc.order(control), arc.meets_legendre_clebsch(control)) == (order, verdict)


def test_the_legendre_clebsch_term_keeps_its_value_on_the_arc():
    arc, control = arc_of("schaefer")
    system, reduction = arc.problem.system, arc.reduction
    values = {symbol: sp.Rational(k + 2, 3) for k, symbol in enumerate(system.parameters)}
    stock = {x: value.subs(values) for x, value in reduction.points[0].values.items()}
    shown, gain = (
        e.subs(reduction.costates).subs(stock).subs(values)
        for e in (arc.legendre_clebsch(control).left, arc.gain(control))
    )
    assert float(shown) == pytest.approx(-float(gain))


def test_the_feedback_law_holds_the_singular_stock():
    arc, _ = arc_of("schaefer")
    assert vanishes(arc.problem.rates[0].subs(arc.reduction.law))


def test_two_controls_singular_at_once():
    arc, _ = arc_of("two_stocks")
    assert [arc.order(control) for control in arc.controls] == [1, 1]
    assert len(arc.reduction.surface) == 2


@pytest.mark.parametrize(
    ("name", "has_exceptions"),
    [
        ("fastest_stop", False),
        (problem("x: x + u", "x=5", "u,0,2", "max 2*x - 3*u", horizon=2), False),
        (problem("x: k*x*u", "x=1", "u,0,1", "max x*(1 - u)", "k=1 r=2", discount="r", horizon=5), True),
        (problem("N: N*log(1/N) - u*N; D: u", "N=1", "u,0,1", "min 0", horizon=9, terminal="N", final="D=2"), False),
    ],
    ids=range(4),
)
def test_no_singular_arc(name, has_exceptions):
    arc, control = arc_of(name)
    assert (arc.outcome, arc.has_exceptions, arc.order(control)) == ("none", has_exceptions, None)


@pytest.mark.parametrize(
    ("name", "theorem", "signs"),
    [
        ("long_regulator", "Mangasarian", []),
        ("ramsey", "Mangasarian", [">="]),
        (problem("x: x^2 + u", "x=0", FREE, "min x^2 + u^2", real="x", horizon=1), "Mangasarian", [">="]),
        (problem("x: x^2 + u", "x=0", FREE, "max -x^2 - u^2", real="x", horizon=1), "Mangasarian", ["<="]),
        ("set_up_cost", "Arrow", []),
        (problem("x: u*sqrt(1 - x) - x", "x=0", FREE, "max x - u^2", horizon=1), "Arrow", []),
        ("schaefer", None, []),
        ("hurry", None, []),
        (problem("x: u", "x=0", FREE, "min x^2 + 3*x*u + u^2", real="x", horizon=1), None, []),
        (problem("x: u", "x=0", FREE, "max abs(x) - u^2", real="x", horizon=1), None, []),
        (problem("x: u", "x=1", FREE, "min 1/x^2 + u^2", real="x", horizon=1), None, []),
        (problem("x: u", "x=1", FREE, "max -u^2", real="x", horizon=1, terminal="x^2"), None, []),
    ],
    ids=range(12),
)
def test_sufficiency(name, theorem, signs):
    found = sufficiency(theory(name))
    assert (found.theorem, [condition.sign for condition in found.conditions]) == (theorem, signs)


def test_dockners_condition_counts_the_eigenvalues():
    names = "a b c d r"
    text = problem(
        "x: y; y: a*x + b*y + u",
        "x=0",
        FREE,
        "min c*x^2 + d*y^2 + u^2",
        "a=1 b=1 c=1 d=1 r=1",
        "x y a b c d",
        discount="r",
    )
    found, random, seen = saddle_test(theory(text)), np.random.default_rng(0), set()
    for _ in range(60):
        a, b, c, d, r = numbers = [*random.uniform(-3, 3, 4), random.uniform(0, 2)]
        values = dict(zip(map(model(text).symbol, names.split()), numbers, strict=True))
        matrix = [[0, 1, 0, 0], [a, b, 0, -0.5], [-2 * c, 0, r, -a], [0, -2 * d, -1, r - b]]
        assert np.array(sp.Matrix(found.jacobian).subs(values), float) == pytest.approx(np.array(matrix))

        def decide(relation: Relation, values=values):
            return holds(relation, frozenset({int(sp.sign(relation.gap.subs(values)))}))

        is_saddle = np.sum(np.linalg.eigvals(matrix).real < 0) == 2
        assert truth(found.condition, decide) == is_saddle
        seen.add(is_saddle)
    assert seen == {True, False}
