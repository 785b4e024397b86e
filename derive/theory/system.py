"""A declared model in SymPy's terms: its symbols, its rates, and the set on which it is meant."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.expr.domain import Guard, defined
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import Logic, Relation, compare, conjuncts
from derive.algebra.expr.traversal import symbols_in
from derive.model.declaration import Declaration
from derive.model.faults import ModelError, refuse
from derive.model.syntax import Formula, Node
from derive.theory.lowering import DerivedWord, Lowering

Fixed = tuple[tuple[str, Formula], ...]


class System:
    """A claim may need a variant: with further `symbols`, further `real` names, or some functions `fixed`."""

    def __init__(
        self, declaration: Declaration, symbols: tuple[str, ...] = (), real: tuple[str, ...] = (), fixed: Fixed = ()
    ) -> None:
        self.declaration, self._extra = declaration, (symbols, real, fixed)
        self.real = frozenset((*declaration.real, *real))
        self.fixed = dict((*fixed_functions(declaration, declaration.assume), *fixed))
        controlled = declaration.control.bounds if declaration.control else {}
        names = (*(item.name for item in (*declaration.states, *declaration.parameters)), *symbols)
        self.symbols = {
            name: sp.Symbol(name, real=True)
            if name in self.real or name in controlled
            else sp.Symbol(name, positive=True)
            for name in names
        }
        self.meanings = declaration.meanings
        self.time = sp.Symbol("t" if "t" not in (*names, *self.meanings) else "time()", real=True)
        self.states = tuple(self.symbols[item.name] for item in declaration.states)
        self.parameters = tuple(self.symbols[item.name] for item in declaration.parameters)  # the controls among them
        self.controls = tuple(self.symbols[name] for name in controlled)
        self._rates: dict[sp.Symbol, tuple[sp.Expr, tuple[Guard, ...]] | None] = {}
        self._variants: dict[object, System] = {self._extra: self}

    def variant(self, symbols: tuple[str, ...] = (), real: tuple[str, ...] = (), fixed: Fixed = ()) -> "System":
        old = self._extra
        extra = (*old[0], *symbols), (*old[1], *real), (*old[2], *fixed)
        if extra not in self._variants:
            self._variants[extra] = System(self.declaration, *extra)
        return self._variants[extra]

    def validate(self) -> None:
        """Raise the faults of the model that only working out its formulas can find."""
        for part in ("rates", "bounds", "assumptions"):
            getattr(self, part)

    def symbol(self, name: str) -> sp.Symbol:
        return self.symbols.get(name, self.time) if name == "t" else self.symbols[name]

    def guarded(self, formula: Formula) -> tuple[sp.Expr, tuple[Guard, ...]]:
        """A formula of the model itself, and where it is defined."""
        lowering = Lowering(self)
        try:
            return lowering.expr(formula), tuple(dict.fromkeys(lowering.guards))
        except Undefined as error:
            raise refuse(str(error), "correct it, or list a name that may be negative under real", formula) from None

    def expr(self, formula: Formula) -> sp.Expr:
        return self.guarded(formula)[0]

    def rate(self, state: sp.Symbol) -> sp.Expr:
        return self._rate(state)[0]

    def _rate(self, state: sp.Symbol) -> tuple[sp.Expr, tuple[Guard, ...]]:
        formula = self.declaration.states[self.states.index(state)].formula
        assert formula is not None
        if state not in self._rates:
            self._rates[state] = None
            try:
                self._rates[state] = self.guarded(formula)
            except Exception:
                del self._rates[state]
                raise
        if (found := self._rates[state]) is None:
            raise refuse(f"the rate of {state} depends on itself through dot()", "solve for the rate", formula)
        if found[0].has(sp.oo, -sp.oo):
            raise refuse(f"the rate of {state} is infinite", "use oo only in bounds, horizons and limits", formula)
        return found

    @cached_property
    def rates(self) -> tuple[sp.Expr, ...]:
        return tuple(map(self.rate, self.states))

    @cached_property
    def guards(self) -> tuple[Guard, ...]:
        """Where the rates are defined; `algebra.domain.defined` makes conditions of them."""
        return tuple(dict.fromkeys(guard for state in self.states for guard in self._rate(state)[1]))

    @cached_property
    def is_autonomous(self) -> bool:
        return not any(rate.has(self.time) for rate in self.rates)

    @cached_property
    def in_rates(self) -> tuple[sp.Symbol, ...]:
        """The parameters that occur in the rates."""
        return tuple(parameter for parameter in self.parameters if parameter in symbols_in(self.rates))

    @cached_property
    def assumed(self) -> Region:
        """The admissible points, without the equations of `assume`."""
        return Region(conditions=self.region().conditions)

    @cached_property
    def definitions(self) -> dict[str, sp.Expr]:
        """The abbreviations, written out. Those that use a derived word, or cannot be worked out, are left out."""
        found, lowering = {}, Lowering(self)
        for name, formula in self.meanings.items():
            try:
                found[name] = lowering.expr(formula)
            except (DerivedWord, Undefined, ModelError):
                continue
        return found

    @cached_property
    def bounds(self) -> dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
        declared = self.declaration.control.bounds if self.declaration.control else {}
        return {self.symbols[name]: (self.expr(low), self.expr(high)) for name, (low, high) in declared.items()}

    def within_bounds(self, controls: Iterable[sp.Symbol]) -> list[Logic]:
        ends = [(compare(u, ">", self.bounds[u][0]), compare(u, "<", self.bounds[u][1])) for u in controls]
        return [part for pair in ends for end in pair for part in conjuncts(end)]

    @cached_property
    def assumptions(self) -> tuple[Logic, ...]:
        """`assume`, without any part that uses a derived word."""
        found: list[Logic] = []
        for formula in self.declaration.assume:
            try:
                found += conjuncts(Lowering(self).logic(formula))
            except (DerivedWord, Undefined):
                continue
        return tuple(found)

    def region(self, values: Mapping[sp.Symbol, sp.Expr] = {}, guards: Iterable[Guard] = ()) -> Region:
        """The admissible points at which these symbols have these values, which may be 0 or outside their bounds."""
        time = [] if "t" in self.real or self.time in values else [Relation(self.time, ">=")]
        free = [control for control in self.controls if control not in values]
        conditions = (*time, *self.within_bounds(free), *self.assumptions, *defined((*self.guards, *guards), values))
        return Region(tuple(values.items())).where(*conditions)


def fixed_functions(declaration: Declaration, statements: Iterable[Formula]) -> Fixed:
    """Each statement such as a(t) == alpha: a function at its own arguments, and a formula in no other variable."""
    found: dict[str, Formula] = {}
    for formula in statements:
        for part in formula.tree.args if formula.tree.kind == "and" else (formula.tree,):
            for head, body in (part.args, part.args[::-1]) if (part.kind, part.text) == ("relation", "==") else ():
                if head.text not in found and _defines(declaration, head, body, found):
                    found[head.text] = Formula(formula.text, body, formula.origin)
                    break
    return tuple(found.items())


def _defines(declaration: Declaration, head: Node, body: Node, fixed: Mapping[str, Formula]) -> bool:
    own = declaration.functions.get(head.text) if head.kind == "apply" else None
    if own is None or tuple(argument.text for argument in head.args) != own:
        return False
    meanings = {**declaration.meanings, **fixed}
    used: set[str] = set()
    pending = [body]
    while pending:
        fresh = {node.text.rstrip("'") for node in pending.pop().walk()} - used
        used |= fresh
        pending += [meanings[name].tree for name in fresh if name in meanings]
    controls = declaration.control.bounds if declaration.control else ()
    moving = {"t", "dot", "costate", head.text, *controls, *(state.name for state in declaration.states)}
    return used.isdisjoint(moving - set(own))
