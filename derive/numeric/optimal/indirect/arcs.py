"""Which mode each control is in, and when: read from a sketch, then mended where the maximum condition fails."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import cast

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Sketch
from derive.numeric.optimal.indirect.evidence import relative
from derive.numeric.optimal.indirect.extremal import Extremal, Schedule
from derive.numeric.optimal.problem.failures import Chattering
from derive.numeric.optimal.problem.modes import BOUNDS, INTERIOR, LOWER, SINGULAR, UPPER, Mode
from derive.numeric.optimal.problem.optimality_system import Problem

_Run = tuple[Mode, int, int]  # a mode, its first cell, and the cell after its last
_RINGING = 2  # cells: a discrete control overshoots for about this long at a junction


def read(problem: Problem, sketch: Sketch) -> Schedule:
    program, points = problem.program, sketch.points
    low, high = program.bounds(sketch.middles)[0].swapaxes(0, 1)
    values, rows = program.field(points)
    curvature = -program.sense * np.diagonal(rows[:, program.slopes, program.u], axis1=1, axis2=2)
    curved = ~problem.linear & (curvature > 0)
    # Where H is curved, the place of its peak tells more than a control that a barrier holds off its bound.
    peak = sketch.controls + np.where(curved, program.sense * values[:, program.slopes] / curvature, 0)
    margin = np.where(curved, -1e-3, np.where(problem.linear, 1e-4, 1e-2)) * sketch.scales.controls
    between = np.where(problem.linear, SINGULAR, INTERIOR)
    near = 0.05 * sketch.scales.controls
    is_low = (low == high) | ((peak < low + margin) & (sketch.controls < low + near) & ~problem.program.steep[0])
    is_high = (peak > high - margin) & (sketch.controls > high - near) & ~problem.program.steep[1]
    labels = np.where(is_low, LOWER, np.where(is_high, UPPER, between))
    # Where a control has next to no effect, an optimiser leaves it anywhere; the sign of dH/du still tells.
    sizes = np.abs(points).max(axis=0) + np.zeros_like(points)
    sizes[:, program.x] = np.where(problem.positive, np.abs(points[:, program.x]), sizes[:, program.x])
    push = program.sense * relative(values[:, program.slopes], rows[:, program.slopes], sizes)
    idle = (labels == SINGULAR) & (
        np.abs(values[:, program.slopes]) < 1e-3 * np.abs(values[:, program.slopes]).max(axis=0)
    )
    labels = np.where(idle & (np.abs(push) > 0.05), np.where(push > 0, UPPER, LOWER), labels)
    found = []
    for j, column in enumerate(labels.T):
        runs = _runs(column)
        shares = np.nan_to_num((sketch.controls[:, j] - low[:, j]) / (high[:, j] - low[:, j]), nan=0.5)
        smooth = not problem.linear[j] and curved[:, j].all()
        changes = (
            [(sketch.grid[first], mode) for mode, first, _ in runs] if smooth else _switches(runs, sketch.grid, shares)
        )
        found.append(_merged(changes))
    return tuple(found)


def _runs(labels: Sequence[Mode] | Array) -> list[_Run]:
    found, at = [], 0
    for mode, group in groupby(labels):
        found.append((cast(Mode, str(mode)), at, at := at + len(list(group))))
    return found


def _switches(runs: list[_Run], grid: Array, shares: Array) -> Iterator[tuple[float, Mode]]:
    """A cell or two between the bounds is a switch that falls inside a cell. A cell or two at a bound is ringing."""
    labels = [mode for mode, first, last in runs for _ in range(first, last)]
    for left, (mode, first, last), right in zip(runs, runs[1:], runs[2:], strict=False):
        if mode in BOUNDS and last - first <= _RINGING and left[0] == right[0] == SINGULAR:
            labels[first:last] = [SINGULAR] * (last - first)
    runs = _runs(labels)
    for k, (mode, first, last) in enumerate(runs):
        if mode in BOUNDS or last - first > _RINGING:
            yield grid[first], mode
            continue
        steps = np.diff(grid[first : last + 1])
        high = float(shares[first:last] @ steps)
        spans = {UPPER: high, LOWER: float(steps.sum()) - high}
        before, after = (runs[at][0] if 0 <= at < len(runs) else None for at in (k - 1, k + 1))
        leading = before or (LOWER if after == UPPER else UPPER)
        other: Mode = LOWER if leading == UPPER else UPPER
        if before and after == before:  # a pulse shorter than a cell
            yield grid[first] + spans[leading] / 2, other
            yield grid[last] - spans[leading] / 2, leading
        else:
            yield grid[first], leading
            yield grid[first] + spans[leading], other


def _merged(changes: Iterator[tuple[float, Mode]] | Sequence[tuple[float, Mode]]) -> tuple[tuple[float, Mode], ...]:
    return tuple((float(next(group)[0]), mode) for mode, group in groupby(changes, key=lambda change: change[1]))


def check_junctions(problem: Problem, extremal: Extremal) -> None:
    """A singular arc of even order cannot be joined to a bang arc in finitely many switches (Kelley, Kopp, Moyer)."""
    for before, after in pairwise(extremal.pieces):
        for j, pair in enumerate(zip(before.modes, after.modes, strict=True)):
            if pair.count(SINGULAR) == 1:
                length = len(problem.chain((before if pair[0] == SINGULAR else after).modes, j)) - 1
                if length % 4 == 0:
                    raise Chattering(
                        f"{problem.names[j]} chatters: it switches infinitely often "
                        f"near t = {after.corners[0, 0]:.3g}, where it meets a singular arc of order {length // 2}"
                    )


def relabelled(times: Array, labels: Array) -> Schedule:
    """From the mode that each control should have at these times. Junctions go halfway between them."""
    middles = np.append(0, (times[1:] + times[:-1]) / 2)
    return tuple(_merged([(middles[first], mode) for mode, first, _ in _runs(column)]) for column in labels.T)


def without(extremal: Extremal, arc: int) -> Schedule:
    """The schedule with this arc left out."""
    kept = [(float(extremal.times[k]), piece.modes) for k, piece in enumerate(extremal.pieces) if k != arc]
    kept[0] = (0.0, kept[0][1])
    return tuple(_merged([(time, modes[j]) for time, modes in kept]) for j in range(len(kept[0][1])))


def padded(extremal: Extremal) -> Iterator[Schedule]:
    """With a bang arc, too short for a sketch to see, before a first singular arc or after a last one."""
    schedule, (first, *_, last) = extremal.schedule, np.diff(extremal.edges[[0, 1, -2, -1]])
    for j, changes in enumerate(schedule):
        for mode in BOUNDS:
            options = [((0.0, mode), (0.01 * first, SINGULAR), *changes[1:])] if changes[0][1] == SINGULAR else []
            options += [(*changes, (extremal.times[-1] - 0.01 * last, mode))] if changes[-1][1] == SINGULAR else []
            yield from ((*schedule[:j], option, *schedule[j + 1 :]) for option in options)


def junction_times(schedule: Schedule) -> Array:
    return np.array([time for changes in schedule for time, _ in changes[1:]])
