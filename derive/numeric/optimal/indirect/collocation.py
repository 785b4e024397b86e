"""Gauss collocation of the optimality system, with the controls and the junction times among the unknowns.

Each arc is condensed to a relation between its two ends. What is left is small, and is solved by least squares: a path
that starts or ends on a singular arc has more conditions than unknowns, all of which must hold.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.indirect.condensation import Condensed, Rows
from derive.numeric.optimal.indirect.extremal import Extremal, Piece, settle
from derive.numeric.optimal.problem.failures import Failure
from derive.numeric.optimal.problem.modes import BOUNDS, SINGULAR, Mode, Modes
from derive.numeric.optimal.problem.optimality_system import Problem

Ending = Callable[[Array], tuple[Array, Array]]  # the conditions at the last point, with their Jacobian
_ITERATIONS = 40


class Vanished(Failure):
    """An arc shrinks to nothing."""

    def __init__(self, extremal: Extremal, arc: int) -> None:
        super().__init__("an arc shrinks to nothing")
        self.extremal, self.arc = extremal, arc


class Inconsistent(Failure):
    """The conditions cannot all hold with these arcs."""


def _conditions(extremal: Extremal, ending: Ending) -> Iterator[Rows]:
    """All that holds at the corners. Arc k has the corners 2k and 2k + 1."""
    problem, program, pieces = extremal.problem, extremal.problem.program, extremal.pieces
    identity, carried = np.eye(pieces[0].corners.shape[1]), 2 * program.n + 1
    yield pieces[0].corners[0, : program.n + 1] - np.append(0, problem.start), {0: identity[: program.n + 1]}
    values, rows = at_the_end(extremal, ending)
    yield values, {2 * len(pieces) - 1: rows}
    fields = [problem.field(piece.modes, piece.corners) for piece in pieces]
    for k, piece in enumerate(pieces):
        values, rows = problem.laws(piece.modes, piece.corners, fields[k])
        for side in (0, 1):
            is_idle = (k, side) in _idle_corners(extremal)
            yield (
                (np.zeros(program.m), {2 * k + side: identity[program.u]})
                if is_idle
                else (values[side], {2 * k + side: rows[side]})
            )
        if k:
            gap = piece.corners[0, :carried] - pieces[k - 1].corners[1, :carried]
            yield gap, {2 * k: identity[:carried], 2 * k - 1: -identity[:carried]}
        for j, mode in enumerate(piece.modes):
            before = pieces[k - 1].modes[j] if k else None
            if mode == SINGULAR != before:
                values, rows = problem.evaluate(problem.chain(piece.modes, j)[:-1], piece.corners[0])
                yield values, {2 * k: rows}
            elif before not in (None, mode, SINGULAR):
                sides = {
                    2 * k - 1: (before, *(part[1] for part in fields[k - 1])),
                    2 * k: (mode, *(part[0] for part in fields[k])),
                }
                yield _junction(problem, j, sides)


def _idle_corners(extremal: Extremal) -> list[tuple[int, int]]:
    """The ends of the path, where no condition needs the controls. Their law may have no solution just there."""
    first = [] if SINGULAR in extremal.pieces[0].modes else [(0, 0)]
    return first if extremal.problem.horizon is None else [*first, (len(extremal.pieces) - 1, 1)]


def _completed(extremal: Extremal) -> Extremal:
    pieces, u = list(extremal.pieces), extremal.problem.program.u
    for k, side in _idle_corners(extremal):
        corners = pieces[k].corners.copy()
        corners[side, u] = pieces[k].at(np.array([float(side)]))[0, u]
        corners[[side]] = settle(extremal.problem, pieces[k].modes, corners[[side]])
        pieces[k] = replace(pieces[k], corners=corners)
    return replace(extremal, pieces=tuple(pieces))


def at_the_end(extremal: Extremal, ending: Ending) -> tuple[Array, Array]:
    """A control at its bound does not move, and must not set the scale of a condition that mentions it."""
    last = extremal.pieces[-1]
    values, rows = ending(last.corners[1])
    rows[:, extremal.problem.program.u.start + np.flatnonzero([mode in BOUNDS for mode in last.modes])] = 0
    return values, rows


def _junction(problem: Problem, j: int, sides: dict[int, tuple[Mode, Array, Array]]) -> Rows:
    """dH/du is 0 at the bound; but where H is not concave in it, the control jumps between two equal maxima."""
    program = problem.program
    row, held = program.slopes.start + j, [corner for corner, side in sides.items() if side[0] in BOUNDS]
    _, values, rows = sides[held[0]]
    if problem.linear[j] or (len(held) == 1 and program.sense * rows[row, row + 1] <= 0):
        return values[[row]], {held[0]: rows[[row]]}
    (first, (_, before, before_rows)), (second, (_, after, after_rows)) = sides.items()
    return after[-1:] - before[-1:], {second: after_rows[-1:], first: -before_rows[-1:]}


class _Step(NamedTuple):
    moves: list[Piece]
    size: float
    misfit: float  # what least squares leaves of the conditions


def _step(extremal: Extremal, ending: Ending, sizes: list[Array]) -> _Step | None:
    """None where the equations have no value, or no solution."""
    try:
        arcs = [Condensed(extremal.problem, piece, size) for piece, size in zip(extremal.pieces, sizes, strict=True)]
        blocks = [*(arc.rows(2 * k) for k, arc in enumerate(arcs)), *_conditions(extremal, ending)]
        unit = np.concatenate([size[[0, -1]] for size in sizes])
        right = -np.concatenate([values for values, _ in blocks])
        matrix, at = np.zeros((len(right), *unit.shape)), 0
        for values, parts in blocks:
            for corner, rows in parts.items():
                matrix[at : at + len(values), corner] = rows * unit[corner]
            at += len(values)
        matrix = matrix.reshape(len(right), -1)
        norms = np.abs(matrix).max(axis=1)
        if not (np.isfinite(norms).all() and np.isfinite(right).all()):
            return None
        norms[norms == 0] = 1
        matrix, right = matrix / norms[:, None], right / norms
        solution = np.linalg.lstsq(matrix, right, rcond=1e-14)[0]
    except np.linalg.LinAlgError:
        return None
    corners = solution.reshape(unit.shape) * unit
    moves = [arc.expanded(corners[2 * k : 2 * k + 2]) for k, arc in enumerate(arcs)]
    size = np.max(
        [np.abs(move.stages / np.maximum(s[:-1], s[1:])[:, None]).max() for move, s in zip(moves, sizes, strict=True)]
    )
    return _Step(moves, float(size), float(np.abs(matrix @ solution - right).max())) if np.isfinite(size) else None


def _moved(extremal: Extremal, step: _Step, length: float) -> Extremal:
    problem, u = extremal.problem, extremal.problem.program.u

    def points(modes: Modes, old: Array, move: Array) -> Array:
        new = old + length * move
        if problem.program.steep.any():  # each control stops short of such a bound by itself, and holds up no other
            short = 0.9 * problem.program.bounds(old[..., 0])[0] + 0.1 * old[..., None, u]
            limits = np.where(problem.program.steep, short, [[-np.inf], [np.inf]])
            new[..., u] = np.clip(new[..., u], limits[..., 0, :], limits[..., 1, :])
        return problem.bounded(modes, new)

    def piece(old: Piece, move: Piece) -> Piece:
        stages, corners = points(old.modes, old.stages, move.stages), points(old.modes, old.corners, move.corners)
        return Piece(old.modes, old.mesh, old.nodes + length * move.nodes, stages, corners)

    return replace(extremal, pieces=tuple(map(piece, extremal.pieces, step.moves)))


def _longest(extremal: Extremal, step: _Step) -> tuple[float, int]:
    """The step that leaves each arc a tenth of its length, and the arc that limits it.

    An arc between junctions of two different controls is exempt: they may pass each other.
    """
    pieces, limits = extremal.pieces, [(1.0, -1)]
    for k, (piece, move) in enumerate(zip(pieces, step.moves, strict=True)):
        if move.length < 0 < piece.length and not _is_crossing(extremal, k):
            limits.append((-0.9 * piece.length / move.length, k))
    return min(limits)


def _is_crossing(extremal: Extremal, k: int) -> bool:
    if not 0 < k < len(extremal.pieces) - 1:
        return False
    before, here, after = (piece.modes for piece in extremal.pieces[k - 1 : k + 2])
    return not any(a != b != c for a, b, c in zip(before, here, after, strict=True))


@dataclass(frozen=True)
class Solved:
    """`doubt` bounds the relative error that Newton's method has left."""

    extremal: Extremal
    doubt: float
    misfit: float


