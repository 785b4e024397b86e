"""An optimal path, with its evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from textwrap import fill
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from derive.algebra.expr.logic import Logic, conjuncts
from derive.algebra.expr.printing import plain
from derive.model.faults import SolverError, refuse
from derive.numeric.compiled import Array
from derive.numeric.optimal.conditions import is_broken
from derive.numeric.optimal.indirect.polish import Outcome
from derive.numeric.optimal.indirect.rest_points import OptimalEquilibrium
from derive.numeric.optimal.infinite import points_at
from derive.numeric.optimal.problem.modes import Modes, ReportedMode
from derive.numeric.optimal.sufficiency import Optimality, optimality
from derive.numeric.tables import Printed, aligned
from derive.theory.pontryagin import pontryagin

_Value = TypeVar("_Value")
_ROWS = 400
_INSTANT = 1e-9  # an arc shorter than this part of the horizon is two junctions at once


@dataclass(frozen=True)
class Arc:
    """Each control is at its "lower" or "upper" bound, "interior" (it solves dH/du = 0), "singular" or "held"."""

    start: float
    end: float
    modes: Mapping[str, ReportedMode]


class _BySymbol(dict[sp.Symbol, _Value]):
    """Keyed by symbols, which may also be given by name."""

    def __missing__(self, name: object) -> _Value:
        return {symbol.name: value for symbol, value in self.items()}[name]


class OptimalPath(Printed):
    """A solution of the optimality system that meets the maximum condition throughout.

    `error` estimates the relative error of `objective`, or the absolute one if that is 0.
    `path_error` estimates that of junction times and of values on
    the path, relative to the largest size of each quantity. `residuals` are relative too. `equilibria` are the optimal
    ones that were considered, for an infinite horizon.
    """

    def __init__(self, outcome: Outcome, equilibria: Sequence[OptimalEquilibrium] = ()) -> None:
        self._outcome, self.problem = outcome, outcome.extremal.problem
        self.system = self.problem.setting.system
        self._symbols = self.problem.program.formulas.variables
        is_zero = abs(outcome.objective) <= outcome.spread
        self.objective = 0.0 if is_zero else float(outcome.objective)
        self.error = float(outcome.spread / (abs(self.objective) or 1))
        self.path_error = float(outcome.path_error)
        self.final_time = np.inf if self.problem.horizon == np.inf else self.problem.horizon or outcome.reach
        self.residuals: Mapping[str, float] = outcome.residuals
        self.equilibria = tuple(equilibria)
        self.arcs = self._arcs()
        self.junctions = tuple(arc.start for arc in self.arcs[1:])

    def _arcs(self) -> tuple[Arc, ...]:
        extremal, starts = self._outcome.extremal, list[tuple[float, Modes]]()
        for time, piece in zip(extremal.times, extremal.pieces, strict=False):
            lasts = piece.length > _INSTANT * extremal.times[-1] and time < self._outcome.reach
            if lasts and not (starts and starts[-1][1] == piece.modes):
                starts.append((float(time) if starts else 0.0, piece.modes))
        ends = (*(time for time, _ in starts[1:]), self.final_time)
        return tuple(
            Arc(start, end, self.problem.named(modes)) for (start, modes), end in zip(starts, ends, strict=True)
        )

    def breaks(self, logic: Logic) -> bool:
        """Whether a condition on time, states, costates and controls fails somewhere, by more than the path's error.

        A strict inequality may be met with equality. A relation with a name that has no value is taken to hold.
        """
        return is_broken(logic, self._outcome, self._points)

    @cached_property
    def broken_assumption(self) -> str | None:
        """The first part of `assume` that fails somewhere on the path. The search does not impose assumptions."""
        parts = (part for logic in self.system.assumptions for part in conjuncts(logic))
        return next((plain(part) for part in parts if self.breaks(part)), None)

    @cached_property
    def _optimality(self) -> Optimality:
        with np.errstate(all="ignore"):
            return optimality(self._outcome, self.broken_assumption)

    @property
    def is_global(self) -> bool:
        """Whether a sufficient condition was shown. If not, the path is the best extremal that was found."""
        return self._optimality.is_global

    @property
    def notes(self) -> tuple[str, ...]:
        held = (f"{u} is held at {float(value):.10g}, and is not optimised." for u, value in self.problem.held.items())
        return (*held, *self._optimality.notes, *self._outcome.notes)

    @cached_property
    def _noise(self) -> Array:
        """Below this a value is rounding, such as what is left of a costate that should end at 0."""
        return 1e-12 * np.min([sizes.min(axis=0) for sizes in self._outcome.extremal.sizes], axis=0)

    def _points(self, times: Array) -> Array:
        """In the model's own convention for the costates."""
        program, outcome = self.problem.program, self._outcome
        with np.errstate(all="ignore"):
            found = points_at(outcome, times)
            found[:, program.u] = np.clip(
                found[:, program.u], *program.bounds(np.minimum(times, 1e300))[0].swapaxes(0, 1)
            )
            found[np.abs(found) < self._noise] = 0
            if not pontryagin(self.system).current_value and program.discount:
                prices = found[:, program.costates]
                found[:, program.costates] = np.where(
                    prices == 0, 0, prices * np.exp(-program.discount * times)[:, None]
                )
        if outcome.tail is None and (late := times > outcome.reach).any():
            found[late] = _beyond(self._points(np.linspace(0, outcome.reach, 21)), 10 * self.path_error, times[late])
        found[:, 0] = times
        return found

    def at(self, time: float) -> dict[sp.Symbol, float]:
        """Time, states, costates and controls, by symbol or name. At a junction, controls are those of the next arc.

        An infinite path that ends at no saddle is known up to some time. What has not settled by then is NaN after it.
        """
        return _BySymbol({symbol: float(column[0]) for symbol, column in self.sample(np.array([float(time)])).items()})

    def sample(self, times: Array) -> dict[sp.Symbol, Array]:
        """What `at` gives, for many times at once. Each array has the shape of `times`."""
        flat = np.asarray(times, dtype=float).ravel()
        slack = 0.0 if self.final_time == np.inf else (self.path_error if self.problem.horizon is None else 1e-14)
        if len(outside := flat[~((flat >= 0) & (flat <= self.final_time * (1 + 10 * slack)))]):
            fix = f"choose one from 0 to {self.final_time:.10g}"
            raise refuse(f"the time {outside[0]:g} is outside the horizon", fix)
        points = self._points(np.minimum(flat, self._outcome.reach) if self.final_time < np.inf else flat)
        if np.isnan(points[:, 1:]).all(axis=1).any():
            raise SolverError(f"the path is known only up to t = {self._outcome.reach:.6g}")
        return _BySymbol(
            zip(self._symbols, (points.T + 0.0).reshape(len(self._symbols), *np.shape(times)), strict=True)
        )

    def table(self) -> tuple[list[str], list[list[float]]]:
        """Evenly spaced rows, more where the path moves fast, and one on each side of a junction."""
        edges, end = self._outcome.extremal.edges, self._outcome.reach
        end = max([end, *(2 * time for time in self.junctions if self._outcome.tail)])
        dense = np.interp(np.arange(0, len(edges) - 1, 0.25), np.arange(len(edges)), edges)
        sides = [time * (1 - shift) for time in self.junctions for shift in (1e-13, 0)]
        times = np.unique(np.concatenate([np.linspace(0, end, _ROWS + 1), dense[(dense > 0) & (dense < end)], sides]))
        return [symbol.name for symbol in self._symbols], (self._points(times) + 0.0).tolist()

    def as_json(self) -> dict[str, Any]:
        """What is infinite is null."""

        def number(value: float) -> float | None:
            return value if np.isfinite(value) else None

        header, rows = self.table()
        return {
            "objective": number(self.objective),
            "error": self.error,
            "path_error": self.path_error,
            "final_time": number(self.final_time),
            "junctions": list(self.junctions),
            "arcs": [{"start": arc.start, "end": number(arc.end), "modes": dict(arc.modes)} for arc in self.arcs],
            "residuals": dict(self.residuals),
            "global": self.is_global,
            "notes": list(self.notes),
            "equilibria": [
                {
                    "values": dict(one.values),
                    "modes": dict(one.modes),
                    "payoff": one.payoff,
                    "eigenvalues": [[z.real, z.imag] for z in one.eigenvalues],
                    "saddle": one.is_saddle,
                }
                for one in self.equilibria
            ],
            "path": {
                name: list(map(number, column)) for name, column in zip(header, zip(*rows, strict=True), strict=True)
            },
        }

    def __str__(self) -> str:
        header = [symbol.name for symbol in self._symbols]
        times = [*(arc.start for arc in self.arcs), self.final_time]
        if len(times) == 2:
            times.insert(1, self._outcome.reach / (2 if self.final_time < np.inf else 10))
        rows = [
            [None if np.isnan(value) else value for value in row]
            for row in (self._points(np.array(times)) + 0.0).tolist()
        ]
        free = f", at the final time {self.final_time:.10g}" if self.problem.horizon is None else ""
        residuals = ", ".join(f"{name} {value:.0e}" for name, value in self.residuals.items())
        parts = [
            f"objective {self.objective:.11g}{free}",
            aligned(
                ["from", "to", *self.problem.names], [[arc.start, arc.end, *arc.modes.values()] for arc in self.arcs]
            ),
            aligned(header, rows),
            *(
                ["optimal equilibria, with current-value costates:\n" + self._equilibria(header[1:])]
                if self.equilibria
                else []
            ),
            f"relative errors: objective {self.error:.0e}, path and junctions {self.path_error:.0e}\n"
            f"residuals: {residuals}",
            "\n".join(fill(note, 110) for note in self.notes),
        ]
        return "\n\n".join(parts)

    def _equilibria(self, names: list[str]) -> str:
        kinds = {True: "saddle", False: "not a saddle", None: "not linearisable"}
        return aligned(
            [*names, "payoff", ""],
            [[*one.values.values(), one.payoff, kinds[one.is_saddle]] for one in self.equilibria],
        )


def _beyond(known: Array, error: float, times: Array) -> Array:
    """After evenly spaced points: the values that have settled, and at infinity those that Aitken's rule can tell."""
    tolerance, steps = error * np.abs(known).max(axis=0), np.diff(known[-5:], axis=0)
    with np.errstate(all="ignore"):
        ratios = steps[1:] / steps[:-1]
        limits = np.where((ratios > 0) & (ratios < 0.99), known[-3:] + steps[1:] * ratios / (1 - ratios), np.nan)
    limit = np.where(np.ptp(limits, axis=0) <= tolerance, limits[-1], np.nan)
    found = np.where(
        np.ptp(known[-4:], axis=0) <= tolerance, known[-1], np.where(np.isinf(times)[:, None], limit, np.nan)
    )
    return np.where(np.abs(found) <= tolerance, 0, found)
