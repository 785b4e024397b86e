"""A model, and everything that can be derived from it. Each method imports only what it needs."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive.algebra.expr.logic import Logic
from derive.api.catalogue import locate
from derive.api.inputs import as_data, as_seconds, as_sections, as_text, as_texts
from derive.api.results import ClosedForm, ClosedForms, Verdict, Verdicts, published
from derive.model.declaration import Declaration
from derive.model.faults import ModelError, refuse, suggestion
from derive.model.limits import TIMEOUT
from derive.model.syntax import Origin
from derive.read.characters import canonical_name
from derive.read.formula import read_formula
from derive.read.schema import read_file, read_mapping, scope_of
from derive.theory.lowering import DerivedWord
from derive.theory.setting import Setting
from derive.theory.system import System
from derive.verify.verdict import faults_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from derive.emit.derivation import Derivation
    from derive.numeric.continuation import Diagram
    from derive.numeric.equilibria import Equilibria
    from derive.numeric.optimal import OptimalPath
    from derive.numeric.trajectory import Trajectory
    from derive.numeric.yields import YieldCurve

__all__ = ["ClosedForm", "Model", "Verdict", "Verdicts", "declare", "load"]
Folder = str | PathLike[str]
Values = Mapping[Any, Any]
_NONE: Values = MappingProxyType({})


class Model:
    """Made by `load` or `declare`. Wherever a formula is wanted, a string, a number or a SymPy expression will do.

    The numerical methods take a `scenario`, and `values` that override its parameters and initial states.
    """

    def __init__(self, declaration: Declaration) -> None:
        self._system = System(declaration)
        self._system.validate()

    @property
    def name(self) -> str:
        return self._system.declaration.name

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return self._system.states

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The controls are among them."""
        return self._system.parameters

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The symbols that results are written in, by name. They carry their signs, as a plain Symbol does not."""
        return {self._system.time.name: self._system.time} | self._system.symbols

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._system.declaration.scenarios)

    @property
    def rates(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(zip(self.states, self._system.rates, strict=True))

    def __repr__(self) -> str:
        return str(self._outline())

    def _repr_markdown_(self) -> str:
        return self._outline()._repr_markdown_()

    def _outline(self) -> "Derivation":
        from derive.emit.derivation import declared

        return declared(self._system)

    def formula(self, formula: Any, at: Any = (), given: Any = (), scenario: str | None = None) -> sp.Basic:
        """A formula or relation in the words of a claim, reduced on a place. A set, if it differs between branches."""
        from derive.verify.formulas import worked_out

        found = worked_out(self._system, as_text(formula), as_texts(at), as_texts(given), scenario)
        results = [one._sympy_() if isinstance(one, Logic) else one for one in found]
        return results[0] if len(results) == 1 else sp.FiniteSet(*results, evaluate=False)

    def jacobian(self) -> sp.ImmutableMatrix:
        from derive.theory.stability import jacobian

        return sp.ImmutableMatrix(jacobian(self._system))

    def solve(self, at: Any, given: Any = ()) -> tuple[ClosedForm, ...]:
        """The points of a place, for parameters in general position. None at all means that there are none."""
        from derive.verify.formulas import solved

        return ClosedForms(
            ClosedForm(
                one.values,
                one.roots,
                tuple(sp.Eq(equation, 0, evaluate=False) for equation in one.equations),
                tuple(condition._sympy_() for condition in one.conditions),
                self._system.declaration,
            )
            for one in solved(self._system, as_texts(at), as_texts(given))
        )

    def derivation(self) -> "Derivation":
        """Everything that follows from the model in symbols, by sections."""
        from derive.emit.derivation import derivation

        return derivation(self._system)

    def check(self, check: Any = None, *, timeout: float = TIMEOUT, **keys: Any) -> Verdict:
        """Judge one claim, given by the keys of a [[claims]] entry."""
        from derive.verify.loose import read_loose_claim

        model = self._system.declaration
        claim = read_loose_claim(as_data(keys if check is None else {"check": check, **keys}), model)
        return _judged(replace(model, claims=(claim,)), timeout)[0]

    def verify(self, *, timeout: float = TIMEOUT) -> Verdicts:
        """Judge the model's own claims, on all cores. The time limit is in seconds, for each."""
        if rejected := self._system.declaration.rejected:
            raise ModelError(*rejected)
        return _judged(self._system.declaration, timeout)

    def equilibria(self, scenario: str = "default", values: Values = _NONE) -> "Equilibria":
        from derive.numeric.equilibria import equilibria

        return equilibria(self._setting(scenario, values))

    def simulate(self, until: Any, scenario: str = "default", values: Values = _NONE) -> "Trajectory":
        from derive.numeric.trajectory import simulate

        return simulate(self._setting(scenario, values), self._expr(until, "until"))

    def bifurcate(
        self, parameter: Any, low: Any, high: Any, scenario: str = "default", values: Values = _NONE
    ) -> "Diagram":
        from derive.numeric.continuation import bifurcate

        symbol = _symbol(parameter, self.parameters, "a parameter")
        return bifurcate(self._setting(scenario, values), symbol, self._expr(low, "low"), self._expr(high, "high"))

    def yield_curve(self, scenario: str = "default", values: Values = _NONE) -> "YieldCurve":
        from derive.numeric.yields import yield_curve

        return yield_curve(self._setting(scenario, values))

    def optimize(self, scenario: str = "default", values: Values = _NONE) -> "OptimalPath":
        from derive.numeric.optimal import optimize

        return optimize(self._setting(scenario, values))

    def phase_portrait(self, scenario: str = "default", values: Values = _NONE) -> "Figure":
        from derive.emit.figures.phase import phase_portrait

        return phase_portrait(self._setting(scenario, values))

    def python(self, *, templates: Folder | None = None) -> str:
        """The source of the NumPy module that `derive build` writes."""
        from derive.emit.python import module

        return module(self._system, templates)

    def latex(self, formula: Any = None, *, templates: Folder | None = None) -> str:
        """The document that `derive build` writes; or one formula in the model's own notation."""
        from derive.emit.document.latex import derivations
        from derive.emit.latex import latex

        if formula is None:
            return derivations(self._system, templates)
        if isinstance(formula, sp.MatrixBase):
            rows = (" & ".join(latex(entry, self._system) for entry in row) for row in formula.tolist())
            return r"\begin{pmatrix} " + r" \\ ".join(rows) + r" \end{pmatrix}"
        return latex(formula if isinstance(formula, sp.Basic) else self.formula(formula), self._system)

    def report(
        self, out: Folder = "reports", *, pdf: bool = False, templates: Folder | None = None, timeout: float = TIMEOUT
    ) -> Path:
        """Write the full report, and give its path."""
        from derive.emit.report import write_report

        return write_report(self._system, list(self.verify(timeout=timeout)), out, pdf, templates, timeout)

    def _expr(self, value: Any, key: str) -> sp.Expr:
        formula = read_formula(as_text(value), scope_of(self._system.declaration), Origin(key=key))
        try:
            return self._system.expr(formula)
        except DerivedWord as word:
            raise refuse(
                f"{word}() has no meaning here", "give a number, or a formula in the parameters", formula
            ) from None

    def _setting(self, scenario: str, values: Values) -> Setting:
        if not (isinstance(scenario, str) and isinstance(values, Mapping)):
            raise refuse("a scenario is a name, and values are a mapping", 'write, say, values={"r": 2}')
        names = (*self.parameters, *self.states)
        given = {_symbol(k, names, "a parameter or a state"): self._expr(v, str(k)) for k, v in values.items()}
        if moving := [name for name, value in given.items() if value.has(*self.states)]:
            raise refuse(f"the value of {moving[0]} uses a state", "give a number, or a formula in the parameters")
        return Setting(self._system, scenario, given)


def _symbol(name: Any, among: tuple[sp.Symbol, ...], kind: str) -> sp.Symbol:
    known = {symbol.name: symbol for symbol in among}
    if (key := canonical_name(str(name))) not in known:
        raise refuse(f"{name} is not {kind}", suggestion(key, known, f"name one of {', '.join(known)}"))
    return known[key]


def _judged(model: Declaration, timeout: float) -> Verdicts:
    from derive.verify.runner import judge_all

    (verdicts,) = judge_all([model], as_seconds(timeout))
    if faults := faults_of(verdicts):
        raise ModelError(*faults)
    return published(model, verdicts)


def load(model: Folder) -> Model:
    """From the path of a model file, or the name of a bundled model."""
    return Model(read_file(locate(model)))


def declare(name: str = "model", **sections: Any) -> Model:
    """From the keys and sections of a model file, as in declare(states={"x": "r*x"}, parameters=["r"])."""
    if not isinstance(name, str) or not name.strip(". ") or any(mark in name for mark in "/\\"):
        raise refuse(f"{name!r} will not do as a model's name", "give one that could be the name of a file")
    return Model(read_mapping(as_sections(sections), name))
