"""Every real solution of polynomial equations with finitely many, by elimination and exact root isolation."""

from collections.abc import Iterator
from typing import NamedTuple

import flint
import sympy as sp
from flint import acb_poly, arb, fmpq, fmpq_poly

from derive.algebra.evaluate.balls import PRECISION, Evaluator, Number, signs_of
from derive.algebra.exact.polynomials import Poly
from derive.algebra.exact.pseudo_division import live_factors
from derive.algebra.exact.ring import POSITIVE, Generator
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.errors import TooLarge, Undefined, Unsupported
from derive.algebra.expr.traversal import symbols_of
from derive.algebra.roots.fewnomials import positive_roots
from derive.algebra.roots.groebner import real_solutions

_DEGREE = 400
_DENSE = 60
_ISOLATION = 20_000_000  # the degree squared, times the bits of a coefficient
_COMBINATIONS = 200_000


class NotPolynomial(Exception):
    """The equations are transcendental, or elimination did not end in one variable."""


class Candidate(NamedTuple):
    """Values that may be a root, with formulas that are known to vanish there."""

    values: dict[sp.Symbol, Number]
    zeros: tuple[sp.Expr, ...] = ()


Candidates = list[Candidate]
Projection = list[tuple[Number, tuple[sp.Expr, ...]]]  # values of one unknown, each with what it is a root of


def by_resultants(tower: Tower, equations: tuple[sp.Expr, ...], unknowns: frozenset[sp.Symbol]) -> Candidates:
    """Candidates for the unknowns. They include every real solution; the caller checks each."""
    polys, variables = _polynomials(tower, equations, unknowns)
    bases = [generator for generator in variables if generator.kind != "root"]
    with flint.ctx.workprec(PRECISION):
        roots = {g.index: _projection(tower, polys, variables, g) for g in bases}
        return list(
            _combine(tower, [tower.expr(poly) for poly in polys[: len(equations)]], bases, roots, Candidate({}), [0])
        )


def by_basis(tower: Tower, equations: tuple[sp.Expr, ...], unknowns: frozenset[sp.Symbol]) -> Candidates:
    """Every real solution, by a Groebner basis. In more than two variables, resultants bring in many false factors."""
    polys, variables = _polynomials(tower, equations, unknowns)
    if len(variables) < 3 or variables != tower.present(*polys):
        raise NotPolynomial
    polys = [_product(tower, live_factors(tower, poly)) for poly in polys if not poly.is_zero()]
    with flint.ctx.workprec(PRECISION):
        points = (list(zip(variables, x, strict=True)) for x in real_solutions(polys, [g.index for g in variables]))
        return [
            Candidate({min(g.symbols): _symbol_value(g, value) for g, value in pairs if g.kind != "root"}, equations)
            for pairs in points
            if all(signs_of(value) & generator.signs for generator, value in pairs)
        ]


def by_powers(tower: Tower, equations: tuple[sp.Expr, ...], unknowns: frozenset[sp.Symbol]) -> Candidates:
    """Every positive root of the first equation, if it has one unknown, a high degree and few terms."""
    poly = tower.convert(equations[0]).top
    variables = [generator for generator in tower.present(poly) if generator.symbols]
    if [(g.kind, g.symbols, g.signs) for g in variables] != [("symbol", unknowns, POSITIVE)]:
        raise NotPolynomial
    (variable,) = variables
    coefficients = tower.coefficients(poly, variable)
    if max(coefficients) <= _DENSE or not 2 < len(coefficients) <= _DENSE // 2:
        raise NotPolynomial
    value = Evaluator({}, precision=2 * PRECISION)
    terms = [(fmpq(power, variable.order), value(tower.expr(part))) for power, part in sorted(coefficients.items())]
    return [Candidate({variable.kernel: root}, equations[:1]) for root in positive_roots(terms)]


def _polynomials(
    tower: Tower, equations: tuple[sp.Expr, ...], unknowns: frozenset[sp.Symbol]
) -> tuple[list[Poly], list[Generator]]:
    """The numerators, then the relations of their radicals; and the generators that are variables."""
    polys = [tower.convert(equation).top for equation in equations]
    for generator in reversed(tower.generators.values()):
        if generator.kind == "root" and generator in tower.present(*polys):
            polys.append(generator.relation)
    variables = [g for g in tower.present(*polys) if g.symbols or g.kind == "root"]
    bases = [generator for generator in variables if generator.kind != "root"]
    if tower.symbols(*polys) != unknowns or len(bases) != len(unknowns):
        raise NotPolynomial
    if not all(_is_invertible(tower, generator) for generator in bases):
        raise NotPolynomial
    return polys, variables


def _is_invertible(tower: Tower, generator: Generator) -> bool:
    """Whether the generator's value gives that of one symbol: it is a root of the symbol, or its logarithm."""
    if generator.kind == "log" and generator.argument is not None:
        inner = tower.as_generator(generator.argument.top)
        return inner is not None and inner.kind == "symbol" and inner.order == 1 and inner.signs == {1}
    return generator.kind == "symbol"


