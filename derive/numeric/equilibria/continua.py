"""Charts with fewer equations than unknowns. Over the reals one may be a continuum, a few points, or nothing."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import essential, factored
from derive.algebra.expr.logic import TRUE, Relation, all_of, conjuncts, map_relations
from derive.algebra.expr.matrices import determinant, jacobian
from derive.algebra.expr.traversal import by_name
from derive.algebra.feasibility import find_point
from derive.algebra.roots.real_roots import real_roots
from derive.numeric.equilibria.kinds import rounded
from derive.numeric.equilibria.results import Continuum


class Examined(NamedTuple):
    continua: tuple[Continuum, ...]
    points: tuple[Point, ...]
    is_settled: bool


def examine(chart: Region, states: Sequence[sp.Symbol], zero: Sequence[sp.Symbol]) -> Examined:
    """Round a point where the equations have full rank there is a continuum, by the implicit function theorem."""
    unknowns = [state for state in states if state not in zero]
    rows = jacobian(chart.equations, by_name(chart.free(*chart.equations)))
    columns = combinations(range(len(rows[0])), len(rows)) if rows else ()
    minors = [determinant([[row[j] for j in chosen] for row in rows]) for chosen in columns]
    regular = chart.where(Relation(sp.Add(*(minor**2 for minor in minors)), ">")) if rows else chart
    found = find_point(regular, unknowns)
    if found.point:
        return Examined((_described(chart, found.point, states, zero),), (), True)
    if not rows:
        return Examined((), (), found.empty)
    singular = real_roots(chart.where(*(Relation(minor, "==") for minor in minors)), unknowns)
    rest = [(piece, find_point(piece, unknowns)) for piece in singular.continua]
    continua = tuple(_described(piece, one.point, states, zero) for piece, one in rest if one.point)
    is_settled = found.empty and singular.complete and all(one.point or one.empty for _, one in rest)
    return Examined(continua, singular.points, is_settled)


def _described(chart: Region, point: Point, states: Sequence[sp.Symbol], zero: Sequence[sp.Symbol]) -> Continuum:
    bare = Region(chart.solved)

    def formula(state: sp.Symbol) -> sp.Expr:
        short = factored(state, replace(chart, equations=()))
        return chart.values[state] if short is None else short

    values = {x.name: sp.S.Zero if x in zero else formula(x) for x in states if x in zero or x in chart.values}
    free = [state for state in states if state.name not in values]
    short = all_of(map_relations(c, lambda relation: essential(relation, bare) or TRUE) for c in chart.conditions)
    conditions = (*(Relation(state, ">") for state in free if state.is_positive), *conjuncts(short))
    example = {state.name: 0.0 if state in zero else rounded(point.value(state)) for state in states}
    return Continuum(tuple(state.name for state in free), values, chart.equations, conditions, example)
