"""The form of a formula that reads best: in the model's own groups of symbols, and seldom over one denominator."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from derive.algebra.exact.simplify import factored, tidy
from derive.algebra.expr.logic import Relation, apart
from derive.algebra.expr.traversal import differentiate, nodes, rewrite, size, substitute, symbols_of
from derive.theory.abbreviations import Folding
from derive.theory.system import System

_LARGEST, _DEEPEST, _SMALLEST, _GROUPS = 700, 5, 6, 3
_FEW_STATES, _SHORT = 6, 60
# How long another form may be, against the one at hand, and still be taken.
_WORTH_REGROUPING, _WORTH_SPREADING, _WORTH_KEEPING, _WORTH_COLLECTING = 0.85, 0.75, 1.2, 1.4


class Shortener:
    def __init__(self, system: System, fold: Folding) -> None:
        self._fold, self._time = fold, system.time
        # A large model has many formulas, and nobody reads its long ones for their shape.
        self._largest = 8 * _LARGEST if len(system.states) <= _FEW_STATES else _SHORT
        self._shortest = cache(self._search)
        parts = list(nodes(*system.rates))
        constant = (part for part in parts if part.is_Add and symbols_of(part).isdisjoint(system.states))
        self._sums = [part for part in constant if any(term.is_Symbol for term in part.args)]
        self._logs = [part for part in parts if isinstance(part, sp.log) and part.args[0].is_Mul]
        self._costates = list(system.costates)

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if size(expr) > self._largest:
            return expr
        expr = self._own_logarithms(expr)
        collected = self._by_costate(expr)
        if collected is not None and (expr.is_Add or self._length(collected) <= _WORTH_COLLECTING * self._length(expr)):
            return collected
        return self._shortest(expr, 0)

    def relation(self, old: Relation) -> Relation:
        """Terms may change sides, where that lets them combine."""
        kept = Relation(self(old.left), old.sign, self(old.right))
        if old.right == 0 or old.left.is_Symbol or size(old.gap) > min(_LARGEST, self._largest // 2):
            return kept
        moved = apart(self(old.left - old.right), old.sign)
        return min(
            moved,
            kept,
            key=lambda one: self._length(one.left) + self._length(one.right) + 4 * (0 in (one.left, one.right)),
        )

    def _length(self, expr: sp.Expr) -> int:
        return size(self._fold(expr))

    def _by_costate(self, expr: sp.Expr) -> sp.Expr | None:
        """A sum that is linear in the costates keeps one term for each, as the Hamiltonian does."""
        present = [costate for costate in self._costates if costate in symbols_of(expr)]
        weights = [differentiate(expr, costate) for costate in present]
        if not weights or any(not symbols_of(weight).isdisjoint(present) for weight in weights):
            return None
        rest = substitute(expr, dict.fromkeys(present, sp.S.Zero))
        terms = (costate * self._shortest(weight, 0) for costate, weight in zip(present, weights, strict=True))
        return sp.Add(self._shortest(rest, 0), *terms)

    def _search(self, expr: sp.Expr, depth: int) -> sp.Expr:
        if not expr.args or depth > _DEEPEST or self._length(expr) < _SMALLEST:
            return expr
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp)):
            return expr
        options = [(expr.func(*(self._shortest(part, depth + 1) for part in expr.args)), 1.0), (expr, 1.0)]
        if size(expr) <= _LARGEST and (expr.is_Add or (expr.is_Mul and any(part.is_Add for part in expr.args))):
            options += [
                (_by_denominator(expr), _WORTH_SPREADING if expr.is_Mul else 1.0),
                (tidy(expr), _WORTH_REGROUPING),
            ]
            options += [(option, _WORTH_KEEPING) for option in self._in_own_sums(expr)]
        options = [(self._own_logarithms(option), worth) for option, worth in options]
        options += [(_discount_first(option, self._time), _WORTH_KEEPING * worth) for option, worth in options]
        # A form that trades exp(-t) for exp(t) times others is never the one that a reader wants.
        known = {node for node in nodes(expr) if isinstance(node, sp.exp) and self._time in symbols_of(node)}
        fair = (
            o
            for o in options
            if not known or known >= {n for n in nodes(o[0]) if isinstance(n, sp.exp)} or o[0] is expr
        )
        return min(fair, key=lambda option: self._length(option[0]) / option[1])[0]

    def _in_own_sums(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        """If the model has p - tau, then p*q - q*tau is q*(p - tau)."""
        for own in [part for part in self._sums if symbols_of(part) <= symbols_of(expr)][:_GROUPS]:
            symbol, whole = next(term for term in own.args if term.is_Symbol), sp.Symbol("sum()", real=True)
            terms = [term for term in sp.Add.make_args(expr) if not symbols_of(term).isdisjoint(symbols_of(own))]
            rest = [term for term in sp.Add.make_args(expr) if term not in terms]
            if symbol not in symbols_of(own - symbol):
                short = factored(substitute(sp.Add(*terms), {symbol: whole - (own - symbol)}))
                if short is not None and symbols_of(own - symbol).isdisjoint(symbols_of(short)):
                    yield sp.Add(substitute(short, {whole: own}), *rest)

    def _own_logarithms(self, expr: sp.Expr) -> sp.Expr:
        """If the model has log(K/x), then so do log(x/K) and r*log(K) - r*log(x)."""
        for own in self._logs:
            if any(isinstance(node, sp.log) and node != own for node in nodes(expr)):
                expr = rewrite(expr, lambda node, own=own: _with_logarithm(node, own))  # type: ignore[misc]
        return expr


def _with_logarithm(node: sp.Expr, own: sp.log) -> sp.Expr:
    if isinstance(node, sp.log) and node.args[0] * own.args[0] == 1:
        return -own
    top, bottom = sp.fraction(own.args[0])
    if node.is_Add and top.is_positive and bottom.is_positive and bottom.is_Symbol and top.is_Symbol:
        above, below = node.coeff(sp.log(top)), node.coeff(sp.log(bottom))
        if above != 0 and above == -below:
            return sp.Add(
                *(t for t in node.args if {sp.log(top), sp.log(bottom)}.isdisjoint(sp.Mul.make_args(t))), above * own
            )
    return node


def _discount_first(expr: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """With an exponential in time that every term has taken out."""
    common = [f for f in sp.Mul.make_args(expr.args[0]) if isinstance(f, sp.exp) and f.has(time)] if expr.is_Add else []
    if common and all(common[0] in sp.Mul.make_args(term) for term in expr.args):
        return common[0] * sp.Add(*(term / common[0] for term in expr.args))
    return expr


def _by_denominator(expr: sp.Expr) -> sp.Expr:
    """Multiplied out once, with the terms that divide by the same sums put together."""
    groups: dict[frozenset[sp.Expr], list[sp.Expr]] = {}
    for term in (part for whole in sp.Add.make_args(expr) for part in _spread(whole)):
        below = frozenset(n.base for n in nodes(term) if n.is_Pow and n.base.is_Add and n.exp.is_negative)
        groups.setdefault(below, []).append(term)
    return sp.Add(*(tidy(sp.Add(*terms)) if below and terms[1:] else sp.Add(*terms) for below, terms in groups.items()))


def _spread(term: sp.Expr) -> list[sp.Expr]:
    sums = [factor for factor in sp.Mul.make_args(term) if factor.is_Add]
    if len(sums) != 1 or not term.is_Mul:
        return [term]
    return [sp.Mul(part, *(factor for factor in term.args if factor != sums[0])) for part in sums[0].args]
