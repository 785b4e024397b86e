"""A path as polynomials on a mesh, arc by arc, and the schedule of modes that gives its arcs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Scales, spread
from derive.numeric.optimal.problem.failures import Failure
from derive.numeric.optimal.problem.modes import BOUNDS, Mode, Modes
from derive.numeric.optimal.problem.optimality_system import Problem

STAGES = 10  # even, so that no real growth rate makes the stage equations singular
_ROOTS, _WEIGHTS = legendre.leggauss(STAGES)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
TO_SERIES = np.linalg.inv(legendre.legvander(_ROOTS, STAGES - 1))
RUNGE_KUTTA = legendre.legvander(_ROOTS, STAGES) @ legendre.legint(TO_SERIES, lbnd=-1) / 2
_WITH_START = np.linalg.inv(legendre.legvander(np.append(-1, _ROOTS), STAGES))

_EXTREMA = np.cos(np.linspace(0, np.pi, STAGES + 1))  # Chebyshev polynomials are the quicker ones to evaluate
_TO_CHEBYSHEV = np.linalg.solve(chebyshev.chebvander(_EXTREMA, STAGES), legendre.legvander(_EXTREMA, STAGES))
_JUNCTIONS = 80

Schedule = tuple[tuple[tuple[float, Mode], ...], ...]  # for each control, when each of its modes begins
Sampler = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Piece:
    """One arc. `mesh` runs from 0 to 1; `nodes` has states and costates on it, and `stages` whole points within.

    `corners` are the whole points at its two ends. Their times are the junction times.
    """

    modes: Modes
    mesh: Array
    nodes: Array
    stages: Array
    corners: Array

    @property
    def length(self) -> float:
        return float(self.corners[1, 0] - self.corners[0, 0])

    @cached_property
    def fractions(self) -> Array:
        return self.mesh[:-1, None] + np.diff(self.mesh)[:, None] * NODES

    @cached_property
    def steps(self) -> Array:
        return self.length * np.diff(self.mesh)

    @cached_property
    def series(self) -> Array:
        """Legendre coefficients on each interval. Those of states and costates also meet the interval's first node."""
        found = np.vstack([TO_SERIES, np.zeros(STAGES)]) @ self.stages
        y = slice(1, self.nodes.shape[1] + 1)
        found[..., y] = _WITH_START @ np.concatenate([self.nodes[:-1, None], self.stages[..., y]], axis=1)
        return found

    def at(self, fractions: Array) -> Array:
        k = np.searchsorted(self.mesh[1:-1], fractions, "right")
        local = np.clip(2 * (fractions - self.mesh[k]) / (self.mesh[k + 1] - self.mesh[k]) - 1, -1, 1)
        return (np.cos(np.arccos(local)[..., None, None] * np.arange(STAGES + 1)) @ _TO_CHEBYSHEV @ self.series[k])[
            ..., 0, :
        ]

    def split(self, problem: Problem, parts: Array) -> "Piece":
        edges = np.concatenate([[0], np.cumsum(parts)])
        mesh = np.interp(np.arange(edges[-1] + 1), edges, self.mesh)
        stages = problem.bounded(self.modes, self.at(mesh[:-1, None] + np.diff(mesh)[:, None] * NODES))
        nodes = np.vstack([self.at(mesh[:-1])[:, problem.program.y], self.nodes[-1]])
        return Piece(self.modes, mesh, nodes, stages, self.corners)


