"""Dimensional analysis: where a change of units leaves every sign as it was, some positive variables may be 1."""

from collections import Counter
from collections.abc import Collection, Sequence

from flint import fmpz_mat

from derive.algebra.factoring import Poly
from derive.algebra.shapes import shape


def units(polys: Sequence[Poly], positive: Collection[int], fixed: Collection[int] = ()) -> list[int]:
    """Generators among `positive` that one scaling can make 1 together, while each polynomial keeps its sign.

    Multiplying generator k by exp(w_k) multiplies a polynomial by a positive number if all its terms have the same
    weight. Those in `fixed` may not be scaled. The generators that occur most are taken first.
    """
    counts: Counter[int] = Counter()
    for poly in polys:
        counts.update({at: len(poly) * int(poly.degrees()[at]) for at in shape(poly).indices if at not in fixed})
    order = sorted(counts, key=lambda at: (at not in positive, -counts[at], at))
    rows = set()
    for poly in polys:
        first, *others = ([int(powers[at]) for at in order] for powers in poly.monoms())
        rows |= {tuple(a - b for a, b in zip(first, other, strict=True)) for other in others}
    if not rows or not order:
        return []
    basis, count = fmpz_mat(list(map(list, rows))).nullspace()
    weights = fmpz_mat(basis.transpose().tolist()[:count]).rref()[0].tolist() if count else []
    leading = (next(at for at, weight in zip(order, row, strict=True) if weight) for row in weights)
    return [at for at in leading if at in positive]
