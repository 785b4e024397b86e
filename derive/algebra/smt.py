"""Z3's nonlinear real solver. Atoms enter as free variables with facts about them, so `unsat` is a proof."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import sympy as sp
import z3
from flint import fmpq

from derive.algebra.atoms import Split, Tower
from derive.algebra.balls import Evaluator, midpoint
from derive.algebra.logic import SIGNS, And, Logic, Relation, Signs, relations, sides
from derive.algebra.region import Region
from derive.algebra.ring import Generator, Poly, Quotient
from derive.algebra.special import TooLarge, Undefined

_TERMS = 3_000
_STEPS_PER_MILLISECOND = 400  # far below its usual pace: a backstop, as some of its algebra counts no steps


@dataclass(frozen=True)
class Answer:
    """`values` are only a suggestion: atoms need not have taken the values of their functions."""

    empty: bool
    values: dict[sp.Symbol, fmpq] | None = None


def consult(chart: Region, steps: int) -> Answer:
    """The limit is on the solver's own count of steps, so that a busy machine gives the same answer."""
    try:
        return chart.tower.run(lambda tower: _Encoding(tower).solve(chart, steps))
    except TooLarge:
        return Answer(False)


class _Encoding:
    def __init__(self, tower: Tower) -> None:
        self.tower = tower
        self.context = z3.Context()
        self.variables: dict[int, Any] = {}

    def solve(self, chart: Region, steps: int) -> Answer:
        tower = self.tower
        statements = [Relation(equation, "==") for equation in chart.equations] + list(chart.conditions)
        claims = [self.logic(statement) for statement in statements]
        exponential, facts = self.exponential_facts([r for r in relations(*statements) if r.sign != "!="]), []
        for generator in reversed(list(tower.generators.values())):
            if generator.index in self.variables:
                facts += self.generator_facts(generator)
        # The last condition is the one in doubt. Those in further symbols are seldom needed, and are costly.
        last = chart.free(*sides(*statements[-1:]))
        near = [claim for claim, part in zip(claims, statements, strict=True) if chart.free(*sides(part)) <= last]
        everything = [*claims, *exponential]
        partial = [(part, False) for part, whole in ((near, claims), (claims, everything)) if len(part) < len(whole)]
        for chosen, shuffled in [*partial, (everything, False), (everything, True)]:
            solver = z3.Tactic("qfnra-nlsat", self.context).solver()
            solver.set("rlimit", steps, "timeout", steps // _STEPS_PER_MILLISECOND, "shuffle_vars", shuffled)
            solver.add(*chosen, *facts)
            result = solver.check()
            if result == z3.unsat or (result == z3.sat and chosen is everything):
                return Answer(True) if result == z3.unsat else Answer(False, self.values(solver.model()))
        return Answer(False)

    def values(self, model: Any) -> dict[sp.Symbol, fmpq]:
        found = {}
        for index, variable in self.variables.items():
            generator = self.tower.generators[index]
            if generator.kind == "symbol":
                value = model.eval(variable, model_completion=True)
                value = value.approx(40) if z3.is_algebraic_value(value) else value
                found[generator.kernel] = (
                    fmpq(value.numerator_as_long(), value.denominator_as_long()) ** generator.order
                )
        return found

    def number(self, value: fmpq) -> Any:
        return z3.RealVal(str(value), self.context)

    def poly(self, poly: Poly) -> Any:
        if len(poly) > _TERMS or poly.total_degree() > 200:
            raise TooLarge("too large for the solver")
        used = self.tower.present(poly)
        for generator in used:
            if generator.index not in self.variables:
                self.variables[generator.index] = z3.Real(f"g{generator.index}", self.context)
        terms = [
            z3.Product(self.number(number), *(self.variables[g.index] for g in used for _ in range(powers[g.index])))
            for powers, number in poly.terms()
        ]
        return z3.Sum(*terms) if terms else self.number(fmpq(0))

    def has_sign(self, term: Any, signs: Signs) -> Any:
        cases = {-1: term < 0, 0: term == 0, 1: term > 0}
        return z3.Or(*(cases[sign] for sign in sorted(signs)), self.context)

    def sign(self, value: Quotient, signs: Signs) -> Any:
        """By factors, which keeps the degrees low. A denominator has the sign of its reciprocal."""
        content, factors = self.tower.factors(value)
        parts = [self.number(content)]
        for factor, power in factors:
            if len(factor) > 1 or self.tower.factor_signs(factor) != {1}:
                parts += [self.poly(factor)] * (2 - power % 2)
        return self.has_sign(z3.Product(*parts), signs)

    def logic(self, logic: Logic) -> Any:
        if isinstance(logic, Relation):
            return self.sign(self.tower.gap(logic), SIGNS[logic.sign])
        return (z3.And if isinstance(logic, And) else z3.Or)(*map(self.logic, logic.parts), self.context)

    def generator_facts(self, generator: Generator) -> list[Any]:
        variable = self.variables[generator.index]
        facts = [self.has_sign(variable, generator.signs)]
        if generator.relation is not None:
            facts.append(self.poly(generator.relation) == 0)
        elif generator.kind == "cos":
            facts += [variable <= 1, variable >= -1]
        if not generator.symbols and generator.kind != "root":
            middle = midpoint(Evaluator({}, precision=64)(generator.expr))
            margin = abs(middle) / 10**12 + fmpq(1, 10**15)
            facts += [variable > self.number(middle - margin), variable < self.number(middle + margin)]
        return facts

    def exponents(self, relation: Relation) -> list[Quotient]:
        """A relation that is linear in logarithms says something of exp(u): its u, and that shifted by 1."""
        tower = self.tower
        top = tower.gap(relation).top
        for generator in tower.present(top):
            top = divmod(top, generator.poly)[1] if generator.kind == "exp" and generator.symbols else top
        logs = [generator for generator in tower.present(top) if generator.kind == "log"]
        weights = [divmod(top, generator.poly)[0] for generator in logs]
        if not logs or len(top) > 12 or not tower.is_nonzero(weights[0]):
            return []
        if not all(part.is_constant() for weight in weights for part in tower.quotient(weight, weights[0])):
            return []
        found = tower.quotient(top, weights[0])
        return [tower.add(found, tower.constant(shift)) for shift in (0, -1, 1)]

    def exponential_facts(self, stated: list[Relation]) -> list[Any]:
        """For v = exp(u): v lies above its tangent at 0, and so does 1/v; and exp is increasing."""
        tower, one = self.tower, self.tower.constant(1)
        known = self.variables.keys()
        pairs, seen = [], list(tower.exponentials)
        for u in (u for relation in reversed(stated) for u in self.exponents(relation)):
            with suppress(Split, Undefined):
                seen.append((u, tower.exp(u)))
        for u, v in seen:
            atoms = {g.index for g in tower.present(*u, *v) if g.kind in ("exp", "log")}
            atoms -= {g.index for g in tower.present(*v) if not g.symbols}  # a constant is known by its value
            if atoms and atoms <= known and (u, v) not in pairs:
                pairs.append((u, v))
        facts = []
        for u, v in pairs[:9]:
            tangents = (
                tower.subtract(v, tower.add(one, u)),
                tower.subtract(tower.raised(v, -1), tower.subtract(one, u)),
            )
            at_zero = self.sign(u, SIGNS["=="])
            facts += [z3.If(at_zero, self.sign(gap, SIGNS["=="]), self.sign(gap, SIGNS[">"])) for gap in tangents]
        origin = tower.constant(0), one
        for (u, v), (w, x) in [*((origin, pair) for pair in pairs[:9]), *combinations(pairs[:4], 2)]:
            gaps = tower.subtract(u, w), tower.subtract(v, x)
            facts += [self.sign(gaps[0], SIGNS[side]) == self.sign(gaps[1], SIGNS[side]) for side in "<>"]
        return facts
