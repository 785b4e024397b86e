"""The Jacobian, its characteristic polynomial, and the Routh-Hurwitz conditions, for any number of states."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr import matrices
from derive.algebra.expr.logic import Logic, Relation, all_of
from derive.algebra.expr.matrices import Rows
from derive.algebra.expr.traversal import is_finite_real, nodes, substitute, symbols_of
from derive.algebra.prove.signs import signs_on
from derive.theory.conservation import level_set
from derive.theory.system import System


@lru_cache(maxsize=32)
def jacobian(system: System) -> Rows:
    return matrices.jacobian(system.rates, system.states)


def trace(rows: Rows) -> sp.Expr:
    return sp.Add(*(row[at] for at, row in enumerate(rows)))


@lru_cache(maxsize=32)
def characteristic(system: System) -> list[sp.Expr]:
    """1, a_1, ..., a_n, as shared trees. Never expand or print them for a large n: name the entries instead."""
    return matrices.characteristic(jacobian(system))


def hurwitz(coefficients: Sequence[sp.Expr], k: int) -> sp.Expr:
    """The k-th Hurwitz determinant of 1, a_1, ..., a_n."""
    return matrices.determinant(matrices.hurwitz_matrix(coefficients, k))


def lienard_chipart(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """All are positive exactly when all Hurwitz determinants are, and these have lower degrees."""
    n = len(coefficients) - 1
    return [*coefficients[1:], *(hurwitz(coefficients, k) for k in range(3 - n % 2, n, 2))]


def blocks(rows: Rows) -> list[Rows]:
    return [[[rows[i][j] for j in block] for i in block] for block in matrices.diagonal_blocks(rows)]


def stable(system: System, values: Mapping[sp.Symbol, sp.Expr] = {}) -> Logic:
    """Every eigenvalue within the level set has a negative real part. `values` of 0 may split the matrix."""
    zeros = {symbol: value for symbol, value in values.items() if value == 0}
    rows = [[_at(entry, zeros) for entry in row] for row in level_set(system, values).jacobian]
    terms = (term for block in blocks(rows) for term in lienard_chipart(matrices.characteristic(block)))
    return all_of(Relation(term, ">") for term in terms)


def _at(entry: sp.Expr, zeros: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    value = at_zero(entry, zeros)
    return value if is_finite_real(value) else entry


def at_zero(slope: sp.Expr, zeros: Mapping[sp.Symbol, sp.Expr], assumed: Region = Region()) -> sp.Expr:
    """A derivative with some symbols set to 0. It is nan on the edge of a step, and where it holds 0^(n - 1)."""
    steps = (node for node in nodes(slope) if isinstance(node, sp.Heaviside | sp.sign))
    edges = {step: sp.Dummy(real=True) for step in steps if substitute(step.args[0], zeros) == 0}
    value = substitute(slope, {**zeros, **edges})
    powers = [node for node in nodes(value) if node.is_Pow and node.base == 0]
    value = substitute(value, {node: sp.S.Zero if signs_on(node.exp, assumed) == {1} else sp.nan for node in powers})
    return value if symbols_of(value).isdisjoint(edges.values()) else sp.nan
