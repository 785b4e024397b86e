from random import Random

import pytest
import sympy as sp
from flint import fmpq

from derive.algebra.evaluate.balls import Evaluator, signs_of
from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import as_powers, essential, factored, tidy
from derive.algebra.expr.logic import SIGNS, Relation, holds
from derive.algebra.prove.signs import is_excluded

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


def random_formula(random, depth):
    def positive():
        atoms = (a, b, k, x, a + x, 1 + b * k, sp.Integer(2), sp.Integer(6))
        return sp.Mul(*(random.choice(atoms) ** random.choice((1, 1, -1, -1, 2)) for _ in range(random.randint(1, 4))))

    if depth == 0:
        exponent = random.choice((k, -k, 1 - k, 1 / (k + 1), sp.S.Half, sp.Rational(-2, 3), a * sp.log(b)))
        kinds = (
            sp.log,
            sp.log,
            sp.log,
            lambda e: e**exponent,
            lambda e: sp.exp(-e / (1 + e)),
            lambda e: e,
            lambda e: e - x,
        )
        return random.choice(kinds)(positive())
    first, second = (random_formula(random, random.randrange(depth)) for _ in range(2))
    return random.choice(
        (first + second, first - second, a * first - a * second, first * second, first / (3 + second**2))
    )


def check_random_formula(seed):
    random = Random(seed)
    expr = random_formula(random, random.randint(1, 2))
    forms = [form for form in (factored(expr), tidy(expr), as_powers(expr)) if form is not None]
    short = essential(Relation(expr, ">"), Region())
    for _ in range(3):
        value = Evaluator({symbol: fmpq(random.randint(20, 400), 127) for symbol in (a, b, k, x)})
        assert all(0 in signs_of(value(form) - value(expr)) for form in forms), expr
        if 0 not in signs_of(value(expr)):
            assert (short is None or holds(short, signs_of(value(short.gap)))) == (value(expr) > 0), expr


def test_random_formulas_keep_their_values():
    for seed in range(50):
        check_random_formula(seed)


def test_a_logarithm_of_three_factors():
    assert factored(sp.log(a / (b * k))).subs({a: 6, b: 2, k: 3}).expand() == 0
