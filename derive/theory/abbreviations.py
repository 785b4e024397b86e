"""Putting abbreviations back into a formula that was derived with them written out."""

from collections.abc import Iterable, Mapping

import sympy as sp

from derive.algebra.expr.traversal import nodes, size, symbols_of
from derive.model.syntax import Formula
from derive.theory.system import System


class Folding:
    """Every step replaces a formula by a name for the same formula, so the value never changes."""

    def __init__(self, meanings: Mapping[str, sp.Expr] = {}) -> None:
        self._patterns: list[tuple[sp.Symbol, sp.Expr]] = []
        self._done: dict[sp.Expr, sp.Expr] = {}
        for name, meaning in sorted(meanings.items(), key=lambda item: size(item[1])):
            self.learn(sp.Symbol(name, real=True), meaning)

    def learn(self, name: sp.Symbol, meaning: sp.Expr) -> None:
        pattern = self(meaning)
        if pattern.as_coeff_Mul()[1].args and symbols_of(pattern):
            self._patterns = sorted([*self._patterns, (name, pattern)], key=lambda pair: -size(pair[1]))
            self._done = {}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if not (self._patterns and expr.args):
            return expr
        if expr not in self._done:
            args = [self(argument) for argument in expr.args]
            if all(new is old for new, old in zip(args, expr.args, strict=True)):
                node = expr
            else:
                node = expr.func(*args, evaluate=not isinstance(expr, sp.Min | sp.Max))
            self._done[expr] = self._folded(node)
        return self._done[expr]

    def _folded(self, node: sp.Expr) -> sp.Expr:
        for name, pattern in self._patterns:
            if symbols_of(pattern) <= symbols_of(node) and (shorter := _replaced(node, name, pattern)) is not None:
                return self._folded(shorter)
        return node


def abbreviations(system: System) -> dict[str, sp.Expr]:
    """Those that the model is written with, and constants. Any other was made for some claim, and would obscure."""
    used = {name for formula in model_formulas(system) for name in formula.tree.names}
    moving = {*system.states, system.time}
    return {
        name: meaning
        for name, meaning in system.definitions.items()
        if name in used or symbols_of(meaning).isdisjoint(moving)
    }


def model_formulas(system: System) -> list[Formula]:
    """The formulas that make up the model, and the abbreviations that they use."""
    model = system.declaration
    found = [state.formula for state in model.states]
    found += [model.harvest.catch, model.harvest.rent] if model.harvest else []
    found += [model.control.payoff, model.control.terminal] if model.control else []
    formulas = [formula for formula in found if formula]
    for formula in formulas:  # the list grows
        meanings = (system.meanings[used] for used in formula.tree.names if used in system.meanings)
        formulas += [meaning for meaning in meanings if meaning not in formulas]
    return formulas


def _replaced(node: sp.Expr, name: sp.Symbol, pattern: sp.Expr) -> sp.Expr | None:
    if node == pattern:
        return name
    if node.is_Add and pattern.is_Add:
        have, want = (dict(term.as_coeff_Mul()[::-1] for term in part.args) for part in (node, pattern))
        ratios = {have.get(term, sp.S.Zero) / number for term, number in want.items()}
        if len(ratios) == 1 and 0 not in ratios and len(have) == len(node.args):
            return sp.Add(ratios.pop() * name, *(number * term for term, number in have.items() if term not in want))
    if node.is_Mul and pattern.is_Mul:
        (own, factors), (number, wanted) = node.as_coeff_mul(), pattern.as_coeff_mul()
        if set(wanted) <= set(factors) and (number == 1 or abs(own) == abs(number)):
            return sp.Mul(own / number, name, *(factor for factor in factors if factor not in wanted))
    return None


def recurring_denominators(exprs: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The sums that are long enough, and divided by often enough, to deserve a name."""
    uses: dict[sp.Expr, int] = {}
    for expr in exprs:
        for node in nodes(expr):
            if node.is_Pow and node.base.is_Add and node.exp.is_negative:
                uses[node.base] = uses.get(node.base, 0) + 1
    return [base for base, times in uses.items() if times >= 3 and size(base) >= 5]