@dataclass(frozen=True, eq=False)
class Extremal:
    """A candidate for one, until it has been solved and checked. `scales` are those of the sketch that it came from."""

    problem: Problem
    pieces: tuple[Piece, ...]
    scales: Scales

    @cached_property
    def times(self) -> Array:
        return np.array([0.0, *(piece.corners[1, 0] for piece in self.pieces)])

    @cached_property
    def edges(self) -> Array:
        return np.unique(np.concatenate([piece.corners[0, 0] + piece.length * piece.mesh for piece in self.pieces]))

    @cached_property
    def sizes(self) -> list[Array]:
        """For each piece, the size of every coordinate near each node."""
        near = np.concatenate([np.abs(piece.stages).max(axis=1) for piece in self.pieces])
        near = np.maximum(np.vstack([near[:1], near]), np.vstack([near, near[-1:]]))
        sizes = np.maximum(near, self._floors(near))
        ends = np.cumsum([0, *(len(piece.stages) for piece in self.pieces)])
        return [sizes[first : last + 1] for first, last in pairwise(ends)]

    def _floors(self, near: Array) -> Array:
        """A coordinate that fades counts only down to a floor; but what fades because its state grows still counts."""
        problem, program, scales = self.problem, self.problem.program, self.scales
        states, first = near[:, program.x], np.where(problem.positive & (problem.start > 0), problem.start, np.inf)
        present = near[:, program.costates] * np.exp(-max(program.discount, 0) * near[:, :1])
        prices = np.maximum(1e-3 * present.max(axis=0), 1e-5 * scales.value / scales.states)
        controls = 1e-3 * np.maximum(near[:, program.u].max(axis=0), scales.controls)
        return program.points(
            np.abs(self.times[-1]),
            np.minimum(np.maximum(1e-3 * states.max(axis=0), 1e-5 * scales.states), first) + 0 * states,
            prices * np.minimum(1, 1e3 * first / states),
            np.where(program.steep[0], 1e-300, controls),
        )

    def _by_piece(self, times: Array) -> Iterator[tuple[Piece, NDArray[np.bool_]]]:
        which = np.searchsorted(np.maximum.accumulate(self.times[1:-1]), times, "right")
        return ((self.pieces[k], which == k) for k in np.unique(which))

    def sample(self, times: Array) -> Array:
        found = np.empty((*times.shape, self.pieces[0].corners.shape[1]))
        for piece, chosen in self._by_piece(times):
            found[chosen] = piece.at((times[chosen] - piece.corners[0, 0]) / (piece.length or 1))
        found[..., 0] = times
        return found

    def settled(self, times: Array) -> Array:
        """Samples whose controls obey their laws, rather than being interpolated."""
        found = self.sample(times)
        for piece, chosen in self._by_piece(times):
            found[chosen] = settle(self.problem, piece.modes, found[chosen])
        return found

    @cached_property
    def schedule(self) -> Schedule:
        def changes(j: int) -> Iterator[tuple[float, Mode]]:
            for k, piece in enumerate(self.pieces):
                if k == 0 or piece.modes[j] != self.pieces[k - 1].modes[j]:
                    yield float(self.times[k]), piece.modes[j]

        return tuple(tuple(changes(j)) for j in range(self.problem.program.m))

    @cached_property
    def gains(self) -> Array:
        """The discounted payoff over each interval, and last the terminal one."""
        program = self.problem.program
        points, end = np.concatenate([piece.stages for piece in self.pieces]), self.pieces[-1].corners[1]
        running = (program.field(points)[0][..., -2] * np.exp(-program.discount * points[..., 0])) @ WEIGHTS
        last = (
            0.0 if self.problem.horizon == np.inf else program.terminal(end)[0][0] * np.exp(-program.discount * end[0])
        )
        return np.append(running * np.concatenate([piece.steps for piece in self.pieces]), last)


def settle(problem: Problem, modes: Modes, points: Array) -> Array:
    """Newton's method for controls that are already close to their laws. A step that does not help is not taken."""
    u, points = problem.program.u, problem.bounded(modes, points)
    if all(mode in BOUNDS for mode in modes):
        return points
    values, rows = problem.laws(modes, points, problem.field(modes, points))
    for _ in range(5):
        usable = np.isfinite(values).all(axis=-1) & (np.abs(np.linalg.det(np.nan_to_num(rows[..., u]))) > 0)
        moved = points.copy()
        moved[usable, u] -= np.linalg.solve(rows[usable][..., u], values[usable][..., None])[..., 0]
        if all(problem.quadratic):
            return problem.bounded(modes, moved)
        after, rows = problem.laws(modes, moved, problem.field(modes, moved))
        helps = (np.abs(after).sum(axis=-1) < 0.5 * np.abs(values).sum(axis=-1))[..., None]
        points, values = np.where(helps, moved, points), np.where(helps, after, 0)
        if not helps.any():
            break
    return problem.bounded(modes, points)


def laid_out(
    problem: Problem, schedule: Schedule, edges: Array, sample: Sampler, scales: Scales, share: float = 1
) -> Extremal:
    """A first guess on a mesh like `edges`, with that `share` of its intervals. Each junction moves one control."""
    events = sorted((time, j, mode) for j, changes in enumerate(schedule) for time, mode in changes[1:])
    if len(events) > _JUNCTIONS:
        raise Failure(f"the path has more than {_JUNCTIONS} junctions")
    times, modes = [0.0], [tuple(changes[0][1] for changes in schedule)]
    for time, j, entered in events:
        times.append(max(time, times[-1] + 1e-7 * time))
        modes.append((*modes[-1][:j], entered, *modes[-1][j + 1 :]))
    pieces = []
    for (begin, end), mode in zip(pairwise([*times, edges[-1]]), modes, strict=True):
        inner = np.concatenate([[begin], edges[(edges > begin) & (edges < end)], [end]])
        shares = np.diff(np.interp(inner, edges, np.arange(len(edges))))
        count = max(1, int(np.ceil(share * shares.sum() - 1e-6)))
        mesh = np.concatenate([[0], (spread(inner, shares, count)[1:-1] - begin) / (end - begin), [1]])
        stages = sample(begin + (end - begin) * (mesh[:-1, None] + np.diff(mesh)[:, None] * NODES))
        nodes = sample(begin + (end - begin) * mesh)
        corners = nodes[[0, -1]]
        corners[:, problem.program.u] = stages[[0, -1], [1, -2], problem.program.u]
        pieces.append(
            Piece(
                mode, mesh, nodes[:, problem.program.y], problem.bounded(mode, stages), problem.bounded(mode, corners)
            )
        )
    return Extremal(problem, tuple(pieces), scales)
