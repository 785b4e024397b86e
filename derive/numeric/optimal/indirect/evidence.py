"""How well a solved path meets the maximum principle, measured apart from the equations that were solved."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from derive.numeric.compiled import Array
from derive.numeric.optimal.indirect.extremal import NODES, STAGES, TO_SERIES, Extremal, Piece, settle
from derive.numeric.optimal.problem.failures import Failure
from derive.numeric.optimal.problem.modes import BOUNDS, INTERIOR, LOWER, SINGULAR, UPPER, Mode
from derive.numeric.optimal.problem.optimality_system import Problem

TOLERANCE = 1e-8
_BETWEEN = (NODES[1:] + NODES[:-1])[::2] - 1  # where collocation does not make the residual 0
_VALUES = legendre.legvander(_BETWEEN, STAGES)
_SLOPES = 2 * legendre.legvander(_BETWEEN, STAGES - 1) @ legendre.legder(np.eye(STAGES + 1))
_SCAN = np.linspace(0, 1, 25)


def roughness(extremal: Extremal) -> list[Array]:
    """For each interval, the relative size of the last term of its polynomials, that of the payoff among them."""
    program, found = extremal.problem.program, []
    total = np.abs(extremal.gains).sum() + 1e-6 * extremal.scales.value
    for piece, sizes in zip(extremal.pieces, extremal.sizes, strict=True):
        values = program.field(piece.stages)[0]
        values[..., -2] *= np.exp(-program.discount * piece.stages[..., 0])
        tail = np.array([0.1, 1]) @ np.abs(TO_SERIES[-2:] @ values) * np.abs(piece.steps)[:, None] / (4 * STAGES)
        found.append(
            np.maximum((tail[:, : 2 * program.n] / sizes[:-1, program.y]).max(axis=1), 1e-2 * tail[:, -2] / total)
        )
    return found


def defects(extremal: Extremal) -> tuple[float, float]:
    """Of the state and the adjoint equations: the residual times the mesh interval, relative to the quantity."""
    program, worst = extremal.problem.program, []
    for piece, sizes in zip(extremal.pieces, extremal.sizes, strict=True):
        rates = program.field(settle(extremal.problem, piece.modes, _VALUES @ piece.series))[0][..., : 2 * program.n]
        gaps = _SLOPES @ piece.series[..., program.y] - piece.steps[:, None, None] * rates
        worst.append((np.abs(gaps) / sizes[:-1, None, program.y]).max(axis=(0, 1)))
    state, adjoint = np.max(worst, axis=0).reshape(2, -1).max(axis=1)
    return float(state), float(adjoint)


def relative(values: Array, rows: Array, sizes: Array) -> Array:
    """Residuals against what a change of every coordinate by its size would do to them."""
    reach = (np.abs(np.where(np.isfinite(rows), rows, 0))[..., 1:] @ sizes[..., 1:, None])[..., 0]
    return values / (reach + 1e-300)


class Inspection(NamedTuple):
    """The largest breach of the maximum condition, and the mode that each control should have at some times."""

    breach: float
    times: Array
    labels: Array


def inspect(extremal: Extremal) -> Inspection:
    parts = [
        _inspect(extremal.problem, piece, sizes) for piece, sizes in zip(extremal.pieces, extremal.sizes, strict=True)
    ]
    times, labels = (np.concatenate([part[k] for part in parts]) for k in (1, 2))
    modes = np.repeat([piece.modes for piece in extremal.pieces], [len(part.times) for part in parts], axis=0)
    for j in np.flatnonzero(extremal.problem.linear):
        labels[_torn(modes[:, j], labels[:, j]), j] = SINGULAR
    return Inspection(float(np.max([part.breach for part in parts])), times, labels)


def _torn(modes: Array, labels: Array) -> NDArray[np.bool_]:
    """Where each bound should be the other, on both sides of a switch: the control belongs between them."""
    flipped = np.isin(modes, BOUNDS) & (labels != modes)
    stretches = np.cumsum(
        ~flipped & ~np.append(modes[1:] != modes[:-1], False) & ~np.append(False, modes[1:] != modes[:-1])
    )
    both = np.intersect1d(*(stretches[flipped & (modes == mode)] for mode in BOUNDS))
    return np.isin(stretches, both) & np.append(True, stretches[1:] == stretches[:-1])


def _inspect(problem: Problem, piece: Piece, near: Array) -> Inspection:
    program = problem.program
    points = np.vstack([piece.corners[0], *piece.stages, piece.corners[1]])
    sizes = np.vstack([near[0], np.repeat(near[:-1], STAGES, axis=0), near[-1]])
    values, rows = problem.field(piece.modes, points)
    slopes = program.sense * relative(values[:, program.slopes], rows[:, program.slopes], sizes)
    labels, worst = np.tile(np.array(piece.modes, dtype="U8"), (len(points), 1)), 0.0
    bounds = program.bounds(points[:, 0])[0]
    for j, mode in enumerate(piece.modes):
        (low, high), at = bounds[..., j].T, program.u.start + j
        wrong: list[tuple[Array, Mode | Array]] = []
        if not (problem.linear[j] or (problem.quadratic[j] and np.all(program.sense * rows[:, at - 1, at] <= 0))):
            wrong.append(_scan(problem, j, points, values, sizes))
        if mode in BOUNDS:
            bent = not problem.linear[j] and program.sense * rows[:, at - 1, at] <= 0
            inwards = np.where(low < high, slopes[:, j] if mode == LOWER else -slopes[:, j], 0)
            wrong.append((inwards, np.where(bent, INTERIOR, UPPER if mode == LOWER else LOWER)))
        else:
            wrong += [((low - points[:, at]) / sizes[:, at], LOWER), ((points[:, at] - high) / sizes[:, at], UPPER)]
            worst = max(worst, np.abs(slopes[1:-1, j]).max())
        if mode == SINGULAR:
            _check_kelley(problem, piece, j)
        for excess, better in wrong:
            labels[:, j], worst = (
                np.where(excess > TOLERANCE, better, labels[:, j]),
                max(worst, np.nan_to_num(excess, posinf=1).max()),
            )
    if INTERIOR in piece.modes:
        _check_curvature(problem, piece, rows[1:-1], sizes[1:-1], labels[1:-1])
    keep = len(points) if piece.length > 0 else 0
    return Inspection(float(worst) if keep else 0.0, points[:keep, 0], labels[:keep])


def _heights(problem: Problem, j: int, points: Array, reach: float) -> tuple[Array, Array]:
    """Values of one control across its range, or within `reach` where that is unbounded, and how good H is at each."""
    program, at = problem.program, problem.program.u.start + j
    ends = np.moveaxis(program.bounds(points[..., 0])[0][..., j], -1, 0)
    first, last = (np.where(np.isinf(end), points[..., at] + np.sign(end) * reach, end) for end in ends)
    trials = np.repeat(points[None], len(_SCAN), axis=0)
    trials[..., at] = first + np.multiply.outer(_SCAN, last - first)
    heights = program.sense * problem.evaluate(program.formulas.field[-1:], trials)[0][..., 0]
    return trials[..., at], np.where(np.isfinite(heights), heights, -np.inf)


def _scan(problem: Problem, j: int, points: Array, values: Array, sizes: Array) -> tuple[Array, Array]:
    """What the best of some other values of the control would add to H, which may have a higher peak elsewhere."""
    program = problem.program
    heights = _heights(problem, j, points, 5 * sizes[:, program.u.start + j].max())[1] - program.sense * values[:, -1]
    size = np.abs(values[:, -2]) + np.abs(values[:, : program.n] * sizes[:, program.costates]).sum(axis=1)
    size += np.abs(np.where(np.isfinite(heights), heights, 0)).max(axis=0)
    best, better = heights.argmax(axis=0), np.full(len(points), INTERIOR)
    for mode, index, end in zip(BOUNDS, (0, len(_SCAN) - 1), program.bounds(np.zeros(()))[0][:, j], strict=True):
        better[(best == index) & np.isfinite(end)] = mode
    return heights.max(axis=0) / (size + 1e-300), better


def at_peaks(extremal: Extremal, times: Array) -> Array:
    """Samples with each control moved to the highest inner peak of H, where that is another than the nearest."""
    problem, points = extremal.problem, extremal.sample(times)
    for j in np.flatnonzero(~np.array(problem.quadratic)).tolist():
        at = problem.program.u.start + j
        trials, heights = _heights(problem, j, points, 5 * extremal.scales.controls[j])
        peaks = np.where((heights[1:-1] > heights[:-2]) & (heights[1:-1] > heights[2:]), heights[1:-1], -np.inf)
        best = np.take_along_axis(trials[1:-1], peaks.argmax(axis=0)[None], 0)[0]
        is_far = np.isfinite(peaks.max(axis=0)) & (np.abs(best - points[..., at]) > trials[1] - trials[0])
        points[..., at] = np.where(is_far, best, points[..., at])
    return points


def _check_curvature(problem: Problem, piece: Piece, rows: Array, sizes: Array, labels: Array) -> None:
    """Legendre's condition, for the controls between their bounds taken together."""
    free = problem.program.u.start + np.flatnonzero(np.array(piece.modes) == INTERIOR)
    hessian = problem.program.sense * rows[:, free - 1][..., free] * sizes[:, free, None] * sizes[:, None, free]
    spectrum = np.linalg.eigvalsh(hessian[(labels == piece.modes).all(axis=1)])
    if np.any(spectrum[:, -1] > TOLERANCE * np.abs(spectrum[:, 0])):
        raise Failure("the controls make H stationary, but not optimal")


def _check_kelley(problem: Problem, piece: Piece, j: int) -> None:
    chain = problem.chain(piece.modes, j)
    gain = problem.evaluate(chain[-1:], piece.stages)[1][..., 0, problem.program.u.start + j]
    signed = problem.program.sense * (-1) ** (len(chain) // 2) * gain
    if len(chain) % 2 and signed.max() > TOLERANCE * np.abs(gain).max():
        raise Failure(f"the singular arc of {problem.names[j]} breaks the Legendre-Clebsch condition")
