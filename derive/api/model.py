"""A model, and everything that can be derived from it."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import sympy as sp

from derive.algebra.printing import plain
from derive.api.catalogue import locate
from derive.model.declaration import Declaration
from derive.model.faults import refuse, suggestion
from derive.model.syntax import Origin
from derive.read.characters import canonical_name
from derive.read.formula import read_formula
from derive.read.schema import read_file, scope_of
from derive.theory.setting import Setting
from derive.theory.system import System


class Model:
    def __init__(self, declaration: Declaration) -> None:
        self._system = System(declaration)
        self._system.rates  # noqa: B018

    def _symbol(self, name: Any, among: tuple[sp.Symbol, ...], kind: str) -> sp.Symbol:
        known = {symbol.name: symbol for symbol in among}
        if (key := canonical_name(str(name))) not in known:
            raise refuse(f"{name} is not {kind}", suggestion(key, known, f"name one of {', '.join(known)}"))
        return known[key]

    def _expr(self, value: Any, key: str = "") -> sp.Expr:
        text = plain(value) if isinstance(value, sp.Basic) else str(value)
        return self._system.expr(read_formula(text, scope_of(self._system.declaration), Origin(key=key)))

    def _setting(self, scenario: str, values: Mapping[Any, Any]) -> Setting:
        names = (*self._system.parameters, *self._system.states)
        given = {self._symbol(k, names, "a parameter or a state"): self._expr(v, str(k)) for k, v in values.items()}
        return Setting(self._system, scenario, given)

    def equilibria(self, scenario: str = "default", values: Mapping[Any, Any] = {}) -> Any:
        from derive.numeric.equilibria import equilibria

        return equilibria(self._setting(scenario, values))

    def simulate(self, until: Any, scenario: str = "default", values: Mapping[Any, Any] = {}) -> Any:
        from derive.numeric.trajectory import simulate

        return simulate(self._setting(scenario, values), self._expr(until, "until"))

    def bifurcate(
        self, parameter: Any, low: Any, high: Any, scenario: str = "default", values: Mapping[Any, Any] = {}
    ) -> Any:
        from derive.numeric.continuation import bifurcate

        symbol = self._symbol(parameter, self._system.parameters, "a parameter")
        return bifurcate(self._setting(scenario, values), symbol, self._expr(low, "low"), self._expr(high, "high"))

    def optimize(self, scenario: str = "default", values: Mapping[Any, Any] = {}) -> Any:
        from derive.numeric.optimal import optimize

        return optimize(self._setting(scenario, values))


def load(model: str | PathLike[str]) -> Model:
    return Model(read_file(locate(model)))
