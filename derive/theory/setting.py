"""A system with numbers for its parameters: a scenario, and whatever overrides it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from derive.algebra.expr.errors import TooLarge, Undefined
from derive.algebra.expr.functions import Unspecified
from derive.algebra.expr.traversal import by_name, is_finite_real, nodes, resolve, substitute, symbols_in, symbols_of
from derive.model.faults import refuse, suggestion
from derive.theory.conservation import assumed_total
from derive.theory.system import System


@dataclass(frozen=True, eq=False)
class Setting:
    """An override of a state is its initial value. The `unknowns` have no value, whatever the scenario says."""

    system: System
    scenario: str = "default"
    overrides: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    unknowns: frozenset[sp.Symbol] = frozenset()

    def __post_init__(self) -> None:
        known = self.system.declaration.scenarios
        if self.scenario not in known:
            fix = suggestion(self.scenario, known, f"name one of {', '.join(known)}")
            raise refuse(f"{self.system.declaration.name} has no scenario {self.scenario!r}", fix)

    def without(self, symbols: Collection[sp.Symbol]) -> "Setting":
        return replace(self, unknowns=self.unknowns | frozenset(symbols))

    @cached_property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """Exact values for the parameters and controls that have one. A value may mention a name that has none."""
        system, model = self.system, self.system.declaration
        formulas = {**model.defaults, **model.scenarios[self.scenario].values}
        values = {system.symbols[name]: system.expr(formula) for name, formula in formulas.items()}
        values |= {symbol: value for symbol, value in self.overrides.items() if symbol not in system.states}
        return self._checked({symbol: value for symbol, value in values.items() if symbol not in self.unknowns})

    @cached_property
    def initial(self) -> dict[sp.Symbol, sp.Expr]:
        """The initial values that are declared, which may be none."""
        system, model = self.system, self.system.declaration
        formulas = {**model.initial, **model.scenarios[self.scenario].initial}
        values = {system.symbols[name]: system.expr(formula) for name, formula in formulas.items()}
        values |= {symbol: value for symbol, value in self.overrides.items() if symbol in system.states}
        found = self._checked(values | self.values)
        return {state: found[state] for state in system.states if state in found}

    def _checked(self, values: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        try:
            found = resolve(values)
        except RecursionError:
            raise refuse("the values go round in a circle", "give one of them as a number") from None
        except (TooLarge, Undefined) as error:
            raise refuse(f"in the scenario {self.scenario}, {error}", "change the values") from None
        for symbol, value in found.items():
            if value is not sp.oo and not is_finite_real(value):
                raise refuse(f"{symbol} has no real value in the scenario {self.scenario}", "change the values")
            if self.system.time in symbols_of(value):  # every derivation takes a parameter to be constant
                fix = "write a function of time under [define], with parameters for what a scenario changes"
                raise refuse(f"the value of {symbol} depends on time in the scenario {self.scenario}", fix)
            if symbol.is_positive and value.is_negative:
                raise refuse(f"{symbol} is positive, so it cannot be {value}", f'add "{symbol}" to real')
        return found

    def numbers(self, *exprs: sp.Expr, variables: Collection[sp.Symbol] = ()) -> list[sp.Expr]:
        """The formulas with the values put in. Only states, time, the unknowns and `variables` may be left."""
        found = [substitute(expr, self.values) for expr in exprs]
        allowed = {*self.system.states, self.system.time, *self.unknowns, *variables}
        if open_ones := sorted({node.label for node in nodes(*found) if isinstance(node, Unspecified)}):
            raise refuse(f"numbers need a formula for the function {open_ones[0]}", "write it under [define] instead")
        if missing := [s.name for s in by_name(symbols_in(found) - allowed)]:
            fix = f"give a default under [parameters], or --set {missing[0]}=VALUE"
            raise refuse(f"no value for {', '.join(missing)} in the scenario {self.scenario}", fix)
        return found

    def total(self, law: sp.Expr) -> sp.Expr | None:
        """Of a conserved sum: what `assume` says, or else what the initial values give."""
        total = assumed_total(self.system, law)
        if total is not None and symbols_of(total := substitute(total, self.values)) <= self.unknowns:
            return total
        if symbols_of(law).intersection(self.system.states) <= self.initial.keys():
            return self.numbers(substitute(law, self.initial))[0]
        return None

    def start(self) -> list[sp.Expr]:
        """The initial state, as numbers."""
        if missing := [state.name for state in self.system.states if state not in self.initial]:
            raise refuse(f"no initial value for {', '.join(missing)}", f"add [initial], or --set {missing[0]}=VALUE")
        return self.numbers(*self.initial.values())
