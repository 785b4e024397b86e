"""R0 by the next-generation matrix (Diekmann, Heesterbeek and Metz; van den Driessche and Watmough)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb

from derive.algebra import matrices
from derive.algebra.expressions import is_finite_real, resolve, substitute, symbols_of
from derive.algebra.forms import SMALL, factored, tidy, vanishes
from derive.algebra.logic import Logic, Relation
from derive.algebra.matrices import Rows
from derive.algebra.region import Region
from derive.algebra.solutions import Solution, essential, solutions
from derive.algebra.special import computed
from derive.algebra.spectrum import eigenvalues
from derive.model.faults import Fault, ModelError
from derive.model.syntax import Origin
from derive.theory.stability import blocks, trace
from derive.theory.system import System


@dataclass(frozen=True)
class NextGeneration:
    """F (`new`), V (`transitions`) and F V^-1 (`matrix`) at the disease-free state, which exists under `conditions`.

    `matrix` keeps the rows and columns of the states that new infections enter, as the others add only zero
    eigenvalues. Where its spectral radius has no closed form, `number` is a `Computed` one.
    """

    infected: tuple[sp.Symbol, ...]
    disease_free: Mapping[sp.Symbol, sp.Expr]
    conditions: tuple[Logic, ...]
    new: Rows
    transitions: Rows
    matrix: Rows
    number: sp.Expr


@lru_cache(maxsize=32)
def next_generation(system: System) -> NextGeneration:
    declared = system.declaration.epidemic
    assert declared is not None
    infected = tuple(system.symbols[name] for name in declared.infected)
    state, conditions = _disease_free(system, infected)
    gains = [
        system.expr(declared.new_infections[x.name]) if x.name in declared.new_infections else sp.S.Zero
        for x in infected
    ]
    losses = [gain - system.rate(x) for gain, x in zip(gains, infected, strict=True)]
    new, transitions = (
        [[tidy(substitute(e, state)) for e in row] for row in matrices.jacobian(part, infected)]
        for part in (gains, losses)
    )
    if not all(is_finite_real(entry) for row in (*new, *transitions) for entry in row):
        raise _refuse(system, "the rates have no derivative at the disease-free state", "check disease_free")
    if vanishes(matrices.determinant(transitions)):
        raise _refuse(system, "some infected state is never left, so R0 is infinite", "take it out of infected")
    entered = [at for at, row in enumerate(new) if any(entry != 0 for entry in row)]
    times = [matrices.solve_linear(transitions, [sp.Integer(i == j) for i in range(len(infected))]) for j in entered]
    matrix = [
        [tidy(sp.Add(*(tidy(a * b) for a, b in zip(new[i], time, strict=True)))) for time in times] for i in entered
    ]
    # The method is for rates of infection that are not negative, which a factor such as 1 - efficacy leaves open.
    signs = (essential(Relation(entry, ">="), Region().where(*system.assumptions)) for row in matrix for entry in row)
    conditions = tuple(dict.fromkeys((*conditions, *filter(None, signs))))
    number = sp.Max(*(_spectral_radius(block) for block in blocks(matrix))) if matrix else sp.S.Zero
    return NextGeneration(infected, state, conditions, new, transitions, matrix, number)


def _refuse(system: System, message: str, fix: str) -> ModelError:
    return ModelError(Fault(message, fix, Origin(system.declaration.file, "epidemic")))


def _disease_free(
    system: System, infected: tuple[sp.Symbol, ...]
) -> tuple[dict[sp.Symbol, sp.Expr], tuple[Logic, ...]]:
    declared = system.declaration.epidemic
    assert declared is not None
    known = {system.symbols[name]: system.expr(formula) for name, formula in declared.disease_free.items()}
    known = resolve(known | dict.fromkeys(infected, sp.S.Zero))
    rest = [state for state in system.states if state not in known]
    found = _at_rest(system, known, rest)
    # Extinction is at rest too, but nobody means it while there is a state with more of the hosts alive.
    alive = [{x for x in rest if one.values.get(x) != 0} for one in found]
    found = [one for one, own in zip(found, alive, strict=True) if not any(own < other for other in alive)]
    if not found:
        fix = "check infected and disease_free: every rate must be 0 there"
        raise _refuse(system, "the model has no disease-free equilibrium of this form", fix)
    if len(found) > 1 or found[0].roots:
        problem = (
            "has no closed form"
            if len(found) == 1 and len(found[0].equations) == len(found[0].roots)
            else "is not unique"
        )
        example = ", ".join(f"{state} = ..." for state in rest)
        raise _refuse(system, f"the disease-free state {problem}", f"add disease_free = {{ {example} }}")
    values = resolve({**known, **found[0].values})
    return {state: values[state] for state in system.states}, found[0].conditions


def _at_rest(system: System, known: Mapping[sp.Symbol, sp.Expr], rest: list[sp.Symbol]) -> list[Solution]:
    """The solutions in which each other state is positive or zero."""
    if not rest:
        return [Solution({})]
    loose = {state: sp.Symbol(state.name, real=True) for state in rest}
    back = {new: old for old, new in loose.items()}
    rates = [substitute(substitute(system.rate(state), known), loose) for state in rest]
    signs = [Relation(loose[state], ">=") for state in rest if state.is_positive]
    region = Region(budget=SMALL).where(
        *(Relation(rate, "==") for rate in rates), *signs, *system.within_bounds(system.controls)
    )
    found = []
    for one in solutions(region, list(loose.values())) if all(map(is_finite_real, rates)) else ():
        values = {back[symbol]: substitute(value, back) for symbol, value in one.values.items()}
        on_parameters = tuple(
            c for c in one.conditions if isinstance(c, Relation) and symbols_of(c.gap).isdisjoint(back)
        )
        found.append(replace(one, values=values, conditions=on_parameters))
    return found


def _spectral_radius(rows: Rows) -> sp.Expr:
    """Of an irreducible block. A non-negative matrix has it as an eigenvalue (Perron and Frobenius)."""
    coefficients = [
        entry if (short := factored(entry)) is None or short != 0 else short for entry in matrices.characteristic(rows)
    ]
    while len(coefficients) > 2 and coefficients[-1] == 0:
        coefficients.pop()
    if len(coefficients) == 2:
        return trace(rows)
    if all(entry == 0 for entry in coefficients[1:-1]):  # a cycle of hosts
        return tidy(-coefficients[-1]) ** sp.Rational(1, len(coefficients) - 1)
    if len(coefficients) == 3:
        square = (
            (rows[0][0] - rows[1][1]) ** 2 + 4 * rows[0][1] * rows[1][0]
            if len(rows) == 2
            else coefficients[1] ** 2 - 4 * coefficients[2]
        )
        return (trace(rows) + sp.sqrt(square)) / 2

    def compute(numbers: list[Any]) -> Any:
        spectrum = eigenvalues([numbers[at : at + len(rows)] for at in range(0, len(numbers), len(rows))])
        return max(((arb(a) * a + arb(b) * b).nonnegative_part().sqrt() for a, b in spectrum), key=float)

    return computed("R0()", compute, *(entry for row in rows for entry in row))
