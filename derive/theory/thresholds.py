"""Bifurcation thresholds in closed form, face by face, where they are short."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import SMALL, factored, tidy
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Logic, Relation, map_sides, sides
from derive.algebra.expr.matrices import Rows, characteristic, cramer, determinant, diagonal_blocks, hurwitz_matrix
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import differentiate, is_finite_real, size, substitute, symbols_in, symbols_of
from derive.algebra.prove.signs import signs_on
from derive.algebra.roots.closed_forms import Solution, closed_forms
from derive.theory.bifurcation import SQUARED_FREQUENCY, Bifurcations
from derive.theory.conservation import LevelSet, level_set
from derive.theory.faces import faces
from derive.theory.linearisation import face_jacobian
from derive.theory.lyapunov import first_lyapunov
from derive.theory.system import System

Kind = Literal["hopf", "fold", "branch"]
_STATES = 3  # that are not 0, on a face that is tried
_FACES = 8
_LONGEST = 160


@dataclass(frozen=True)
class Threshold:
    """A `kind` of point on the equilibria where the states of `zero` are 0.

    It lies at parameter = `value`, and exists where the `conditions` hold. `state` has a formula in the other
    parameters for each state. The last three belong to a Hopf point, and are None where they would be long.
    """

    kind: Kind
    parameter: sp.Symbol
    zero: tuple[sp.Symbol, ...]
    value: sp.Expr
    state: Mapping[sp.Symbol, sp.Expr]
    conditions: tuple[Logic, ...]
    squared_frequency: sp.Expr | None = None
    crossing: sp.Expr | None = None
    lyapunov: sp.Expr | None = None


def hopf_conditions(coefficients: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """(D, W) for 1, a_1, ..., a_n with n > 1: the roots +-i omega have D = 0 and omega^2 = W, so W > 0.

    D is the Hurwitz determinant of order n - 1, which by Orlando's formula is 0 exactly if two roots add up to 0.
    With W < 0 they are real: a neutral saddle. W has no value only if a second pair of roots adds up to 0.
    """
    n = len(coefficients) - 1
    last, second, third = (determinant(hurwitz_matrix(coefficients, max(k, 0))) for k in (n - 1, n - 2, n - 3))
    return last, coefficients[2] if n <= 3 else coefficients[n] * third / second


def varied_parameters(system: System) -> tuple[sp.Symbol, ...]:
    """Those that the model marks out, three at most: in a claim's place, as the effort, or as a control."""
    model = system.declaration
    claimed = [p.argument for claim in model.claims for p in claim.at if p.kind in ("hopf", "fold", "branch")]
    names = [*claimed, *([model.harvest.effort] if model.harvest else []), *map(str, system.controls)]
    used = symbols_in(system.rates).intersection(system.parameters)
    return tuple(symbol for name in dict.fromkeys(names) if (symbol := system.symbols.get(name)) in used)[:3]


@lru_cache(maxsize=32)
def thresholds(system: System, parameter: sp.Symbol) -> tuple[Threshold, ...]:
    """For the other parameters in general position. A point without a short formula is left out."""
    if not system.is_autonomous:
        return ()
    level = level_set(system)
    found: list[Threshold] = []
    known = faces(system).equilibria
    continua = [set(one.zero) for one in known if len(one.solution.equations) < len(one.solution.roots)]
    isolated = (one.zero for one in known if not any(zero <= set(one.zero) for zero in continua))
    boundaries = (tuple(state for state in zero if state.is_positive) for zero in isolated)
    small = (zero for zero in boundaries if len(system.states) - len(zero) <= _STATES)
    for zero in list(dict.fromkeys(small))[:_FACES]:
        rows = face_jacobian(level, zero)
        if all(is_finite_real(entry) for row in rows for entry in row):
            for block in diagonal_blocks(rows):
                found += _on_block(level, parameter, zero, block, [[rows[i][j] for j in block] for i in block])
    return tuple(found)


