"""What a module says of an optimal control problem."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.algebra.expr.traversal import nodes, resolve, substitute, symbols_of
from derive.emit.python import points
from derive.emit.python.bodies import CONSTANT, OF_CONTROL, OF_COSTATE, Body, Local, local, matrix, scalar, vector
from derive.emit.python.names import Names
from derive.emit.python.printer import helper
from derive.theory.pontryagin import ControlLaw, Pontryagin, pontryagin
from derive.theory.singular import singular_arc
from derive.theory.sufficiency import saddle_test


@dataclass(frozen=True)
class Arc:
    """`suffix` tells the arc of one control from that of all the linear controls together."""

    suffix: str
    controls: list[str]
    bodies: dict[str, Body]


class Control:
    def __init__(self, names: Names, problem: Pontryagin) -> None:
        self.names, self.problem, system = names, problem, names.system
        self.payoff = scalar(names, ("t", "y", "u", "p"), "payoff", problem.payoff)
        self.hamiltonian = scalar(names, OF_CONTROL, "H", problem.hamiltonian)
        self.rates = self._vector("d{}/dt", system.states, system.rates)
        self.adjoints = self._vector("d{}/dt", names.costates, problem.adjoints)
        self.switching = self._vector("dH/d{}", system.controls, tuple(problem.switching.values()))
        self.is_free, self.is_endless = problem.horizon is None, problem.horizon is sp.oo
        self.horizon = None if problem.horizon is None else scalar(names, CONSTANT, "horizon", problem.horizon)
        ends = [("0", relation.left - relation.right) for relation in problem.transversality]
        self.transversality = vector(names, OF_CONTROL, ends) if ends else None
        limits = frozenset().union(*(symbols_of(end) for pair in system.bounds.values() for end in pair))
        self.has_mixed_constraints = not limits.isdisjoint((*system.states, *system.controls))

    def _vector(self, label: str, symbols: tuple[sp.Symbol, ...], exprs: tuple[sp.Expr, ...]) -> Body:
        return vector(self.names, OF_CONTROL, [(label.format(s), e) for s, e in zip(symbols, exprs, strict=True)])

    @cached_property
    def interior(self) -> Body | None:
        laws = [(law.control.name, law.interior) for law in self.problem.laws]
        return vector(self.names, OF_CONTROL, laws) if laws and all(law is not None for _, law in laws) else None

    @cached_property
    def optimum(self) -> Body | None:
        """The best value of each control. It takes u if any one depends on the others."""
        problem, controls = self.problem, self.names.system.controls
        laws = {law.control: law for law in problem.laws}
        is_coupled = any(symbols_of(problem.switching[u]) & ({*controls} - {u}) for u in controls)
        if self.has_mixed_constraints or (is_coupled and not all(u in laws and laws[u].is_optimum for u in controls)):
            return None
        if is_coupled and (joint := self._joint()):
            return vector(self.names, OF_COSTATE, joint)
        inner: list[Local] = []
        best = [(u.name, self._best(laws[u], inner) if u in laws else self._bang(u)) for u in controls]
        if any(expr is None for _, expr in best):
            return None
        return vector(self.names, OF_CONTROL if is_coupled else OF_COSTATE, best, inner)

    def _joint(self) -> list[tuple[str, sp.Expr]] | None:
        """Without bounds, controls that depend on each other may be solved for together."""
        system = self.names.system
        if any(ends != (-sp.oo, sp.oo) for ends in system.bounds.values()):
            return None
        found = self.problem.interior().closed_forms(system)
        if len(found) != 1 or found[0].roots:
            return None
        values = resolve(found[0].values)
        return [(u.name, values[u]) for u in system.controls]

    def _bang(self, control: sp.Symbol) -> sp.Expr:
        return helper("_bang_bang")(self._signed(self.problem.switching[control]), *self.names.system.bounds[control])

    def _signed(self, expr: sp.Expr) -> sp.Expr:
        return expr if self.problem.maximize else -expr

    def _best(self, law: ControlLaw, inner: list[Local]) -> sp.Expr | None:
        """Clipping alone is right for a parabola. Otherwise the formula may have no root where a bound is best."""
        u, slope, bounds = law.control, self.problem.switching[law.control], self.names.system.bounds[law.control]
        if any(isinstance(node, sp.sign | sp.Heaviside) and u in symbols_of(node) for node in nodes(slope)):
            return None
        if law.is_optimum and law.interior is not None and u not in symbols_of(law.curvature):
            return law.interior if bounds == (-sp.oo, sp.oo) else helper("np.clip")(law.interior, *bounds)
        if law.is_optimum:
            inner.append(local(self.names, "slope", u, self._signed(slope)))
            if law.interior is None:
                return helper("_bisected")(inner[-1].symbol, *bounds)
            return helper("_clipped")(inner[-1].symbol, law.interior, *bounds)
        if law.is_optimum is None and law.interior is None:
            return None
        terms = (term for term in sp.Add.make_args(self.problem.hamiltonian) if u in symbols_of(term))
        gain = sp.Add(*terms)
        others = dict.fromkeys({*self.names.system.controls} - {u})
        if not symbols_of(gain).isdisjoint(others):  # they only add a constant, so any admissible value will do
            gain = substitute(gain, {v: _inside(*self.names.system.bounds[v]) for v in others})
        inner.append(local(self.names, "gain", u, self._signed(gain)))
        candidates = (*([] if law.is_optimum is False else [law.interior]), *bounds)
        return helper("_best_of")(inner[-1].symbol, *candidates)

    @cached_property
    def euler(self) -> Body | None:
        rates = self.problem.euler()
        return vector(self.names, ("t", "y", "u", "p"), [(f"d{u}/dt", e) for u, e in rates.items()]) if rates else None

    @cached_property
    def equilibrium(self) -> tuple[Body, Body | None, list[str]] | None:
        """Its conditions, its points, and the names of their coordinates."""
        if not self.problem.is_autonomous:
            return None
        locus = pontryagin(self.names.system, current_value=True).optimal_equilibrium()
        conditions = vector(self.names, OF_CONTROL, [("0", equation) for equation in locus.equations])
        return conditions, points.closed(self.names, locus), [symbol.name for symbol in locus.unknowns]

    @cached_property
    def linearisation(self) -> Body | None:
        test = saddle_test(self.problem)
        names = [symbol.name for symbol in (*self.names.system.states, *self.names.costates)]
        return matrix(self.names, OF_CONTROL, "M", test.jacobian, names, names) if test else None

    @cached_property
    def arcs(self) -> list[Arc]:
        linear = self.problem.linear
        groups = {"": linear, **{f"_{u}": (u,) for u in linear if len(linear) > 1}} if linear else {}
        arcs = (Arc(suffix, [u.name for u in group], self._arc(group)) for suffix, group in groups.items())
        return [arc for arc in arcs if arc.bodies]

    def _arc(self, controls: tuple[sp.Symbol, ...]) -> dict[str, Body]:
        names, system, arc = self.names, self.names.system, singular_arc(self.problem, controls)
        if arc.outcome != "arc":
            return {}
        chains = [(f"(d/dt)^{k} dH/d{u}", e) for u in controls for k, e in enumerate(arc.derivatives[u])]
        found = {"derivatives": vector(names, OF_CONTROL, chains)}
        kelley = [(f"LC({u})", relation.left) for u in controls if (relation := arc.legendre_clebsch(u))]
        if len(kelley) == len(controls):
            found["legendre_clebsch"] = vector(names, OF_CONTROL, kelley)
        if (reduced := arc.reduction) is None:
            return found
        if all(u in reduced.law for u in controls):
            law = resolve(reduced.law)
            found["control"] = vector(names, OF_CONTROL, [(u.name, law[u]) for u in controls])
        if reduced.surface:
            found["surface"] = vector(names, OF_CONTROL, [("0", part) for part in reduced.surface])
        if reduced.costates:
            costates = [(costate.name, reduced.costates.get(costate, costate)) for costate in names.costates]
            found["costates"] = vector(names, OF_CONTROL, costates)
        if reduced.points and (
            body := points.every(names, ("t", "p"), reduced.points, system.states, system.assumptions)
        ):
            found["states"] = body
        return found


def _inside(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if low.is_infinite or high.is_infinite:
        return sp.S.One if low.is_infinite and high.is_infinite else high - 1 if low.is_infinite else low + 1
    return (low + high) / 2
