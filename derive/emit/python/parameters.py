"""The class Parameters, the scenarios and their initial states."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive.algebra.expr.traversal import substitute, symbols_of
from derive.emit.python.bodies import CONSTANT, Body, scalar, vector
from derive.emit.python.layout import literal
from derive.emit.python.names import Names
from derive.emit.python.printer import number
from derive.model.syntax import Formula
from derive.theory.setting import Setting


@dataclass(frozen=True)
class Field:
    name: str
    default: str
    about: str


class Values:
    """A value that is a formula becomes a function in `formulas`, so that it can follow the other parameters."""

    def __init__(self, names: Names) -> None:
        self.names, model = names, names.system.declaration
        for scenario in model.scenarios:
            Setting(names.system, scenario).values  # noqa: B018  (it refuses what would stop the module's import)
        self.formulas: dict[str, Body] = {}
        self.fields = [
            Field(names.fields[item.name], self._value(item.name, item.formula, "default"), item.about)
            for item in model.parameters
        ]
        self.positive = [names.fields[symbol.name] for symbol in names.system.parameters if symbol.is_positive]
        self.scenarios = {
            literal(name): [f"{names.fields[k]}={self._value(k, v, f'scenario{at}')}" for k, v in one.values.items()]
            for at, (name, one) in enumerate(model.scenarios.items())
        }
        starts = {literal(name): self._start({**model.initial, **one.initial}) for name, one in model.scenarios.items()}
        distinct = list(dict.fromkeys(body for body in starts.values() if body))
        self.starts = {f"_start{at + 1}": body for at, body in enumerate(distinct)}
        self.initial = {name: f"_start{distinct.index(body) + 1}" for name, body in starts.items() if body}

    def _value(self, name: str, formula: Formula | None, owner: str) -> str:
        expr = None if formula is None else self.names.system.expr(formula)
        if expr is None or not self._is_constant(expr):
            return "None"
        if expr.is_Rational or expr.is_infinite:
            return number(expr) if expr.is_Rational else "_INFINITY" if expr > 0 else "-_INFINITY"
        self.formulas[f"_{owner}_{name}"] = scalar(self.names, CONSTANT, name, expr)
        return f"_{owner}_{name}"

    def _is_constant(self, expr: sp.Expr) -> bool:
        return symbols_of(expr) <= {*self.names.system.parameters}

    def _start(self, formulas: Mapping[str, Formula]) -> Body | None:
        system = self.names.system
        if any(state.name not in formulas for state in system.states):
            return None
        values = [(x.name, substitute(system.expr(formulas[x.name]), {system.time: sp.S.Zero})) for x in system.states]
        return vector(self.names, CONSTANT, values) if all(self._is_constant(value) for _, value in values) else None

    @property
    def functions(self) -> list[Field]:
        """The unspecified functions, and those of their derivatives that have been printed."""
        found = []
        for label, variables in self.names.system.declaration.functions.items():
            arguments = f"({', '.join(variables)})"
            found.append(Field(self.names.fields[label], "None", f"the function {label}{arguments}"))
            own = sorted((sum(key[1]), name) for key, name in self.names.derivatives.items() if key[0] == label)
            found += [Field(name, "None", f"a derivative of {label}, at {arguments}") for _, name in own]
        return found
