"""A ball that contains 0 is no zero, a small residual is no root, and a true zero is still recognised."""

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx, fmpq

from derive.algebra.decide import decide
from derive.algebra.evaluate.balls import PRECISION, as_float, signs_of
from derive.algebra.evaluate.eigenvalues import eigenvalues
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.logic import Relation
from derive.algebra.prove.smt import consult
from derive.algebra.roots.real_roots import real_roots

x, y, z = sp.symbols("x y z", real=True)
u = sp.Symbol("u", positive=True)
R, TINY = sp.Rational, sp.Rational(1, 10**200)


def roots_of(*equations, where=(), hints=()):
    unknowns = sorted(sp.Tuple(*equations).free_symbols, key=str)
    return real_roots(Region(equations=equations).where(*where), unknowns, hints)


def values(roots, symbol):
    return sorted(as_float(point.value(symbol)) for point in roots.points)


def test_a_tiny_gap_at_a_transcendental_root_has_its_sign():
    (point,) = roots_of(sp.tanh(200 * u) - u).points
    assert point.signs(u - 1) == {-1}


def test_a_gap_beyond_every_precision_is_unknown():
    (point,) = roots_of(sp.cos(u) - u).points
    assert point.signs(sp.cos(u) - u + sp.exp(-(10**6) * u)) >= {1}


@pytest.mark.parametrize(
    ("equations", "zero"),
    [
        ([u**2 - 2], u - sp.sqrt(2)),
        ([u**4 - 10 * u**2 + 1], (u**2 - 5) ** 2 - 24),
        ([u**2 - 2 * u - 1], sp.Abs(u - 1) - sp.sqrt(2)),
        ([u**3 - sp.pi], u**6 - sp.pi**2),
        ([sp.exp(u) - 3 * u], sp.exp(2 * u) - 9 * u**2),
        ([x**2 + y**2 - 3, x**3 * y + x * y**3 - 2 * x**2 * y**2 - 1], (x * y - 1) * (2 * x * y - 1)),
    ],
    ids=str,
)
def test_a_true_zero_is_shown_and_a_near_one_is_not(equations, zero):
    points = roots_of(*equations).points
    assert points
    for point in points:
        assert [point.signs(zero + shift) for shift in (0, TINY, -TINY)] == [{0}, {1}, {-1}]


def test_a_zero_at_one_root_is_none_at_its_conjugate():
    signs = {as_float(point.value(x)) > 0: point.signs(x - sp.sqrt(2)) for point in roots_of(x**2 - 2).points}
    assert signs == {True: {0}, False: {-1}}


def test_a_tight_condition_keeps_its_root_only_if_it_is_weak():
    for sign, shift, count in ((">=", 0, 1), (">", 0, 0), (">=", TINY, 0), (">", -TINY, 1)):
        found = roots_of(x**2 - 2, where=[Relation(x, sign, sp.sqrt(2) + shift)])
        assert found.complete and len(found.points) == count


def test_a_symmetric_root_of_a_dense_system_is_on_the_diagonal():
    equations = [a**2 + b**2 * c**2 + a * b * c - 2 for a, b, c in ((x, y, z), (y, z, x), (z, x, y))]
    diagonal = [p for p in roots_of(*equations).points if abs(as_float(p.value(x - y))) < 1e-9]
    assert diagonal and all(point.signs(x - y) == {0} for point in diagonal)


def test_a_point_is_not_on_an_equation_that_it_nearly_solves():
    point = Point(Region(), {x: fmpq(1)})
    identity = sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1
    assert point.lies_in(Region(equations=(identity,)))
    assert not point.lies_in(Region(equations=(identity + TINY,)))


@pytest.mark.parametrize(
    "equations",
    [
        [sp.cosh(x) - 1 + TINY],
        [sp.exp(x) - x - 1 + TINY],
        [sp.exp(-(x**2)) + sp.exp(-(x**4))],
        [sp.exp(x) - x - 1 + sp.sin(y) ** 2 + TINY, sp.exp(y) - y - 1 + x**3 + x * y + x],
        [x**2 - 2 * sp.pi * x + sp.pi**2 + TINY**3],
    ],
    ids=range(5),
)
def test_a_near_miss_is_no_root(equations):
    assert not roots_of(*equations).points


