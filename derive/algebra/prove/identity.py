"""The identity test: two formulas are equal on a chart if they have the same normal form there."""

from contextlib import suppress

from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import Empty
from derive.algebra.exact.tower import Split, Tower
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Relation, sides
from derive.algebra.expr.traversal import symbols_of


def is_identity(relation: Relation, chart: Region) -> bool:
    """True is a proof that the two sides are equal at every point of the chart where both have a value.

    With the solved symbols put in, both become rational functions in lowest terms. The chart's equations and its
    conditions on solved symbols are left out, as they are costly and leaving them out only widens the region.
    """
    cheap = [c for c in chart.conditions if isinstance(c, Relation) and symbols_of(c.gap).isdisjoint(chart.values)]
    wider = Tower(chart.values, tuple(cheap), len(chart.symbols) - len(chart.solved) + 6, chart.budget)
    with suppress(Split, Empty, Unsupported, Undefined):
        return wider.run(lambda tower: tower.are_equal(*map(tower.convert, sides(relation))))
    return False
