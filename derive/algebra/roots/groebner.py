"""Every real solution of several polynomial equations at once, by a Groebner basis and one primitive element."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import product
from math import prod

import flint
from flint import arb_poly, fmpq, fmpq_mat, fmpq_poly, fmpz_mpoly_ctx, fmpz_mpoly_vec

from derive.algebra.evaluate.balls import PRECISION, Number
from derive.algebra.exact.polynomials import Poly
from derive.algebra.expr.errors import TooLarge

Monomial = tuple[int, ...]
_SOLUTIONS = 100  # complex ones
_BEZOUT = 256
_WORK = 60_000_000  # bits in all the remainders together


def real_solutions(polys: Sequence[Poly], indices: Sequence[int]) -> list[list[Number]]:
    """Values for the variables with these indices, which are all that occur; or TooLarge, as for a curve of them."""
    if prod(sorted(poly.total_degree() for poly in polys)[-len(indices) :]) > _BEZOUT:
        raise TooLarge("the equations have high degrees")
    # The last variable marks a multiple of a remainder, which FLINT gives only up to a constant.
    ring = fmpz_mpoly_ctx.get(("v", len(indices) + 1), "degrevlex")
    basis = _basis([_integral(ring, poly, indices) for poly in polys])
    if any(poly.is_constant() for poly in basis):
        return []
    matrices = _multiplications(ring, basis, _staircase([poly.monomial(0) for poly in basis], len(indices)))
    for ratio in (1, 3, 10):
        weights = [(ratio + at) ** at for at in range(len(indices))]
        element = sum((weight * matrix for weight, matrix in zip(weights[1:], matrices[1:], strict=True)), matrices[0])
        if (found := _by_element(element, matrices)) is not None:
            return found
    raise TooLarge("some solution is multiple in several directions")


def _integral(ring: Poly, poly: Poly, indices: Sequence[int]) -> Poly:
    common = flint.fmpz(1)
    for number in poly.coeffs():
        common = common.lcm(number.q)
    return ring.from_dict({(*(powers[at] for at in indices), 0): (c * common).p for powers, c in poly.terms()})


def _divides(first: Monomial, second: Monomial) -> bool:
    return all(a <= b for a, b in zip(first, second, strict=True))


def _basis(polys: Sequence[Poly]) -> list[Poly]:
    """Buchberger's algorithm, lowest degrees first, with his two criteria."""
    ring, work = polys[0].context(), 0
    basis: list[Poly] = []
    leads: list[Monomial] = []
    live: list[int] = []
    queue: list[tuple[int, Monomial, int, int]] = []
    waiting: set[tuple[int, int]] = set()

    def candidates() -> Iterator[Poly]:
        yield from sorted(polys, key=lambda poly: poly.total_degree())
        while queue:
            _, _, i, j = heappop(queue)
            waiting.remove((i, j))
            meet = tuple(map(max, leads[i], leads[j]))
            through = (k for k, lead in enumerate(leads) if k not in (i, j) and _divides(lead, meet))
            if not any(waiting.isdisjoint([(min(i, k), max(i, k)), (min(j, k), max(j, k))]) for k in through):
                yield basis[i].spoly(basis[j])

    for candidate in candidates():
        reducers = fmpz_mpoly_vec([basis[at] for at in live], ring)
        rest = candidate.reduction_primitive_part(reducers) if live else candidate
        work += 2000 + len(live) * len(candidate) * max((c.bit_length() for c in candidate.coeffs()), default=0) // 4
        if work > _WORK or len(basis) > 400:
            raise TooLarge("the Groebner basis grows too large")
        if rest.is_zero():
            continue
        lead = tuple(map(int, rest.monomial(0)))
        for at, other in enumerate(leads):
            if any(map(min, lead, other)):
                meet = tuple(map(max, lead, other))
                heappush(queue, (sum(meet), tuple(-power for power in reversed(meet)), at, len(basis)))
                waiting.add((at, len(basis)))
        live = [*(at for at in live if not _divides(lead, leads[at])), len(basis)]
        basis.append(rest)
        leads.append(lead)
    return [basis[at] for at in live]


def _staircase(leads: Sequence[Monomial], count: int) -> list[Monomial]:
    """The monomials that no leading one divides, from 1 on. There are as many as complex solutions."""
    found = [(0,) * (count + 1)]
    for monomial in found:
        for at in range(count):
            if (above := _raised(monomial, at)) not in found and not any(_divides(lead, above) for lead in leads):
                found.append(above)
        if len(found) > _SOLUTIONS:
            raise TooLarge("the equations have very many solutions")
    return found


def _raised(monomial: Monomial, at: int) -> Monomial:
    return (*monomial[:at], monomial[at] + 1, *monomial[at + 1 :])


def _multiplications(ring: Poly, basis: Sequence[Poly], staircase: Sequence[Monomial]) -> list[fmpq_mat]:
    """The matrix of multiplication by each variable. Its eigenvalues are that variable's values."""
    count, reducers = ring.nvars() - 1, fmpz_mpoly_vec(list(basis), ring)
    marker = _raised(staircase[0], count)
    columns: dict[Monomial, list[fmpq]] = {}
    for monomial in dict.fromkeys(_raised(below, at) for below, at in product(staircase, range(count))):
        terms = ring.from_dict({monomial: 1, marker: 1}).reduction_primitive_part(reducers).to_dict()
        columns[monomial] = [fmpq(terms.get(other, 0), terms[marker]) for other in staircase]
    return [fmpq_mat([columns[_raised(below, at)] for below in staircase]).transpose() for at in range(count)]


def _by_element(element: fmpq_mat, matrices: Sequence[fmpq_mat]) -> list[list[Number]] | None:
    """The real solutions, if the element's powers span the quotient ring. Each variable is then a polynomial in it."""
    size = element.nrows()
    if size**4 * max(entry.height_bits() for entry in element.entries()) > 25 * _WORK:
        raise TooLarge("the coefficients grow too large")
    powers = [fmpq_mat([[int(at == 0)] for at in range(size)])]
    for _ in range(size):
        powers.append(element * powers[-1])
    targets = [powers.pop(), *(matrix * powers[0] for matrix in matrices)]
    try:
        left, right = (fmpq_mat([column.entries() for column in part]).transpose() for part in (powers, targets))
        top, *variables = map(fmpq_poly, left.solve(right).transpose().tolist())
    except ZeroDivisionError:
        return None
    factors = (fmpq_poly([0] * size + [1]) - top).factor()[1]
    return [point for factor, _ in factors for point in _at_roots(factor, [part % factor for part in variables])]


def _at_roots(factor: fmpq_poly, variables: Sequence[fmpq_poly]) -> list[list[Number]]:
    """The variables at each real root of an irreducible factor. One whose remainder is constant is rational."""
    for doublings in range(1, 7):
        with flint.ctx.workprec(PRECISION << doublings):
            roots = [root.real for root, _ in factor.complex_roots() if root.imag.is_zero()]
            found = [[v[0] if v.degree() < 1 else arb_poly(v)(root) for v in variables] for root in roots]
        if all(isinstance(x, fmpq) or x.rel_accuracy_bits() >= PRECISION for point in found for x in point):
            return [[+x for x in point] for point in found]
    raise TooLarge("the solutions lose too many digits")
