"""What a module says of the flow itself: rates, linearisation, equilibria and R0."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from derive.algebra.expr import matrices
from derive.algebra.expr.functions import Computed
from derive.algebra.expr.logic import Relation, all_of
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import differentiate, has_kind, symbols_in, symbols_of
from derive.emit.python import points
from derive.emit.python.bodies import CONSTANT, OF_STATE, Body, matrix, scalar, vector
from derive.emit.python.layout import prose
from derive.emit.python.names import Names
from derive.emit.python.steps import Steps
from derive.theory import stability
from derive.theory.conservation import level_set
from derive.theory.epidemic import NextGeneration
from derive.theory.faces import faces
from derive.theory.locus import at_rest

_THIRD_DERIVATIVES = 1200
_WRITTEN_OUT = 3  # states, up to which determinants are spelt out in the entries of the Jacobian


@dataclass(frozen=True)
class Equilibria:
    """`missing` describes those that the body does not give."""

    body: Body
    missing: list[str]


@dataclass(frozen=True)
class Sparse:
    """The entries of a tensor that are not 0, and where they stand."""

    indices: list[str]
    body: Body


class Dynamics:
    def __init__(self, names: Names) -> None:
        self.names, self.system, self.level = names, names.system, level_set(names.system)
        states, parameters = self.system.states, self.system.parameters
        self.rhs = vector(names, OF_STATE, [(f"d{x}/dt", self.system.rate(x)) for x in states])
        self.jacobian = matrix(names, OF_STATE, "J", stability.jacobian(self.system), states, states, is_hot=True)
        pushes = matrices.jacobian(self.system.rates, parameters)
        self.parameter_jacobian = matrix(names, OF_STATE, "P", pushes, states, parameters) if parameters else None
        self.independent = [states.index(state) for state in self.level.states]

    @cached_property
    def spelt_out(self) -> dict[str, list[str]] | None:
        """For a few states: the determinant and the coefficients in the entries J, and Hurwitz's minors in those."""
        n = len(self.system.states)
        if n > _WRITTEN_OUT:
            return None
        rows = [[sp.Symbol(f"J[{i}, {j}]") for j in range(n)] for i in range(n)]
        a = [sp.S.One, *(sp.Symbol(f"a{k}") for k in range(1, n + 1))]
        steps = Steps(self.names, given={symbol: symbol.name for row in (*rows, a[1:]) for symbol in row})
        found = {
            "determinant": [matrices.determinant(rows)],
            "coefficients": matrices.characteristic(rows)[1:],
            "hurwitz": [stability.hurwitz(a, k) for k in range(1, n + 1)],
        }
        return {kind: list(map(steps.text, exprs)) for kind, exprs in found.items()}

    @cached_property
    def conservation(self) -> dict[str, Body] | None:
        if not self.level.totals:
            return None
        names, system, level, rest = self.names, self.system, self.level, at_rest(self.level)
        equations, rows = (*rest.equations, *rest.totals), (*level.states, *level.totals)
        found = {"totals": vector(names, OF_STATE, [(f"totals[{k}]", law) for k, law in enumerate(level.laws)])}
        if level.states:
            found["jacobian"] = matrix(names, OF_STATE, "J", level.jacobian, level.states, level.states)
        for kind, variables in (("by_states", system.states), ("by_parameters", system.parameters)):
            if variables:
                found[kind] = matrix(names, OF_STATE, "G", matrices.jacobian(equations, variables), rows, variables)
        return found

    @cached_property
    def equilibria(self) -> Equilibria:
        system, found = self.system, faces(self.system)
        named = {law: total for total, law in found.totals.items()}
        totals = [named.get(law, sp.Symbol(f"total{k}")) for k, law in enumerate(self.level.laws)] if named else []
        self.names.add(totals)
        # The formulas take no account of a total that they do not name, so it is checked afterwards.
        unnamed = [(law, total) for law, total in zip(self.level.laws, totals, strict=False) if law not in named]
        checks = [Relation(sp.Abs(law - total, evaluate=False), "<=", abs(total) / 10**9) for law, total in unnamed]
        families, missing = [], [f"some with {' = '.join(map(str, face))} = 0" for face in found.left_out if face]
        missing += ["some that the search did not reach"] * (() in found.left_out)
        for one in found.equilibria:
            if family := points.family(replace(one.solution, conditions=(*one.solution.conditions, *checks))):
                families.append(family)
            else:
                missing.append(f"those with {' = '.join(map(str, one.zero))} = 0" if one.zero else "the interior ones")
        if len(missing := list(dict.fromkeys(missing))) > 4:
            missing = [f"{len(missing)} other kinds"]
        arguments = ("totals", "p") if found.totals else CONSTANT
        return Equilibria(
            points.listed(self.names, arguments, families, system.states, system.assumptions, totals), missing
        )

    @cached_property
    def jacobian_derivatives(self) -> tuple[Sparse, Sparse] | None:
        """For a Hopf point: by each state and parameter, and by each pair of states. None if there are too many."""
        states, variables = self.system.states, (*self.system.states, *self.system.parameters)
        if sum(len(symbols_of(rate) & {*states}) ** 3 for rate in self.level.rates) > _THIRD_DERIVATIVES:
            return None
        entries = {(i, j): entry for i, row in enumerate(self.level.jacobian) for j, entry in enumerate(row)}
        first = {
            (*key, k): differentiate(e, v) for key, e in entries.items() if e != 0 for k, v in enumerate(variables)
        }
        second = {
            (*key, k): (1 if k == key[2] else 2) * differentiate(entry, states[k])  # both orders of a pair at once
            for key, entry in first.items()
            for k in range(key[2], len(states))
        }
        return self._sparse(first, (0, 0, 0)), self._sparse(second, (0, 0, 0, 0))

    def _sparse(self, tensor: dict[Any, sp.Expr], origin: tuple[int, ...]) -> Sparse:
        kept = {key: entry for key, entry in tensor.items() if entry != 0} or {origin: sp.S.Zero}
        return Sparse(list(map(str, kept)), vector(self.names, OF_STATE, [("", entry) for entry in kept.values()]))


def epidemic(names: Names, found: NextGeneration) -> dict[str, Body]:
    """Without "number", R0 has no closed form. A function of time has no R0 of this kind, so there is then nothing."""
    system, infected = names.system, found.infected
    state = [(x.name, found.disease_free[x]) for x in system.states]
    exprs = [*found.disease_free.values(), *(entry for row in (*found.new, *found.transitions) for entry in row)]
    if not symbols_in(exprs) <= {*system.parameters}:
        return {}
    bodies = {
        "state": vector(names, CONSTANT, state),
        "new": matrix(names, CONSTANT, "F", found.new, infected, infected),
        "transitions": matrix(names, CONSTANT, "V", found.transitions, infected, infected),
    }
    if not has_kind(found.number, Computed):
        bodies["number"] = scalar(names, CONSTANT, "R0", found.number)
    if found.conditions:
        caveat = prose(f"The method applies only where {plain(all_of(found.conditions))}.", 4)
        for kind in bodies.keys() & {"state", "number"}:
            bodies[kind] = replace(bodies[kind], formulas=f"{bodies[kind].formulas}\n\n{caveat}")
    return bodies
