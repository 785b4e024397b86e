from itertools import pairwise, product

import pytest
import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import resolve, size
from derive.algebra.prove.descartes import most_changes, positive_roots
from derive.algebra.roots.closed_forms import by_substitution, solutions
from derive.theory.pontryagin import pontryagin
from tests.support import system

a, b, c, x, y = sp.symbols("a b c x y", positive=True)


@pytest.mark.parametrize(
    ("equation", "count"),
    [
        (a * sp.sqrt(x) - b * x - c, 2),
        (b * x + c * sp.sqrt(x) - a, 1),
        (b * x**4 - a * x**2 + c, 2),
        (b * x**2 + c * x + 1 - a, 1),
        (b * x**2 + a * x + c, 0),
    ],
)
def test_a_quadratic_in_any_power_is_solved(equation, count):
    found = solutions(Region(equations=(equation,)), [x])
    values = {a: 7, b: 2, c: 3}
    assert len({one.values[x].subs(values) for one in found}) == len(found) == count
    for one in found:
        assert abs(equation.subs(one.values).subs(values).evalf()) < 1e-12
        assert all(sp.sympify(condition).subs(values) for condition in one.conditions)


def test_ramsey_steady_state_is_short():
    model = system("ramsey")
    (found,) = pontryagin(model, True).optimal_equilibrium().closed_forms(model)
    values = {
        model.symbols[name]: sp.Rational(v) for name, v in {"alpha": "0.3", "delta": "0.05", "rho": "0.04"}.items()
    }
    capital, consumption = (resolve(found.values)[model.symbols[name]] for name in "kc")
    assert (float(capital.subs(values)), float(consumption.subs(values))) == pytest.approx((5.5843115, 1.3960779))
    assert size(capital) <= 13


def test_back_substitution_leaves_one_equation_on_a_ring():
    ring = sp.symbols("w:8", positive=True)
    equations = tuple(a / (1 + ring[at - 1] ** 2) - w for at, w in enumerate(ring))
    (found,) = by_substitution(Region(equations=equations), ring)
    assert len(found.roots) == len(found.equations) == 1
    assert all(value.subs(resolve(found.values)).subs({found.roots[0]: 1, a: 2}) == 1 for value in found.values)


def test_no_solution_is_lost_where_a_pivot_vanishes():
    found = solutions(Region(equations=((x - a) * y + (x - a) ** 2 * b, x * y - c)), [x, y])
    assert {x: a, y: c / a} in [resolve(one.values) for one in found]


def test_the_most_changes_of_sign_are_those_of_the_worst_case():
    kinds = [frozenset(signs) for signs in ({1}, {-1}, {0}, {0, 1}, {-1, 0, 1})]
    for signs in product(kinds, repeat=4):
        worst = max(sum(p != q for p, q in pairwise(filter(None, case))) for case in product(*signs))
        assert most_changes(signs) == worst


def test_descartes_rule_gives_the_condition_for_the_one_root():
    assert positive_roots(x**3 + a * x + b - c, x, Region()) == (1, (Relation(c, ">", b),))
    assert positive_roots(x**3 + (a - b) * x - c, x, Region()) == (1, ())
    assert positive_roots(x**3 - a * x**2 + b * x - c, x, Region()) == (3, ())
