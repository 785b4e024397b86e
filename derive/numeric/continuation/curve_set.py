"""Every curve of equilibria that the seeds and the branch points lead to."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation import seeds
from derive.numeric.continuation.events import Event, events, is_same, is_singular
from derive.numeric.continuation.face import Face
from derive.numeric.continuation.family import Family
from derive.numeric.continuation.tracing import Curve, trace

_CURVES = 150
_NODES = 20_000


@dataclass
class CurveSet:
    family: Family
    curves: dict[Curve, list[Event]] = field(default_factory=dict)
    special: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def explore(self) -> None:
        slices = seeds.slices(self.family)
        arguments = self.family, slices.typical, slices.points
        pending = deque([*seeds.known(*arguments), *seeds.scattered(*arguments)])
        while pending:
            face, starts = pending.popleft()
            for at in seeds.settle(face, starts):
                if len(self.curves) == _CURVES or sum(len(curve.nodes) for curve in self.curves) > _NODES:
                    self.notes.append(f"Only the first {len(self.curves)} curves of equilibria were followed.")
                    return
                if slices.continua and is_singular(face, at):  # the edge of a continuum
                    continue
                if (curve := self._new_curve(face, at)) is not None:
                    pending.extend(self._add(curve))
        if not slices.complete:
            self.notes.append("The equilibria to start from were searched for, so a branch may be missing.")
        if slices.continua:
            self.notes.append("Equilibria that form a continuum at each value of the parameter were not followed.")
            return
        for face, (at,) in seeds.known(*arguments):
            if not self._is_known(face, at) and self.family.is_admissible(point := face.point(at)):
                self.notes.append(f"The equilibrium at {self._where(point)} is degenerate, and was not followed.")
                break

    def _is_known(self, face: Face, at: Array) -> bool:
        return any(curve.face.free == face.free and curve.holds(at) for curve in self.curves)

    def _new_curve(self, face: Face, at: Array) -> Curve | None:
        inner = face.ends[0] + 1e-6 < at[-1] < face.ends[1] - 1e-6
        if not inner or not self.family.is_admissible(face.point(at)) or self._is_known(face, at):
            return None
        # Where the parameter stands still, this is the far tail of a curve, or a continuum at one value.
        found = face.through(at)
        return trace(found[0], at, found[1]) if found and abs(found[1][-1]) > 1e-5 else None

    def _add(self, curve: Curve) -> Iterator[seeds.Starts]:
        face = curve.face
        self.curves[curve] = events(curve)
        for event in (*self.curves[curve], *(Event("branch", face, at) for at in curve.crossings)):
            if face.is_in_range(event.at) and not any(is_same(event, other) for other in self.special):
                self.special.append(event)
                if event.kind == "branch":
                    yield from seeds.switching(face, event.point)
        yield from seeds.beyond(curve)

    def _where(self, point: Array) -> str:
        return ", ".join(f"{s} = {v:.7g}" for s, v in zip(self.family.variables, point, strict=True))

    def remarks(self) -> Iterator[str]:
        yield from self.notes
        for event in self.special:
            if event.kind == "kink":
                yield f"An eigenvalue jumps over the imaginary axis at a kink, at {self._where(event.point)}."
        for curve in self.curves:
            for end, at in zip(curve.ends, curve.nodes[[0, -1]], strict=True):
                inner = curve.face.ends[0] + 1e-4 < at[-1] < curve.face.ends[1] - 1e-4
                if inner and end in ("stuck", "long") and self.meeting(curve.face, at) is None:
                    yield f"A branch could not be followed past {self._where(curve.face.point(at))}."
                elif end == "assumption":
                    yield f"A branch leaves the assumptions at {self._where(curve.face.point(at))}."

    def meeting(self, face: Face, at: Array) -> Array | None:
        """The branch point that a curve ending here runs into: on the boundary, or one too degenerate to pass."""
        point = face.point(at)
        for event in self.special:
            if event.kind == "branch" and set(event.face.free) <= set(face.free):
                shared = np.isin(face.free, event.face.free)
                gaps = abs(event.at - at[shared])
                if gaps[-1] < 1e-4 and gaps.max() < 3e-2 and (point < 0.03 * face.typical)[face.columns[~shared]].all():
                    return event.point
        return None