def _projection(tower: Tower, polys: list[Poly], variables: list[Generator], target: Generator) -> Projection:
    """Values that include the target's value at each solution: the real roots of its eliminants."""
    others = [generator for generator in variables if generator is not target]
    try:
        found = list(_eliminants(tower, polys, others, target))
    except NotPolynomial:  # an extraneous curve may be an accident of the order of elimination
        found = list(_eliminants(tower, polys, others[::-1], target, by_degree=False))
    return [
        (_symbol_value(target, root), (tower.expr(poly),) if is_real else ())
        for poly in {str(poly): poly for poly in found}.values()
        for root, is_real in _real_roots(tower, poly, target)
        if signs_of(root) & target.signs
    ]


def _symbol_value(generator: Generator, value: Number) -> Number:
    return arb(value).exp() if generator.kind == "log" else value if generator.order == 1 else value**generator.order


def _eliminants(
    tower: Tower, polys: list[Poly], others: list[Generator], target: Generator, by_degree: bool = True
) -> Iterator[Poly]:
    """Irreducible polynomials in the target alone, of which one vanishes at each solution."""
    factored = [live_factors(tower, poly) for poly in polys if not poly.is_zero()]
    if not all(factored):
        return
    firsts = list({str(factors[0]): factors[0] for factors in factored if len(factors) == 1}.values())
    several = [factors for factors in factored if len(factors) > 1 and not any(f in firsts for f in factors)]
    if several:
        rest = [*firsts, *(_product(tower, factors) for factors in several[1:])]
        for factor in several[0]:
            yield from _eliminants(tower, [*rest, factor], others, target, by_degree)
        return
    degrees = [poly.degrees() for poly in firsts]
    alone = [poly for poly, degree in zip(firsts, degrees, strict=True) if all(degree[g.index] == 0 for g in others)]
    if alone:
        if alone[0].degrees()[target.index] == 0:  # a constant that cannot be told from zero
            raise NotPolynomial
        yield alone[0]
        return
    occurring = [generator for generator in others if any(degree[generator.index] for degree in degrees)]
    if not occurring:
        raise NotPolynomial
    gone = min(occurring, key=lambda g: sum(degree[g.index] for degree in degrees)) if by_degree else occurring[0]
    having = sorted((p for p in firsts if p.degrees()[gone.index]), key=lambda p: (p.degrees()[gone.index], len(p)))
    if any(having[0].total_degree() * poly.total_degree() > _DEGREE * 2 // len(occurring) ** 2 for poly in having[1:]):
        raise TooLarge("elimination makes the polynomials too large")
    rest = [poly for poly in firsts if poly not in having] + [having[0].resultant(p, gone.index) for p in having[1:]]
    yield from _eliminants(tower, rest, others, target, by_degree)


def _product(tower: Tower, factors: list[Poly]) -> Poly:
    return factors[0] * _product(tower, factors[1:]) if factors else tower.one


def _real_roots(tower: Tower, poly: Poly, generator: Generator) -> list[tuple[Number, bool]]:
    """Enclosures of all the real roots, each with whether it is certainly real and not just nearly so."""
    coefficients = tower.coefficients(poly, generator)
    bits = max(number.height_bits() for number in poly.coeffs())
    if len(coefficients) > 2 and (max(coefficients) > _DEGREE or max(coefficients) ** 2 * bits > _ISOLATION):
        raise TooLarge("the equation has a very high degree")
    dense = [coefficients.get(power, 0 * tower.one) for power in range(max(coefficients) + 1)]
    if all(coefficient.is_constant() for coefficient in dense):
        exact = fmpq_poly([coefficient.leading_coefficient() for coefficient in dense])
        if exact.degree() == 1:
            return [(-exact[0] / exact[1], True)]
        return [(root.real, True) for root, _ in exact.complex_roots() if root.imag.is_zero()]
    value = Evaluator({}, precision=4 * PRECISION)
    try:
        with flint.ctx.workprec(4 * PRECISION):
            roots = acb_poly([value(tower.expr(c)) for c in dense]).roots(
                tol=arb(2) ** -PRECISION, maxprec=8 * PRECISION
            )
    except ValueError:
        raise NotPolynomial from None
    # The conjugate of a root is a root, so one whose mirror image meets no other ball is its own conjugate.
    mirrored = [(root, root.conjugate(exact=True)) for root in roots if root.imag.contains(0)]
    return [(root.real, sum(map(image.overlaps, roots)) == 1) for root, image in mirrored]


def _combine(
    tower: Tower,
    equations: list[sp.Expr],
    bases: list[Generator],
    roots: dict[int, Projection],
    chosen: Candidate,
    count: list[int],
) -> Iterator[Candidate]:
    """Each way to take one root for every variable, dropped as soon as an equation is seen to fail."""
    count[0] += 1
    if count[0] > _COMBINATIONS:
        raise TooLarge("there are too many roots to combine")
    value = Evaluator(chosen.values)
    if any(_is_false(equation, value) for equation in equations if symbols_of(equation) <= chosen.values.keys()):
        return
    if not bases:
        yield chosen
        return
    for root, zeros in roots[bases[0].index]:
        longer = Candidate({**chosen.values, min(bases[0].symbols): root}, chosen.zeros + zeros)
        yield from _combine(tower, equations, bases[1:], roots, longer, count)


def _is_false(equation: sp.Expr, value: Evaluator) -> bool:
    """True only if the formula is certainly not 0 here, or certainly has no value."""
    try:
        return 0 not in signs_of(value(equation))
    except Undefined:
        return True
    except Unsupported:
        return False
