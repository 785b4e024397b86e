"""Z3's nonlinear real solver. Atoms enter as free variables with facts about them, so `unsat` is a proof."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import sympy as sp
import z3
from flint import fmpq

from derive.algebra.atoms import Tower
from derive.algebra.balls import Evaluator, midpoint
from derive.algebra.logic import SIGNS, And, Logic, Relation, Signs
from derive.algebra.region import Region
from derive.algebra.ring import Generator, Poly, Quotient
from derive.algebra.special import TooLarge

_TERMS = 3_000


@dataclass(frozen=True)
class Answer:
    """`values` are only a suggestion: atoms need not have taken the values of their functions."""

    empty: bool
    values: dict[sp.Symbol, fmpq] | None = None


def consult(chart: Region, seconds: float) -> Answer:
    try:
        return chart.tower.run(lambda tower: _Encoding(tower).solve(chart, seconds))
    except TooLarge:
        return Answer(False)


class _Encoding:
    def __init__(self, tower: Tower) -> None:
        self.tower = tower
        self.context = z3.Context()
        self.variables: dict[int, Any] = {}

    def solve(self, chart: Region, seconds: float) -> Answer:
        tower = self.tower
        statements = [Relation(equation, "==") for equation in chart.equations] + list(chart.conditions)
        claims = [self.logic(statement) for statement in statements]
        facts = [*self.exponential_facts()]
        for generator in reversed(list(tower.generators.values())):
            if generator.index in self.variables:
                facts += self.generator_facts(generator)
        for seed in (0, 1):
            solver = z3.Tactic("qfnra-nlsat", self.context).solver()
            solver.set("timeout", int(500 * seconds))
            if seed:
                solver.set("shuffle_vars", True)
            solver.add(*claims, *facts)
            result = solver.check()
            if result != z3.unknown:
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

    def exponential_facts(self) -> list[Any]:
        """For v = exp(u): v lies above its tangent at 0, and so does 1/v; and exp is increasing."""
        tower, one = self.tower, self.tower.constant(1)
        known = self.variables.keys()
        pairs = []
        for u, v in tower.exponentials:
            atoms = {g.index for g in tower.present(*u, *v) if g.kind in ("exp", "log")}
            if atoms and atoms <= known and (u, v) not in pairs:
                pairs.append((u, v))
        facts = []
        for u, v in pairs[:6]:
            tangents = (
                tower.subtract(v, tower.add(one, u)),
                tower.subtract(tower.raised(v, -1), tower.subtract(one, u)),
            )
            at_zero = self.sign(u, SIGNS["=="])
            facts += [z3.If(at_zero, self.sign(gap, SIGNS["=="]), self.sign(gap, SIGNS[">"])) for gap in tangents]
        for (u, v), (w, x) in combinations([(tower.constant(0), one), *pairs[:4]], 2):
            gaps = tower.subtract(u, w), tower.subtract(v, x)
            facts += [self.sign(gaps[0], SIGNS[side]) == self.sign(gaps[1], SIGNS[side]) for side in "<>"]
        return facts