def solve(extremal: Extremal, ending: Ending, tolerance: float) -> Solved:
    """Damped Newton. A step is accepted if the one after it is not much longer."""
    sizes = extremal.sizes
    step, squeezed = _step(extremal, ending, sizes), [-1]
    recent: list[float] = []
    for _ in range(_ITERATIONS):
        if step is None:
            break
        length, limiting = _longest(extremal, step)
        squeezed.append(limiting)
        if limiting >= 0 and (
            squeezed[-4:] == [limiting] * 4 or extremal.pieces[limiting].length < 1e-10 * extremal.times[-1]
        ):
            raise Vanished(extremal, limiting)
        rate = step.size / recent[-1] if recent else 1.0
        stalled = step.size < 1e-7 and rate > 0.8 and len(recent) > 1  # rounding has taken over
        if length == 1 and (step.size < tolerance or stalled or (rate < 0.01 and step.size * rate < tolerance)):
            return Solved(_completed(_moved(extremal, step, 1)), step.size * min(1.0, rate), step.misfit)
        recent.append(step.size)
        for attempt in range(8):
            trial = _moved(extremal, step, length)
            following = _step(trial, ending, sizes)
            if following and (
                following.size < 1.5 * max(recent[-3:]) or attempt >= 3 or (limiting >= 0 and length * step.size < 0.1)
            ):
                break
            length /= 3
        extremal, step = trial, following
        if step and step.size > 1e8:
            break
    if max(squeezed) >= 0:
        raise Vanished(extremal, max(set(squeezed) - {-1}, key=squeezed.count))
    raise Failure("Newton's method does not converge on the optimality system")
