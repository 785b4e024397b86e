"""From a guess to a checked extremal: solve, mend the arcs, refine the mesh, then solve again to measure the error."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Task
from derive.numeric.optimal.indirect import arcs, evidence
from derive.numeric.optimal.indirect.collocation import Ending, Inconsistent, Solved, Vanished, at_the_end, solve
from derive.numeric.optimal.indirect.extremal import STAGES, Extremal, Piece, Sampler, Schedule, laid_out, settle
from derive.numeric.optimal.problem.failures import Failure

_SMOOTH, _ROUGH = 3e-11, 1e-5
_OBJECTIVE, _PATH = 1e-8, 1e-6  # the least accuracy that is an answer
_ROUNDS, _INTERVALS, _ENTRIES = 60, 8000, 2e7
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Outcome:
    """The path holds up to the time `reach`, and `tail` continues it. `spread` is the objective's absolute error."""

    extremal: Extremal
    objective: float
    spread: float
    path_error: float
    residuals: dict[str, float]
    reach: float
    tail: Sampler | None = None
    task: Task | None = None
    notes: tuple[str, ...] = ()

    @property
    def merit(self) -> float:
        return self.extremal.problem.program.sense * self.objective

    @property
    def magnitude(self) -> float:
        """The size of the objective, but for cancellation."""
        return float(max(np.abs(self.extremal.gains).sum(), 1e-6 * self.extremal.scales.value))


def polish(guess: Extremal, ending: Ending, remainder: Callable[[Extremal], float] = lambda _: 0.0) -> Outcome:
    """`remainder` is the value of what follows the last point."""
    coarse = _resolved(guess, ending)
    for _ in range(3):
        fine = solve(
            _split(coarse.extremal, [np.full(len(p.stages), 2) for p in coarse.extremal.pieces]), ending, 1e-10
        )
        outcome = _measured(coarse, fine, ending, remainder)
        if (
            outcome.spread <= _OBJECTIVE * outcome.magnitude
            and max(outcome.path_error, *outcome.residuals.values()) <= _PATH
        ):
            return outcome
        coarse = fine
    raise Failure(f"the path could be found only to {max(outcome.path_error, *outcome.residuals.values()):.0e}")


def _resolved(extremal: Extremal, ending: Ending) -> Solved:
    arcs.check_junctions(extremal.problem, extremal)
    tried: Counter[object] = Counter()
    spare: list[Extremal] = []
    most = 2 * len(extremal.pieces) + 6 * extremal.problem.program.m + len(extremal.edges) // 4

    def anew(old: Extremal, schedule: Schedule) -> Extremal:
        key = tuple(tuple(mode for _, mode in changes) for changes in schedule)
        tried[key] += 1
        if tried[key] > 2 + 2 * (len(schedule) > 1) or sum(map(len, key)) > most:
            raise Failure("no sequence of arcs was found that meets the maximum condition")
        return laid_out(
            old.problem,
            schedule,
            old.edges[(old.edges >= 0) & (old.edges <= old.times[-1])],
            partial(evidence.at_peaks, old),
            old.scales,
        )

    for _ in range(_ROUNDS):
        try:
            solved = solve(extremal, ending, 1e-10)
            rough = evidence.roughness(solved.extremal)
            worst = max(part.max() for part in rough)
            if worst < _ROUGH:
                if solved.misfit > max(1e-9, 100 * worst):
                    raise Inconsistent("the conditions at the ends cannot all be met")
                if schedule := _mended(solved.extremal, worst):
                    extremal = anew(solved.extremal, schedule)
                    continue
            if worst < 30 * _SMOOTH:
                return solved
            extremal = _split(
                solved.extremal,
                [
                    np.clip(np.ceil(1.15 * (part / _SMOOTH) ** (1 / STAGES)) * (part > _SMOOTH / 2), 1, 5)
                    for part in rough
                ],
            )
        except Failure as failure:
            if isinstance(failure, Inconsistent) and not tried["padded"]:
                tried["padded"], old = 1, solved.extremal
                spare = [laid_out(old.problem, one, old.edges, old.sample, old.scales) for one in arcs.padded(old)]
            if spare:
                extremal = spare.pop(0)
            elif isinstance(failure, Vanished) and len(failure.extremal.pieces) > 1:
                extremal = anew(extremal, arcs.without(extremal, failure.arc))
            else:
                raise
    raise Failure("the mesh does not resolve the path")


def _mended(extremal: Extremal, doubt: float) -> Schedule | None:
    """A better schedule, if this one is out of order or breaks the maximum condition by more than the mesh explains."""
    if min(piece.length for piece in extremal.pieces) < -1e-9 * extremal.times[-1]:
        return extremal.schedule
    found = evidence.inspect(extremal)
    return arcs.relabelled(found.times, found.labels) if found.breach > max(evidence.TOLERANCE, 1000 * doubt) else None


def _split(extremal: Extremal, parts: list[Array]) -> Extremal:
    count, width = sum(part.sum() for part in parts), STAGES * 2 * extremal.problem.program.n
    if not (count < _INTERVALS and count * width**2 < _ENTRIES):
        raise Failure("the mesh does not resolve the path")
    pieces = (
        piece.split(extremal.problem, part.astype(int)) for piece, part in zip(extremal.pieces, parts, strict=True)
    )
    return replace(extremal, pieces=tuple(pieces))


def _gaps(extremal: Extremal, old: Piece, new: Piece, sizes: Array) -> Array:
    """For each coordinate, how far two solutions lie apart: between the points that either was solved at."""
    middles = (new.fractions[:, 1:] + new.fractions[:, :-1])[:, ::4] / 2
    first, second = (settle(extremal.problem, new.modes, piece.at(middles)) for piece in (old, new))
    return np.nan_to_num(np.abs(first - second) / sizes[:-1, None]).max(axis=(0, 1))


def _measured(coarse: Solved, fine: Solved, ending: Ending, remainder: Callable[[Extremal], float]) -> Outcome:
    """The error of the coarser solution, which is what the two differ by, stands for that of the finer one."""
    first, second = coarse.extremal, fine.extremal
    program = second.problem.program
    values = [float(one.gains.sum()) + remainder(one) for one in (first, second)]
    gaps = np.max(
        [_gaps(second, *parts) for parts in zip(first.pieces, second.pieces, second.sizes, strict=True)], axis=0
    )
    shifts = np.abs(second.times - first.times)[1:] / np.maximum(second.times[1:], 1e-4 * second.times[-1])
    path_error = float(max(*gaps[program.y], *shifts, fine.doubt, fine.misfit, 1e-12))
    state, adjoint = evidence.defects(second)
    last = evidence.relative(*at_the_end(second, ending), second.sizes[-1][-1])
    residuals = {
        "state": state,
        "adjoint": adjoint,
        "transversality": float(np.abs(last).max(initial=0)),
        "maximum": evidence.inspect(second).breach,
    }
    if not np.isfinite([*values, *residuals.values()]).all():
        raise Failure("the path leaves the domain of the model")
    spread = abs(values[1] - values[0]) + (_ROUNDING + fine.doubt) * (
        float(np.abs(second.gains).sum()) + abs(values[1])
    )
    return Outcome(second, values[1], spread, 3 * max(path_error, *gaps[program.u]), residuals, float(second.times[-1]))
