"""Converts formulas to rational functions, over a tower of field extensions.

Each root, exponential, logarithm, sine and cosine becomes a further generator of the field, as does any function that
has no rule here. The result equals the formula wherever the formula has a value. The generators may satisfy a relation
that is not recorded, so a result of 0 proves that a formula vanishes, and any other result refutes nothing.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from math import lcm
from typing import Literal, TypeVar

import sympy as sp
from flint import fmpq, fmpq_mat, fmpz, fmpz_poly

from derive.algebra.evaluate.balls import Evaluator, signs_of
from derive.algebra.exact.polynomials import Poly
from derive.algebra.exact.ring import NONNEGATIVE, POSITIVE, ZERO, Empty, Generator, Quotient, Restart, Ring, rational
from derive.algebra.expr.errors import TooLarge, Undefined, Unsupported
from derive.algebra.expr.functions import ENTRIES, NOT_REAL, RealRoot
from derive.algebra.expr.logic import (
    ANY_SIGN,
    FALSE,
    SIGNS,
    TRUE,
    Logic,
    Relation,
    Sign,
    conjuncts,
    holds,
    map_relations,
)
from derive.algebra.expr.traversal import by_definition

T = TypeVar("T")


class Split(Exception):
    """A sign is needed that is not known. The caller may retry under each of `cases`, which cover every point."""

    def __init__(self, expr: sp.Expr, *signs: Sign) -> None:
        self.cases = [Relation(expr, sign) for sign in signs]


# The conditions that are still open, and why one of them could not be converted.
Pass = tuple[list[Logic], Split | Unsupported | None]


@lru_cache(maxsize=32)
def _copies(*_: object) -> deque[tuple["Tower", Pass]]:
    """A cache of recent towers with the same settings, each saved after its first pass over its conditions."""
    return deque(maxlen=6)


class Tower(Ring):
    """Converts formulas, with each `solved` symbol standing for its value, and with `conditions` taken as true."""

    def __init__(
        self, solved: Mapping[sp.Symbol, sp.Expr], conditions: tuple[Logic, ...], capacity: int, budget: int
    ) -> None:
        super().__init__(capacity, budget)
        self.solved, self.conditions, self.ready = solved, conditions, False

    def run(self, work: Callable[["Tower"], T]) -> T:
        """Calls `work(self)`, and again whenever the generators had to change. Every use of a tower goes through here.

        They change when a finer root is needed, such as x^(1/6) after x^(1/2), or when the ring runs out of variables.
        """
        for _ in range(100):
            try:
                if not self.ready:
                    self._prepare()
                return work(self)
            except Restart:
                self.ready = False
        raise TooLarge("the roots and exponentials do not settle")

    def _prepare(self) -> None:
        pending, blocked = self._first_pass()
        for _ in range(2):  # a later condition may give the sign that an earlier one needs
            pending, blocked = self._pass(pending)
        if blocked:
            raise blocked
        self.undecided = pending  # the conditions that signs alone do not settle
        self.ready = True

    def _first_pass(self) -> Pass:
        """Assumes each condition once. To save time, it resumes from a saved tower whose conditions begin ours."""
        copies = _copies(tuple(self.solved.items()), frozenset(self.orders.items()), self.capacity, self.budget)
        usable = (copy for copy in copies if copy[0].conditions == self.conditions[: len(copy[0].conditions)])
        earlier, (pending, blocked) = max(usable, key=lambda copy: len(copy[0].conditions), default=(None, ([], None)))
        if earlier:
            self.adopt(earlier)
        else:
            self.reset()
        if rest := self.conditions[len(earlier.conditions) if earlier else 0 :]:
            more, split = self._pass(rest)
            pending, blocked = [*pending, *more], blocked or split
            copy = Tower(self.solved, self.conditions, self.capacity, self.budget)
            copy.adopt(self)
            copies.append((copy, (pending, blocked)))
        return pending, blocked

    def _pass(self, conditions: Sequence[Logic]) -> Pass:
        """Assumes the conditions in turn. One that cannot be converted waits: a later one may settle or exclude it."""
        still_open: list[Logic] = []
        blocked: Split | Unsupported | None = None
        for condition in conditions:
            try:
                still_open += self._assume(condition)
            except TooLarge:
                raise
            except (Split, Unsupported) as reason:
                blocked = blocked or reason.with_traceback(None)
                still_open.append(condition)
        return still_open, blocked

    def reset(self) -> None:
        super().reset()
        self.converted: dict[sp.Expr, Quotient] = {}
        self.exponentials: list[tuple[Quotient, Quotient]] = []  # pairs (u, exp u), for the facts that link them

    def adopt(self, other: Ring) -> None:
        assert isinstance(other, Tower)
        super().adopt(other)
        self.converted, self.exponentials = dict(other.converted), list(other.exponentials)

    def _assume(self, condition: Logic) -> list[Logic]:
        condition = self.simplify(condition)
        if condition == FALSE:
            raise Empty
        still_open: list[Logic] = []
        for part in conjuncts(condition):
            if isinstance(part, Relation):
                self.learn(self.gap(part), SIGNS[part.sign])
            still_open += conjuncts(self.simplify(part))
        return still_open

    def simplify(self, logic: Logic) -> Logic:
        """The statement, with each relation that the signs of its factors decide replaced by TRUE or FALSE."""

        def settle(relation: Relation) -> Logic:
            value = holds(relation, self.signs(self.gap(relation)))
            return relation if value is None else TRUE if value else FALSE

        return map_relations(logic, settle)

    def gap(self, relation: Relation) -> Quotient:
        if (found := self.converted.get(relation.gap)) is None:
            found = self.converted[relation.gap] = self.subtract(*map(self.convert, (relation.left, relation.right)))
        return found

    def convert(self, expr: sp.Expr) -> Quotient:
        if (found := self.converted.get(expr)) is None:
            found = self.converted[expr] = self._convert(expr)
        return found

    def _convert(self, expr: sp.Expr) -> Quotient:
        if expr.is_Rational:
            return self.constant(fmpq(expr.p, expr.q))
        if expr.is_Symbol:
            return self.convert(self.solved[expr]) if expr in self.solved else self._symbol(expr)
        if not expr.args and expr in NOT_REAL:
            raise Undefined(f"{expr} is not a real number")
        if not expr.args and expr.is_infinite:
            raise Unsupported(f"{expr} is not a finite number")
        if expr is sp.E:
            return self.exp(self.constant(1))
        if isinstance(expr, sp.log):
            inner = expr.args[0]
            return self.log(self.convert(inner.args[0] if isinstance(inner, sp.Abs) else inner), inner)
        if (definition := by_definition(expr)) is not None:
            return self.convert(definition)
        args = [self.convert(argument) for argument in expr.args]
        if expr.is_Add or expr.is_Mul:
            return reduce(self.add if expr.is_Add else self.multiply, args)
        if expr.is_Pow or isinstance(expr, RealRoot):
            return self.power(args[0], args[1] if expr.is_Pow else self.raised(args[1], -1))
        return self._function(expr, args)

    def _symbol(self, symbol: sp.Symbol) -> Quotient:
        order = self.orders.get(symbol, 1)
        signs = POSITIVE if symbol.is_positive else NONNEGATIVE if order > 1 else ANY_SIGN
        root = symbol ** sp.Rational(1, order)
        return self.whole(self.add_generator("symbol", symbol, root, frozenset([symbol]), signs).poly ** order)

    def _function(self, expr: sp.Expr, args: list[Quotient]) -> Quotient:
        if isinstance(expr, sp.exp):
            return self.exp(args[0])
        if isinstance(expr, sp.Abs):
            return self.multiply(self.constant(self.side(args[0])), args[0])
        if isinstance(expr, sp.sign | sp.Heaviside):
            if self.signs(args[0]) == ZERO:
                raise Undefined("a step function at its step")
            return self.constant(max(self.side(args[0]), -1 if isinstance(expr, sp.sign) else 0))
        if isinstance(expr, sp.Max | sp.Min):
            wanted = 1 if isinstance(expr, sp.Max) else -1
            return reduce(lambda a, b: a if self.side(self.subtract(a, b)) == wanted else b, args)
        if isinstance(expr, sp.sin | sp.cos):
            with suppress(TooLarge):  # a large multiple of an angle is not expanded
                cosine, sine = self._circle(args[0])
                return sine if isinstance(expr, sp.sin) else cosine
        return self._opaque(expr, args)

    def _opaque(self, expr: sp.Expr, args: list[Quotient]) -> Quotient:
        """A value that has no rule is an unknown real number. Equal arguments give a function the same unknown."""
        if expr.func in ENTRIES:
            expr = expr.func(*map(self.factored, args), evaluate=False)
        if expr not in self.by_kernel:
            symbols = self.symbols(*(poly for argument in args for poly in argument))
            generator = self.add_generator("opaque", expr, expr, symbols, POSITIVE if expr is sp.pi else ANY_SIGN)
            if expr.func in ENTRIES and not symbols:
                with suppress(Undefined, Unsupported):
                    generator.signs = signs_of(Evaluator({})(expr))
        return self.whole(self.by_kernel[expr].poly)

    def side(self, value: Quotient) -> int:
        """1 if the value is never negative, and -1 if it is never positive. Otherwise it raises Split."""
        signs = self.signs(value)
        if not signs >= {-1, 1}:
            return -1 if -1 in signs else 1
        factor = next(f for f, power in self.factors(value)[1] if power % 2 and self.factor_signs(f) >= {-1, 1})
        raise Split(self.expr(factor), ">=", "<")

    def power(self, base: Quotient, exponent: Quotient) -> Quotient:
        """The real power, with 0^0 = 1."""
        if exponent.top.is_constant() and exponent.bottom.is_one():
            return self._rational_power(base, exponent.top.leading_coefficient())
        signs = self.signs(base)
        if signs == ZERO:
            return self._power_of_zero(exponent)
        if 0 in signs:
            raise Split(self.factored(base), "!=", "==")
        if self.side(base) < 0:
            raise Unsupported("a negative number to a general power is real for some exponents only")
        return self.exp(self.multiply(exponent, self.log(base)))

    def _power_of_zero(self, exponent: Quotient) -> Quotient:
        signs = self.signs(exponent)
        if 0 in signs and signs != ZERO:
            raise Split(self.factored(exponent), "!=", "==")
        if self.side(exponent) < 0:
            raise Undefined("zero to a negative power")
        return self.constant(int(signs == ZERO))

    def _rational_power(self, base: Quotient, exponent: fmpq) -> Quotient:
        """The product of the powers of |factor|, with a sign for an odd root. An even root is taken to be real."""
        if exponent.q == 1 or base.top.is_zero():
            return self.raised(base, int(exponent.p))
        if exponent.q % 2 == 0 and self.signs(base) == {-1}:
            raise Undefined("an even root of a negative number")
        content, factors = self.factors(base)
        result = self.constant(self.side(base) ** abs(int(exponent.p)) if exponent.q % 2 else 1)
        for factor, power in (*self._primes(content), *factors):
            result = self.multiply(result, self._magnitude(factor, exponent * power))
        return result

    def _primes(self, number: fmpq) -> Iterator[tuple[Poly, int]]:
        for part, side in ((abs(number.p), 1), (number.q, -1)):
            # A large cofactor is left whole: that may lose a proof, but cannot hang.
            primes = fmpz(part).factor() if part.bit_length() < 100 else fmpz(part).factor_smooth(16)
            yield from ((self.context.constant(prime), side * int(power)) for prime, power in primes)

    def _magnitude(self, factor: Poly, exponent: fmpq) -> Quotient:
        """|factor|^exponent."""
        if exponent.q == 1 and exponent.p % 2 == 0:
            return self.raised(self.whole(factor), int(exponent.p))
        factor = factor * self.side(self.whole(factor))
        if exponent.q == 1:
            return self.raised(self.whole(factor), int(exponent.p))
        generator = self.as_generator(factor)
        if generator and generator.kind in ("symbol", "root", "exp"):
            raise self.refine(generator.kernel, generator.order * int(exponent.q))
        radicand = self.expr(factor)
        kernel = sp.Tuple(radicand)  # told apart from a generator that stands for the radicand itself
        order = self.orders.setdefault(kernel, int(exponent.q))
        if order % exponent.q:
            raise self.refine(kernel, lcm(order, int(exponent.q)))
        if kernel not in self.by_kernel:
            signs = POSITIVE if self.is_nonzero(factor) else NONNEGATIVE
            root = self.add_generator("root", kernel, radicand ** sp.Rational(1, order), self.symbols(factor), signs)
            root.argument = self.whole(factor)
            self.relate(root, root.poly**order - factor)
        return self.raised(self.whole(self.by_kernel[kernel].poly), int(exponent * order))

    def log(self, value: Quotient, source: sp.Expr | None = None) -> Quotient:
        """log|value|, as the sum of log|factor| over its factors, which holds whatever their signs.

        `source` is the argument as the formula has it. Unless that is an absolute value, the formula is defined only
        where the value is positive, so exp(result) = value is recorded as a fact.
        """
        if value.top.is_zero():
            raise Undefined("the logarithm of zero")
        content, factors = self.factors(value)
        terms = [self.multiply(self.constant(n), self._log_factor(f)) for f, n in (*self._primes(content), *factors)]
        result = reduce(self.add, terms, self.constant(0))
        if source is not None and not isinstance(source, sp.Abs):
            self.exponentials.append((result, value))
        return result

    def _log_factor(self, factor: Poly) -> Quotient:
        inner = self.as_generator(factor)
        if inner and inner.argument and inner.kind in ("exp", "root"):
            whole = inner.argument if inner.kind == "exp" else self.log(inner.argument)
            return self.multiply(self.constant(fmpq(1, inner.order)), whole)
        expr = self.expr(factor)
        kernel = sp.Tuple(expr, 0)
        if kernel not in self.by_kernel:
            signs = self.signs(self.whole(factor))
            magnitude = expr if -1 not in signs else -expr if 1 not in signs else sp.Abs(expr, evaluate=False)
            own = signs_of(factor.leading_coefficient() - 1) if factor.is_constant() else ANY_SIGN
            logarithm = sp.log(magnitude, evaluate=False)
            self.add_generator("log", kernel, logarithm, self.symbols(factor), own).argument = self.whole(factor)
        return self.whole(self.by_kernel[kernel].poly)

    def exp(self, exponent: Quotient) -> Quotient:
        result = self.constant(1)
        for weight, generator in self._in_basis(exponent, "exp"):
            assert generator.argument is not None
            if generator.kind == "log":
                result = self.multiply(result, self._magnitude(generator.argument.top, weight))
            else:
                result = self.multiply(result, self._magnitude(generator.poly, weight * generator.order))
        self.exponentials.append((exponent, result))
        return result

    def _circle(self, angle: Quotient) -> tuple[Quotient, Quotient]:
        """The cosine and the sine, by the addition formulas."""
        x, y = self.constant(1), self.constant(0)
        for weight, cosine in self._in_basis(angle, "cos"):
            turns = weight * cosine.order
            exact = [f(rational(weight) * sp.pi) for f in (sp.cos, sp.sin)] if cosine.kernel[0] is sp.pi else []
            if exact and not any(part.has(sp.cos, sp.sin) for part in exact):
                steps = [(self.convert(exact[0]), self.convert(exact[1]))]
            elif turns.q > 1:
                raise self.refine(cosine.kernel, cosine.order * int(turns.q))
            elif abs(turns) > 200:
                raise TooLarge("a large multiple of an angle")
            else:
                sine = self.generators[cosine.index - 1].poly * (1 if turns > 0 else -1)
                steps = [(self.whole(cosine.poly), self.whole(sine))] * abs(int(turns))
            for c, s in steps:
                x, y = (
                    self.subtract(self.multiply(x, c), self.multiply(y, s)),
                    self.add(self.multiply(x, s), self.multiply(y, c)),
                )
        return x, y

    def _in_basis(self, value: Quotient, kind: Literal["exp", "cos"]) -> Iterator[tuple[fmpq, Generator]]:
        """Writes the value as a sum of rational weights times the arguments of generators of this kind.

        For exp, logarithms count as such arguments too. A term that is no combination of them gets a new generator.
        """
        for weight, term in self._terms(value):
            basis = {g.index: g.argument for g in self.generators.values() if g.kind == kind and g.argument}
            basis |= {g.index: self.whole(g.poly) for g in self.generators.values() if (g.kind, kind) == ("log", "exp")}
            weights = self._combination(term, list(basis.values()))
            if weights is None:
                yield weight, self._transcendental(kind, term)
            else:
                yield from ((weight * w, self.generators[index]) for w, index in zip(weights, basis, strict=True) if w)

    def _terms(self, value: Quotient) -> Iterator[tuple[fmpq, Quotient]]:
        """The value as a sum of rational weights times single terms. A long one is left whole."""
        whole, rest = divmod(value.top, value.bottom)
        if len(whole) + len(rest) > 40:
            yield fmpq(1), value
            return
        for part, bottom in ((whole, self.one), (rest, value.bottom)):
            for powers, number in part.terms():
                yield number, self.quotient(self.context.term(1, powers), bottom)

    def _combination(self, value: Quotient, basis: list[Quotient]) -> list[fmpq] | None:
        """Rational weights that give the value from the basis, or None if none are found."""
        if value in basis:
            return [fmpq(int(at == basis.index(value))) for at in range(len(basis))]
        if len(basis) > 30 or all(len(poly) == 1 for member in (value, *basis) for poly in member):
            return None
        common = reduce(lambda a, b: self.times(a, b / a.gcd(b)), (member.bottom for member in (value, *basis)))
        columns = [self.times(member.top, common / member.bottom).to_dict() for member in (*basis, value)]
        monomials = list(dict.fromkeys(powers for column in columns for powers in column))
        reduced, rank = fmpq_mat([[column.get(powers, 0) for column in columns] for powers in monomials]).rref()
        weights = [fmpq(0)] * len(basis)
        for row in range(rank):
            lead = next(at for at in range(len(columns)) if reduced[row, at])
            if lead == len(basis):
                return None
            weights[lead] = reduced[row, len(basis)]
        return weights

    def _transcendental(self, kind: Literal["exp", "cos"], argument: Quotient) -> Generator:
        """A new generator for exp(argument), or a new pair for its cosine and sine, of which the cosine is returned."""
        expr = self.factored(argument)
        kernel = sp.Tuple(expr, 1 if kind == "exp" else 2)
        part, symbols = expr / self.orders.get(kernel, 1), self.symbols(*argument)
        if kind == "exp":
            generator = self.add_generator(kind, kernel, sp.exp(part), symbols, POSITIVE)
        else:
            generator = self.add_generator(kind, kernel, sp.cos(part), symbols, ANY_SIGN)
            sine = self.add_generator("sin", sp.Tuple(expr, 3), sp.sin(part), symbols, ANY_SIGN)
            if expr is sp.pi and generator.order <= 60:  # twice the cosine of pi/n is an algebraic integer
                minimal = fmpz_poly.cos_minpoly(2 * generator.order).coeffs()
                self.relate(generator, sum(c * (2 * generator.poly) ** k for k, c in enumerate(minimal)))
            self.relate(sine, sine.poly**2 + generator.poly**2 - 1)
        generator.argument = argument
        return generator
