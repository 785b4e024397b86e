"""A bifurcation diagram, as data."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.tables import Printed, aligned
from derive.theory.setting import Setting

PointKind = Literal["hopf", "fold", "branch"]
EventKind = PointKind | Literal["kink"]  # at a kink of the rates, an eigenvalue jumps over the imaginary axis
# Why a curve stops: it leaves the parameter's range or the assumptions, closes, tends to the boundary or to infinity,
# cannot be followed further, or has used up its steps.
Stop = Literal["range", "assumption", "loop", "limit", "stuck", "long"]
BranchEnd = EventKind | Stop

STABILITY = {True: "stable", False: "unstable", None: "undecided"}


@dataclass(frozen=True)
class SpecialPoint:
    """Only a Hopf point has the last three, as the words of a claim define them."""

    kind: PointKind
    value: float
    state: dict[str, float]
    frequency: float | None = None
    crossing: float | None = None
    lyapunov: float | None = None

    @property
    def criticality(self) -> str | None:
        if self.lyapunov is None:
            return None
        return "supercritical" if self.lyapunov < 0 else "subcritical" if self.lyapunov > 0 else "degenerate"


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria from one special point or end to the next. `stable` is None where linearisation cannot tell.

    `ends` says what is at its first and its last point.
    """

    values: Array
    states: dict[str, Array]
    stable: bool | None
    ends: tuple[BranchEnd, BranchEnd]

    def as_json(self) -> dict[str, Any]:
        states = {name: values.tolist() for name, values in self.states.items()}
        return {"stable": self.stable, "values": self.values.tolist(), "states": states}


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Printed):
    """`points` are in the order of the parameter's values."""

    parameter: str
    low: float
    high: float
    points: tuple[SpecialPoint, ...]
    branches: tuple[Branch, ...]
    notes: tuple[str, ...]
    _setting: Setting

    def as_json(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "low": self.low,
            "high": self.high,
            "points": [asdict(point) | {"criticality": point.criticality} for point in self.points],
            "branches": [branch.as_json() for branch in self.branches],
            "notes": list(self.notes),
        }

    @property
    def _names(self) -> list[str]:
        return [self.parameter, *(state.name for state in self._setting.system.states)]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The special points, then every point of every branch. No name of a model can end in brackets."""
        rows: list[list[Any]] = [
            [p.kind, None, p.value, *p.state.values(), p.frequency, p.crossing, p.lyapunov] for p in self.points
        ]
        for number, branch in enumerate(self.branches, 1):
            points = np.column_stack([branch.values, *branch.states.values()]).tolist()
            rows += [[STABILITY[branch.stable], number, *point, None, None, None] for point in points]
        return ["kind()", "branch()", *self._names, "frequency()", "crossing()", "lyapunov()"], rows

    def __str__(self) -> str:
        lines = [f"No special point for {self.parameter} from {self.low:.10g} to {self.high:.10g}."]
        if self.points:
            lines = [aligned(["point", *self._names], [[p.kind, p.value, *p.state.values()] for p in self.points])]
        if hopf := [point for point in self.points if point.kind == "hopf"]:
            header = [f"hopf at {self.parameter}", "frequency", "crossing", "lyapunov", ""]
            rows = [[p.value, *map(_short, (p.frequency, p.crossing, p.lyapunov)), p.criticality] for p in hopf]
            lines += ["", aligned(header, rows)]
        if self.branches:
            rows = [
                [STABILITY[branch.stable], *map(_span, (branch.values, *branch.states.values()))]
                for branch in self.branches
            ]
            lines += ["", aligned(["equilibria", *self._names], rows)]
        return "\n".join([*lines, *([""] if self.notes else []), *self.notes])


def _short(value: float | None) -> str:
    return "none" if value is None else f"{value:.7g}"


def _span(values: Array) -> str:
    return " to ".join(dict.fromkeys(f"{value:.7g}" for value in values[[0, -1]]))