def _on_block(
    level: LevelSet, parameter: sp.Symbol, zero: tuple[sp.Symbol, ...], block: list[int], rows: Rows
) -> Iterator[Threshold]:
    if len(block) > 4:
        return
    zeros, coefficients = dict.fromkeys(zero, sp.S.Zero), characteristic(rows)
    absent = all(level.states[at] in zero for at in block)
    for one, region in _solved(level, parameter, zero, coefficients[-1]):
        if kind := "branch" if absent else _fold_or_branch(level, parameter, zeros, region):
            yield replace(one, kind=kind)
    if len(block) in (2, 3) and not absent:
        equation, square = hopf_conditions(coefficients)
        for one, region in _solved(level, parameter, zero, equation, Relation(square, ">")):
            yield _with_hopf_quantities(one, level, square, region)


def _solved(
    level: LevelSet, parameter: sp.Symbol, zero: tuple[sp.Symbol, ...], equation: sp.Expr, *more: Logic
) -> Iterator[tuple[Threshold, Region]]:
    system, zeros = level.system, dict.fromkeys(zero, sp.S.Zero)
    present = [state for state in system.states if state not in zero]
    totals = [law - total for total, law in faces(system).totals.items()]
    if not signs_on(equation, Region()) >= {-1, 1} or size(equation) > 10 * _LONGEST:
        return
    try:
        equations = [*(substitute(e, zeros) for e in (*level.rates, *totals)), equation]
        if not any(parameter in symbols_of(e) for e in equations):
            return
        # A control's bounds would only clutter the conditions, unless they are numbers that give its sign.
        bounds = (c for c in system.within_bounds(system.controls) if Region().free(*sides(c)) != {parameter})
        skipped = [Relation(system.time, ">="), *bounds]
        standing = (c for c in system.region(zeros).conditions if c not in skipped)
        region = Region(equations=tuple(e for e in equations if e != 0), budget=SMALL)
        region = region.where(*(map_sides(c, lambda side: substitute(side, zeros)) for c in standing), *more)
        families = closed_forms(region, [*present, parameter], _LONGEST)
    except (Undefined, Unsupported):
        return
    for family in families:
        if (values := _explicit(family)) is not None:
            state = {x: values.get(x, sp.S.Zero) for x in system.states}
            conditions = {plain(condition): condition for condition in family.conditions}
            one = Threshold("hopf", parameter, zero, values[parameter], state, tuple(conditions.values()))
            yield one, Region((*zeros.items(), *values.items()), conditions=(*region.conditions, *family.conditions))


def _explicit(family: Solution) -> dict[sp.Symbol, sp.Expr] | None:
    values: dict[sp.Symbol, sp.Expr] = {}
    for symbol, value in family.values.items():
        values[symbol] = tidy(substitute(value, values)) if symbols_of(value) & values.keys() else value
    return None if family.roots or any(size(value) > _LONGEST for value in values.values()) else values


def _fold_or_branch(
    level: LevelSet, parameter: sp.Symbol, zeros: Mapping[sp.Symbol, sp.Expr], region: Region
) -> Kind | None:
    present = [at for at, state in enumerate(level.states) if state not in zeros]
    rows = [[level.jacobian[i][j] for j in present] for i in present]
    pushes = [factored(e, region) for e in cramer(rows, [differentiate(level.rates[i], parameter) for i in present])[0]]
    return "fold" if any(push not in (None, 0) for push in pushes) else None if None in pushes else "branch"


def _with_hopf_quantities(one: Threshold, level: LevelSet, square: sp.Expr, region: Region) -> Threshold:
    def short(expr: sp.Expr, within: Region) -> sp.Expr | None:
        found = factored(expr, within)
        return found if found is not None and size(found) <= _LONGEST else None

    if (squared := short(square, region)) is None:
        return one
    region = replace(region, solved=(*region.solved, (SQUARED_FREQUENCY, squared)))
    small = len(level.states) <= _STATES
    bifurcations = Bifurcations(level, one.parameter, level.system.region().equations)
    is_known = small and not bifurcations.equilibrium.drifting(one.parameter)
    crossing = short(bifurcations.crossing(), region) if is_known else None
    scaled = short(first_lyapunov(level) * sp.sqrt(SQUARED_FREQUENCY), region) if len(level.states) == 2 else None
    lyapunov = None if scaled is None else scaled / sp.sqrt(squared)
    return replace(one, squared_frequency=squared, crossing=crossing, lyapunov=lyapunov)