@pytest.mark.parametrize(
    ("equation", "root"),
    [
        (1 / (1 + sp.exp(2 - 4 * x)) - x, 0.5),
        (sp.tanh(x) - x, 0),
        (sp.exp(x) - sp.E * x, 1),
        (sp.log(u) - u / sp.E, float(sp.E)),
        (sp.sin(x - R(1, 3)) - (x - R(1, 3)) + (x - R(1, 3)) ** 3 / 6, 1 / 3),
        (sp.sinh(sp.cos(u) - u) - sp.cos(u) + u, 0.7390851332151607),
    ],
    ids=str,
)
def test_a_multiple_root_is_found_once(equation, root):
    assert values(roots_of(equation), *equation.free_symbols) == [pytest.approx(root, abs=1e-14)]


def test_a_double_root_at_a_multiple_of_pi():
    found = roots_of(sp.sin(u) - 1, where=[Relation(u, "<", R(8))])
    assert values(found, u) == pytest.approx([float(sp.pi / 2), float(5 * sp.pi / 2)])


def test_a_hint_that_is_a_root_is_kept():
    flat = sp.exp(-1 / (1 + x**2)) * (x - 7) ** 12 + sp.sin(x - 7) ** 14
    assert 7 in values(roots_of(flat, hints=[{x: fmpq(7)}]), x)


@pytest.mark.parametrize(
    ("equation", "starts"),
    [
        (u * sp.log(10 / u) - u**2 / (1 + u**2), [9]),
        (u**2 * sp.exp(-u) - R(1, 10**20), [1e-10, 54]),
        (sp.log(u) - u / 10**14, [1, 3.6e15]),
        (sp.tanh(3 * x) - x, [-1, 0, 1]),
        (sp.sin(x) - x / 5, [-2.6, 0, 2.6]),
        (u * sp.log(u) + R(1, 5), [0.08, 0.8]),
        (sp.exp(x) + x**2, []),
        (5 * (1 - sp.exp(-u)) - u, [5]),
    ],
    ids=str,
)
def test_every_root_of_one_transcendental_equation(equation, starts):
    (unknown,), found = equation.free_symbols, roots_of(equation)
    with mpmath.workdps(60):
        function = sp.lambdify(unknown, equation, "mpmath")
        expected = [float(mpmath.findroot(function, (s, s * 1.001))) if s else 0 for s in starts]
    assert found.complete and values(found, unknown) == pytest.approx(expected, rel=1e-12, abs=0)


def test_endless_roots_are_never_complete():
    assert not roots_of(sp.sin(x) - sp.exp(-x)).complete
    assert not roots_of(sp.sin(1 / u) - u).complete


def test_roots_that_agree_to_many_digits_are_both_kept():
    found = roots_of((u**2 - 2) * (u**2 - 2 - TINY))
    assert found.complete and len(found.points) == 2


def test_an_eigenvalue_is_imaginary_only_if_that_is_proved():
    companion = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [-1, 0, -3, 0]]
    assert [real for real, _ in eigenvalues([[fmpq(e) for e in row] for row in companion])] == [0] * 4
    with ctx.workprec(PRECISION):
        root = arb(2).sqrt()
        found = eigenvalues([[root - arb(10) ** -200, arb(3)], [arb(-3), -root]])
    assert all(-1 in signs_of(real) for real, _ in found)


def test_the_solver_gets_no_false_bounds_on_a_constant():
    wave = sp.cos(sp.exp(100))
    assert abs(wave.evalf(30)) > 0.5
    assert not consult(Region(conditions=(Relation(u, ">", R(1, 2)), Relation(wave**2, ">", u**2))), 100_000).empty


def test_a_strict_bound_is_refuted_where_it_is_tight():
    region = Region(equations=(u**2 - 2,))
    assert decide(region, Relation(u, ">", sp.sqrt(2))).outcome == "refuted"
    assert decide(region, Relation(u, ">", sp.sqrt(2) - TINY)).outcome in ("proved", "agrees")


def test_a_proof_does_not_depend_on_what_was_asked_of_the_region_before():
    """A logarithm met earlier must not leave behind that its argument is positive."""
    region = Region(conditions=(Relation(x, "<"), Relation(sp.log(x**2), ">")))
    region.tower.run(lambda tower: tower.convert(sp.log(x)))
    assert not consult(region, 100_000).empty
