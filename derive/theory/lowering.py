"""A syntax tree to SymPy. Where each power and logarithm is real is noted first, before SymPy can cancel it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import coefficients_in
from derive.algebra.expr.domain import Guard, guards_of_call
from derive.algebra.expr.errors import TooLarge, Undefined
from derive.algebra.expr.functions import SYMPY, unspecified
from derive.algebra.expr.logic import Logic, all_of, any_of, compare, iff, negate
from derive.algebra.expr.traversal import (
    along,
    applied,
    checked_exp,
    checked_power,
    differentiate,
    size,
    substitute,
    symbols_of,
)
from derive.algebra.limits import SignNeeded, limit
from derive.model import limits
from derive.model.elementary import ELEMENTARY
from derive.model.faults import ModelError, refuse
from derive.model.syntax import Formula, Node

if TYPE_CHECKING:
    from derive.theory.system import System

_CONSTANTS = {"pi": sp.pi, "oo": sp.oo, "e": sp.E}


class DerivedWord(Exception):
    """The formula uses a word that only a claim can give a meaning to."""


class Lowering:
    """`guards` collects what must hold for everything lowered so far to be defined."""

    # Loading a model has no time limit, as a claim has, so what its own formulas work out is bounded.
    largest: int | None = limits.WORKED_SIZE

    def __init__(self, system: "System") -> None:
        self.system = system
        self.guards: list[Guard] = []
        self._meanings: dict[object, tuple[sp.Expr, list[Guard]]] = {}
        self._formulas: list[Formula] = []
        self.bound: list[sp.Symbol] = []  # the variables of the words that are being worked out

    def expr(self, formula: Formula) -> sp.Expr:
        with self._inside(formula):
            return self.value(formula.tree)

    def logic(self, formula: Formula) -> Logic:
        with self._inside(formula):
            return self.statement(formula.tree)

    @contextmanager
    def _inside(self, formula: Formula) -> Iterator[None]:
        self._formulas.append(formula)
        try:
            yield
        finally:
            self._formulas.pop()

    def refuse(self, message: str, fix: str, node: Node) -> ModelError:
        return refuse(message, fix, self._formulas[-1] if self._formulas else None, node)

    @contextmanager
    def apart(self) -> Iterator[list[Guard]]:
        """Collects the guards of a part that is not evaluated at the point itself."""
        outer, self.guards = self.guards, []
        try:
            yield self.guards
        finally:
            self.guards = outer

    def under(self, variables: Sequence[sp.Symbol], node: Node) -> sp.Expr:
        """The value of a formula in which these symbols will move, so that nothing about them may be relied on."""
        outer, self.bound = self.bound, [*self.bound, *variables]
        try:
            return self.value(node)
        except SignNeeded as needed:
            if symbols_of(needed.expr).isdisjoint(variables):
                raise
            raise Undefined(f"a limit depends on the sign of {needed.expr}, which an outer word varies") from None
        finally:
            self.bound = outer

    def statement(self, node: Node) -> Logic:
        if node.kind == "relation":
            return self.relation(node)
        if node.text == "stable":
            return self.word(node)
        parts = [self.statement(part) for part in node.args]
        if node.kind == "call":
            return iff(*parts)
        return negate(parts[0]) if node.kind == "not" else all_of(parts) if node.kind == "and" else any_of(parts)

    def relation(self, node: Node) -> Logic:
        return compare(self.value(node.args[0]), node.text, self.value(node.args[1]))

    def value(self, node: Node) -> sp.Expr:
        match node.kind:
            case "number":
                return sp.Rational(node.literal)
            case "constant":
                return _CONSTANTS.get(node.text, self.system.time)
            case "name":
                return self._name(node.text)
            case "call" if node.text not in ELEMENTARY:
                return self._calculus(node) if node.text in _CALCULUS else self.word(node)
        args = [self.value(argument) for argument in node.args]
        try:
            return self._operation(node, args)
        except TooLarge as error:
            raise self.refuse(str(error), "use a smaller one", node) from None

    def _calculus(self, node: Node) -> sp.Expr:
        try:
            return self.bounded(_CALCULUS[node.text](self, node))
        except TooLarge as error:
            if self.largest is None:  # a claim is left undecided instead
                raise
            raise self.refuse(str(error), "write the model with fewer or lower derivatives", node) from None

    def bounded(self, expr: sp.Expr) -> sp.Expr:
        if self.largest is not None and size(expr) > self.largest:
            raise TooLarge(f"worked out, this passes the limit of {self.largest:,} pieces")
        return expr

    def _operation(self, node: Node, args: list[sp.Expr]) -> sp.Expr:
        match node.kind, node.text:
            case "sum", _:
                return _defined(sp.Add(*args))
            case "product", _:
                return _defined(sp.Mul(*args))
            case "neg", _:
                return -args[0]
            case "apply", _:
                return self._applied(node.text, args)
            case "power", _:
                return self._power(*args)
            case ("inv", _) | (_, "sqrt"):
                return self._power(args[0], sp.S.NegativeOne if node.kind == "inv" else sp.S.Half)
        self.guards += guards_of_call(ELEMENTARY[node.text], args[0])
        return _real(applied(SYMPY[node.text], *args))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base is sp.E:
            return checked_exp(exponent)
        if exponent.is_Integer and base.has(sp.I):  # a power of an eigenvalue
            return checked_power(base, exponent)
        self.guards.append(Guard(base, exponent))
        return _real(checked_power(base, exponent))

    def _name(self, name: str) -> sp.Expr:
        formula = self.system.meanings.get(name)
        if formula is None:
            return self.system.symbols[name]
        key = name, frozenset(self.bound)
        if key not in self._meanings:
            with self.apart() as guards:
                self._meanings[key] = self.expr(formula), list(dict.fromkeys(guards))
        self.guards += self._meanings[key][1]
        return self._meanings[key][0]

    def _applied(self, text: str, args: list[sp.Expr]) -> sp.Expr:
        label = text.rstrip("'")
        names, primes = self.system.declaration.functions[label], len(text) - len(label)
        if label not in self.system.fixed:
            return unspecified(label, names, (primes, *[0] * (len(names) - 1)))(*args)
        variables = [self.system.symbol(name) for name in names]
        with self.apart() as guards:
            body = self.expr(self.system.fixed[label])
        for _ in range(primes):
            body = differentiate(body, variables[0])
        return self.substituted(body, guards, dict(zip(variables, args, strict=True)))

    def substituted(self, expr: sp.Expr, guards: list[Guard], values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        for base, exponent in guards:
            self.guards.append(
                Guard(substitute(base, values), None if exponent is None else substitute(exponent, values))
            )
        return _real(substitute(expr, values))

    def count(self, node: Node, low: int = 0, high: int = limits.DERIVATIVE_ORDER) -> int:
        value = self.value(node)
        if not (value.is_Integer and low <= value <= high):
            raise self.refuse(f"this must be a whole number from {low} to {high}", "use one of those", node)
        return int(value)

    def variable(self, node: Node) -> sp.Symbol:
        if not (value := self.value(node)).is_Symbol:
            raise self.refuse(
                "this stands for a formula, where a variable belongs", "name a state or a parameter", node
            )
        return value

    def with_real(self, name: str) -> "Lowering":
        """The same reading of formulas, but with this name of either sign."""
        return Lowering(self.system.variant(real=(name,)))

    def word(self, node: Node) -> sp.Expr:
        raise DerivedWord(node.text)

    def rate_of_change(self, expr: sp.Expr) -> sp.Expr:
        system, used = self.system, symbols_of(expr)
        return along(expr, {system.time: sp.S.One} | {x: system.rate(x) for x in system.states if x in used})

    def context(self) -> Region:
        """What may be taken for granted in working out a limit."""
        return Region()


def _defined(expr: sp.Expr) -> sp.Expr:
    if expr is sp.nan or expr is sp.zoo:
        raise Undefined("the formula has no value")
    return expr


def _real(expr: sp.Expr) -> sp.Expr:
    parts = [factor for term in sp.Add.make_args(expr) for factor in sp.Mul.make_args(term)]
    if any(part in (sp.I, sp.zoo, sp.nan) or isinstance(part, sp.AccumBounds) for part in parts):
        raise Undefined("the formula has no real value: it divides by zero, or takes a root or logarithm of a negative")
    return expr


def _repeated(step: Callable[[sp.Expr], sp.Expr], expr: sp.Expr, times: int) -> sp.Expr:
    for _ in range(times):
        expr = step(expr)
    return expr


def _dot(lowering: Lowering, node: Node) -> sp.Expr:
    times = lowering.count(node.args[1]) if node.args[1:] else 1
    start = lowering.under([*lowering.system.states, lowering.system.time], node.args[0])
    return _repeated(lambda expr: lowering.bounded(lowering.rate_of_change(expr)), start, times)


def _diff(lowering: Lowering, node: Node) -> sp.Expr:
    variable, times = lowering.variable(node.args[1]), lowering.count(node.args[2]) if node.args[2:] else 1
    start = lowering.under([variable], node.args[0])
    return _repeated(lambda expr: lowering.bounded(differentiate(expr, variable)), start, times)


def _subs(lowering: Lowering, node: Node) -> sp.Expr:
    variable, value = lowering.variable(node.args[1]), lowering.value(node.args[2])
    if variable.is_positive and not value.is_nonnegative and variable.name in lowering.system.symbols:
        # What SymPy made of the formula, such as x for abs(x), may hold for positive values only.
        other = lowering.with_real(variable.name)
        other._formulas, other.largest, other.bound = lowering._formulas, lowering.largest, lowering.bound
        with other.apart() as guards:
            expr = other.under([loose := other.variable(node.args[1])], node.args[0])
        return lowering.substituted(expr, guards, {loose: value})
    with lowering.apart() as guards:
        expr = lowering.under([variable], node.args[0])
    return lowering.substituted(expr, guards, {variable: value})


def _without(lowering: Lowering, node: Node) -> tuple[sp.Expr, sp.Symbol]:
    """The first two arguments of a word whose result does not depend on the second."""
    variable = lowering.variable(node.args[1])
    with lowering.apart() as guards:
        expr = lowering.under([variable], node.args[0])
    lowering.guards += [guard for guard in guards if variable not in symbols_of(guard.base)]
    return expr, variable


def _limit(lowering: Lowering, node: Node) -> sp.Expr:
    expr, variable = _without(lowering, node)
    from_above = variable.is_positive or (variable == lowering.system.time and "t" not in lowering.system.real)
    return limit(expr, variable, lowering.value(node.args[2]), lowering.context(), bool(from_above), lowering.bound)


def _coeff(lowering: Lowering, node: Node) -> sp.Expr:
    (expr, variable), power = _without(lowering, node), lowering.count(node.args[2])
    if not expr.is_polynomial(variable):
        found = coefficients_in(expr, variable)
        if found is None:
            raise lowering.refuse(f"this is not a polynomial in {variable}", "clear its denominators", node.args[0])
        return found[-1 - power] if power < len(found) else sp.S.Zero
    return substitute(
        _repeated(lambda e: lowering.bounded(differentiate(e, variable)), expr, power), {variable: sp.S.Zero}
    ) / sp.factorial(power)


_CALCULUS = {"dot": _dot, "diff": _diff, "subs": _subs, "limit": _limit, "coeff": _coeff}
