"""The reference points of a fishery: maximum sustainable yield, maximum economic yield and open access."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import sympy as sp

from derive.algebra.exact.simplify import tidy
from derive.algebra.expr.domain import Guard
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.matrices import cramer, jacobian
from derive.algebra.expr.traversal import along, differentiate
from derive.theory.locus import Locus
from derive.theory.system import System


@dataclass(frozen=True)
class Fishery:
    """If the effort is a state, it is not one of the `stocks`, and its own equation is set aside."""

    effort: sp.Symbol
    stocks: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    catch: sp.Expr
    rent: sp.Expr | None
    guards: tuple[Guard, ...]
    absent: frozenset[sp.Symbol] = frozenset()

    @property
    def at_rest(self) -> Locus:
        return Locus((*self.stocks, self.effort), self.rates, guards=self.guards)

    def maximum(self, quantity: sp.Expr) -> Locus:
        """A strict local maximum along the curve of rest points, which may lie where the curve turns back."""
        # Per head, the rates have the same positive rest points and a simpler tangent.
        living = {x: rate for x, rate in zip(self.stocks, self.rates, strict=True) if x not in self.absent}
        rates = [min(rate, tidy(rate / x) if x.is_positive else rate, key=sp.count_ops) for x, rate in living.items()]
        moves, scale = cramer(jacobian(rates, list(living)), [-differentiate(rate, self.effort) for rate in rates])
        tangent = {self.effort: scale, **dict(zip(living, moves, strict=True))}
        slope = along(quantity, tangent)
        return self.at_rest & Locus(equations=(slope,), conditions=(Relation(along(slope, tangent), "<"),))

    def without(self, absent: Collection[sp.Symbol]) -> "Fishery":
        """On the face where these stocks are 0, they do not follow the effort."""
        return replace(self, absent=frozenset(absent))

    def points(self) -> dict[str, Locus]:
        """By place: msy, and with a rent also mey and bionomic."""
        return {kind: self.point(kind) for kind in ("msy", "mey", "bionomic")[: 1 if self.rent is None else 3]}

    def point(self, kind: str) -> Locus:
        if kind == "bionomic":
            return self.at_rest & Locus(equations=(self.rent,), conditions=(Relation(self.effort, ">"),))
        return self.maximum(self.catch if kind == "msy" else self.rent)


def fishery(system: System) -> Fishery:
    declared = system.declaration.harvest
    assert declared is not None
    effort = system.symbols[declared.effort]
    stocks = tuple(state for state in system.states if state != effort)
    catch, guards = system.guarded(declared.catch)
    rent, more = system.guarded(declared.rent) if declared.rent else (None, ())
    return Fishery(effort, stocks, tuple(map(system.rate, stocks)), catch, rent, (*guards, *more))
