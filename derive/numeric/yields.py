"""Sustainable catch and rent against effort, with the maximum yields and the open-access point."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from derive.algebra.evaluate.balls import as_float
from derive.algebra.expr.traversal import substitute
from derive.algebra.roots.real_roots import real_roots
from derive.model.declaration import Quantity
from derive.model.faults import ModelError, SolverError, refuse
from derive.numeric.compiled import Array, compiled
from derive.numeric.continuation import Branch, bifurcate
from derive.numeric.continuation.results import STABILITY
from derive.numeric.tables import Printed, aligned
from derive.theory.harvest import Fishery, fishery
from derive.theory.setting import Setting
from derive.theory.system import System


@dataclass(frozen=True)
class ReferencePoint:
    """`kind` is msy, mey or bionomic."""

    kind: str
    effort: float
    state: dict[str, float]
    catch: float
    rent: float | None


@dataclass(frozen=True, eq=False)
class YieldBranch(Branch):
    """`values` are the efforts, and `stable` holds for an effort that is kept constant."""

    catch: Array
    rent: Array | None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {
            "catch": self.catch.tolist(),
            "rent": None if self.rent is None else self.rent.tolist(),
        }


@dataclass(frozen=True, eq=False, repr=False)
class YieldCurve(Printed):
    effort: str
    points: tuple[ReferencePoint, ...]
    branches: tuple[YieldBranch, ...]
    notes: tuple[str, ...]
    _setting: Setting

    def as_json(self) -> dict[str, Any]:
        return {
            "effort": self.effort,
            "points": [asdict(point) for point in self.points],
            "branches": [branch.as_json() for branch in self.branches],
            "notes": list(self.notes),
        }

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The reference points, then every point of every branch."""
        rows: list[list[Any]] = [[p.kind, None, p.effort, *p.state.values(), p.catch, p.rent] for p in self.points]
        for count, branch in enumerate(self.branches, 1):
            points = np.column_stack([branch.values, *branch.states.values(), branch.catch]).tolist()
            rents = [None] * len(points) if branch.rent is None else branch.rent.tolist()
            rows += [[STABILITY[branch.stable], count, *point, rent] for point, rent in zip(points, rents, strict=True)]
        return ["kind()", "branch()", self.effort, *self.branches[0].states, "catch()", "rent()"], rows

    def __str__(self) -> str:
        rows = [[p.kind, p.effort, *p.state.values(), p.catch, p.rent] for p in self.points]
        text = aligned(["point", self.effort, *self.branches[0].states, "catch", "rent"], rows)
        return "\n".join([text if rows else "No maximum of the yield at a finite effort.", *self.notes])


def yield_curve(setting: Setting) -> YieldCurve:
    """For efforts from 0 to a little past the collapse. A control's bounds are not applied."""
    if setting.system.declaration.harvest is None:
        raise refuse(f"{setting.system.declaration.name} declares no harvest", "add a [harvest] table")
    held = _with_effort_held(setting)
    problem, notes = fishery(held.system), []
    if any(e.has(held.system.time) for e in held.numbers(*problem.rates, problem.catch)):
        raise refuse(
            "the stocks' rates or the catch depend on time, so no yield is sustainable", "use simulate instead"
        )
    if problem.rent is not None and (reason := _unusable(held, problem.rent)):
        problem = replace(problem, rent=None)
        notes.append(f"The rent is left out: {reason}.")
    points = tuple(_reference_points(held, problem, notes))
    diagram = bifurcate(held, problem.effort, 0.0, _greatest_effort(held, problem, points))
    if not (branches := _valued(held, problem, diagram.branches)):
        raise SolverError("no effort gives a sustainable catch; check the values")
    return YieldCurve(problem.effort.name, points, branches, (*notes, *diagram.notes), held)


def _with_effort_held(setting: Setting) -> Setting:
    """The stocks alone, with the effort as a positive parameter that has no value."""
    model = setting.system.declaration
    assert model.harvest is not None
    effort = model.harvest.effort
    moved = (Quantity(effort, None, item.about, item.latex) for item in model.states if item.name == effort)
    system = System(
        replace(
            model,
            states=tuple(item for item in model.states if item.name != effort),
            parameters=(*model.parameters, *moved),
            real=tuple(name for name in (*model.real, *map(str, setting.system.controls)) if name != effort),
            control=None,
        )
    )
    renamed = {old: system.symbols[name] for name, old in setting.system.symbols.items()}
    overrides = {renamed[symbol]: substitute(value, renamed) for symbol, value in setting.overrides.items()}
    return Setting(system, setting.scenario, overrides, frozenset({system.symbols[effort]}))


def _unusable(setting: Setting, rent: sp.Expr) -> str:
    try:
        return "it depends on time" if setting.numbers(rent)[0].has(setting.system.time) else ""
    except ModelError as error:
        return error.faults[0].message


def _reference_points(setting: Setting, problem: Fishery, notes: list[str]) -> Iterator[ReferencePoint]:
    for kind, locus in problem.points().items():
        found = real_roots(locus.region(setting.system, setting.values), locus.unknowns)
        if not found.complete or found.continua:
            notes.append(f"The list of {kind} points may not be complete.")
        for point in sorted(found.points, key=lambda point: as_float(point.value(problem.effort))):
            effort, catch = (as_float(point.value(expr)) for expr in (problem.effort, problem.catch))
            state = {stock.name: as_float(point.value(stock)) for stock in problem.stocks}
            rent = None if problem.rent is None else as_float(point.value(problem.rent))
            yield ReferencePoint(kind, effort, state, catch, rent)


def _valued(setting: Setting, problem: Fishery, branches: tuple[Branch, ...]) -> tuple[YieldBranch, ...]:
    """Those on which something is caught. One that lacks a stock is kept only where it is stable."""
    quantities = setting.numbers(problem.catch, *([] if problem.rent is None else [problem.rent]))
    evaluate, found = compiled(quantities, (*problem.stocks, problem.effort)), []
    for branch in branches:
        values = evaluate(*branch.states.values(), branch.values)
        kept = np.isfinite(values).all(axis=0)
        catch, *rent = values[:, kept]
        if catch.any() and (branch.stable or all(branch.states[x.name].any() for x in problem.stocks if x.is_positive)):
            states = {name: column[kept] for name, column in branch.states.items()}
            found.append(YieldBranch(branch.values[kept], states, branch.stable, catch, rent[0] if rent else None))
    return tuple(found)


def _greatest_effort(setting: Setting, problem: Fishery, points: tuple[ReferencePoint, ...]) -> float:
    """From a first look far out: past the collapse, else past the reference points, else where the catch is level."""
    marked = max((point.effort for point in points), default=0.0)
    low, high = (marked / 100, 8 * marked) if marked else (1e-9, 1e12)
    branches = _valued(setting, problem, bifurcate(setting, problem.effort, low, high).branches)
    if not branches:
        return high
    efforts, catches = np.hstack([[branch.values, abs(branch.catch)] for branch in branches])
    if (last := efforts[catches > 1e-6 * catches.max()].max()) < high:
        return float(1.05 * last)
    if marked:
        return 3 * marked
    half = efforts[catches > catches.max() / 2].min()
    return float(10 * half) if half < high / 100 else 1.0
