"""A yield curve and its reference points, as data."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation import Branch
from derive.numeric.continuation.results import STABILITY
from derive.numeric.tables import Printed, aligned
from derive.theory.setting import Setting

Kind = Literal["msy", "mey", "bionomic"]
Corner = Literal["branch", "fold", "hopf", "kink", "assumption"]


@dataclass(frozen=True)
class ReferencePoint:
    """`corner` is None unless this is a maximum at a corner or an end of the stable curve, and then says what is there.

    `stable` is that of the branch on which the point lies, or None if that is not known.
    """

    kind: Kind
    effort: float
    state: dict[str, float]
    catch: float
    rent: float | None
    stable: bool | None = None
    corner: Corner | None = None


@dataclass(frozen=True, eq=False)
class YieldBranch(Branch):
    """`values` are the efforts, and `stable` holds for an effort that is kept constant."""

    catch: Array
    rent: Array | None

    def distance(self, point: ReferencePoint) -> float:
        """How far the point's stocks are from the branch's at that effort, relatively. Infinite if it is not near."""
        if not self.values[0] * (1 - 1e-9) <= point.effort <= self.values[-1] * (1 + 1e-9):
            return np.inf
        gaps = [
            abs(np.interp(point.effort, self.values, column) - point.state[name]) / (abs(column).max() or 1e-300)
            for name, column in self.states.items()
        ]
        return float(max(gaps)) if max(gaps) < 0.05 else np.inf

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
