"""The collocation equations of one arc, linearised and reduced by orthogonal steps to a relation between its ends."""

from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dgeqrf

from derive.numeric.compiled import Array
from derive.numeric.optimal.indirect.extremal import RUNGE_KUTTA, STAGES, WEIGHTS, Piece
from derive.numeric.optimal.problem.optimality_system import Problem

Rows = tuple[Array, dict[int, Array]]  # residuals, and their Jacobian by each corner that they mention


class Condensed:
    """`relation` has columns for the last node, the first, the two times and a constant, all in units of `sizes`."""

    def __init__(self, problem: Problem, piece: Piece, sizes: Array) -> None:
        program, d, count = problem.program, piece.nodes.shape[1], len(piece.stages)
        self.piece, self.sizes, self.y, self.u = piece, sizes, program.y, program.u
        values, rows = field = problem.field(piece.modes, piece.stages)
        law, law_rows = problem.laws(piece.modes, piece.stages, field)
        # The controls move by `follow` times the moves of time, states and costates, and 1.
        known = np.concatenate([law_rows[..., : d + 1], law[..., None]], axis=-1)
        pivot = law_rows[..., program.u]
        self.follow = -known / pivot if program.m == 1 else -np.linalg.solve(pivot, known)
        linear = (
            np.concatenate([rows[..., :d, : d + 1], values[..., :d, None]], axis=-1)
            + rows[..., :d, program.u] @ self.follow
        )
        # Each interval is solved for its stages, given its first node and the times at which the arc begins and ends.
        unit, steps = sizes[:-1, None, program.y], piece.steps[:, None, None]
        self.shares = np.stack([1 - piece.fractions, piece.fractions], axis=-1)
        stretch = np.diff(piece.mesh)[:, None, None, None] * values[..., :d, None] * np.array([-1, 1])
        timing = (steps * linear[..., 0])[..., None] * self.shares[:, :, None] + stretch
        forcing = (
            np.concatenate([timing * sizes[0, 0], (steps * linear[..., -1])[..., None]], axis=-1) / unit[..., None]
        )
        slopes = steps[..., None] * linear[..., program.y] * unit[:, :, None] / unit[..., None]
        matrix = np.eye(STAGES * d) - (RUNGE_KUTTA[:, None, :, None] * slopes.swapaxes(1, 2)[:, None]).reshape(
            count, STAGES * d, -1
        )
        right = np.empty((count, STAGES, d, d + 3))
        right[..., :d], right[..., d:] = (
            np.eye(d),
            (RUNGE_KUTTA @ forcing.reshape(count, STAGES, -1)).reshape(forcing.shape),
        )
        right[..., -1] += (piece.nodes[:-1, None] - piece.stages[..., program.y]) / unit
        self.stages = np.linalg.solve(matrix, right.reshape(count, STAGES * d, -1)).reshape(right.shape)
        moved = slopes @ self.stages
        moved[..., d:] += forcing
        across = (WEIGHTS @ moved.reshape(count, STAGES, -1)).reshape(count, d, -1)
        across[..., :d] += np.eye(d)
        across[..., -1] -= np.diff(piece.nodes, axis=0) / unit[:, 0]
        self._eliminate(across * (unit[:, 0] / sizes[1:, program.y])[..., None], d)

    def _eliminate(self, across: Array, d: int) -> None:
        """Each inner node in turn. `across` gives a node from the one before, the two times and 1."""
        blocks = np.zeros((len(across) - 1, 2 * d, 3 * d + 3))
        blocks[:, d:, :d], blocks[:, d:, d : 2 * d], blocks[:, d:, 3 * d :] = (
            across[1:, :, :d],
            -np.eye(d),
            across[1:, :, d:],
        )
        self.relation, upper = np.hstack([-np.eye(d), across[0]]), np.triu(np.ones(blocks.shape[1:]))
        for block in blocks:
            block[:d, :d], block[:d, 2 * d :] = self.relation[:, :d], self.relation[:, d:]
            block[:] = dgeqrf(block)[0] * upper
            self.relation = block[d:, d:]
        self.back = -np.linalg.solve(blocks[:, :d, :d], blocks[:, :d, d:])

    def rows(self, first: int) -> Rows:
        d, jacobian = len(self.relation), np.zeros((2, len(self.relation), self.sizes.shape[1]))
        jacobian[0, :, self.y] = self.relation[:, d : 2 * d] / self.sizes[0, self.y]
        jacobian[1, :, self.y] = self.relation[:, :d] / self.sizes[-1, self.y]
        jacobian[:, :, 0] = self.relation[:, 2 * d : -1].T / self.sizes[0, 0]
        return self.relation[:, -1], {first: jacobian[0], first + 1: jacobian[1]}

    def expanded(self, corners: Array) -> Piece:
        """The moves of everything on the arc, from those of its corners."""
        unit, d = self.sizes[:, self.y], len(self.relation)
        nodes, common = np.empty_like(unit), np.append(corners[:, 0] / self.sizes[0, 0], 1)
        nodes[[0, -1]] = corners[:, self.y] / unit[[0, -1]]
        offsets = self.back[..., d:] @ np.concatenate([nodes[0], common])
        for k in reversed(range(len(offsets))):
            nodes[k + 1] = self.back[k, :, :d] @ nodes[k + 2] + offsets[k]
        stages = np.empty_like(self.piece.stages)
        stages[..., 0] = self.shares @ corners[:, 0]
        stages[..., self.y] = (
            (self.stages[..., :d] @ nodes[:-1, None, :, None])[..., 0] + self.stages[..., d:] @ common
        ) * unit[:-1, None]
        stages[..., self.u] = (self.follow[..., :-1] @ stages[..., : d + 1, None])[..., 0] + self.follow[..., -1]
        return replace(self.piece, nodes=nodes * unit, stages=stages, corners=corners)
