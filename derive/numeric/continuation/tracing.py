"""Pseudo-arclength continuation of one curve of equilibria, from a point of it to both of its ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation.face import Face, Node, crossing_point
from derive.numeric.continuation.results import Stop

_STEPS = 4000
_SHORTEST = 1e-9
_TURN = 0.12  # radians in one step


@dataclass(frozen=True, eq=False)
class Curve:
    """`ends` says why it stops at its first and its last node."""

    face: Face
    nodes: Array
    ends: tuple[Stop, Stop]
    crossings: tuple[Array, ...] = ()

    @cached_property
    def chords(self) -> Array:
        return np.diff(self.nodes, axis=0)

    def chord(self, place: float) -> tuple[int, Array]:
        """A place is the number of a node, or lies between two."""
        node = min(int(place), len(self.chords) - 1)
        return node, self.chords[node] / np.linalg.norm(self.chords[node])

    def at(self, place: float) -> Array:
        if place == int(place):
            return self.nodes[int(place)]
        node, direction = self.chord(place)
        guess = self.nodes[node] + (place - node) * self.chords[node]
        found = self.face.correct(guess, direction)
        if found is None:  # beside a branch point, or at a corner
            found = self.face.correct(self._least_residual(guess, direction), direction)
        return guess if found is None else found

    def _least_residual(self, guess: Array, direction: Array) -> Array:
        """The point of least residual that Newton's method meets when it may wander."""
        tried = []
        for _ in range(30):
            values, matrix = self.face.bordered(guess, direction)
            if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
                break
            tried.append((abs(values).max(), guess))
            guess = guess - np.linalg.lstsq(matrix, np.append(values, 0.0), rcond=None)[0].clip(-0.01, 0.01)
        return min(tried, key=lambda pair: pair[0])[1] if tried else guess

    def holds(self, at: Array) -> bool:
        """Whether this equilibrium of the same face lies on the curve."""
        lengths = np.linalg.norm(self.chords, axis=1)
        parts = (((at - self.nodes[:-1]) * self.chords).sum(axis=1) / lengths**2).clip(0, 1)
        misses = np.linalg.norm(self.nodes[:-1] + parts[:, None] * self.chords - at, axis=1)
        for node in np.flatnonzero(misses < 0.1 * lengths + 1e-6):
            direction = self.chords[node] / lengths[node]
            found = self.face.correct(self.nodes[node] + direction * ((at - self.nodes[node]) @ direction), direction)
            if misses[node] < 1e-7 or (found is not None and abs(found - at).max() < 1e-6):
                return True
        return False


def trace(face: Face, start: Array, tangent: Array) -> Curve | None:
    crossings: list[Array] = []
    forward, last = _follow(face, start, tangent, crossings)
    backward, first = ([start], last) if last == "loop" else _follow(face, start, -tangent, crossings)
    nodes = np.array([*backward[:0:-1], *forward])
    nodes = nodes[np.append(True, np.diff(nodes, axis=0).any(axis=1))]
    return Curve(face, nodes, (first, last), tuple(crossings)) if len(nodes) > 1 else None


def _follow(face: Face, start: Array, ahead: Array, crossings: list[Array]) -> tuple[list[Array], Stop]:
    nodes, length = [start], 0.01
    if (node := face.node(start, ahead)) is None:
        return nodes, "stuck"
    largest, corners = abs(face.point(start)), 0
    for _ in range(_STEPS):
        length = min(length, _longest(face, node, largest))
        new, crossing = _step(face, node, length)
        if new is None and length < _SHORTEST:
            new, length, corners = _round_corner(face, node), 1e-5, corners + 1
            if new is None or corners > 30:
                return nodes, "stuck"
        outside = new is not None and not face.family.is_assumed(face.point(new.at))
        if outside and length < 1e-7:
            return nodes, "assumption"
        if new is None or outside:
            length /= 3
            continue
        if crossing is not None:
            crossings.append(crossing)
        if not face.ends[0] <= new.at[-1] <= face.ends[1]:
            if (rest := _to_the_end(face, node.at, new.at)) is not None or length < 1e-7:
                return [*nodes, *(rest or [])], "range"
            length /= 3
            continue
        if len(nodes) > 4 and Curve(face, np.array([node.at, new.at]), ("long", "long")).holds(start):
            return [*nodes, start], "loop"
        nodes += [new.at] if crossing is None else [crossing, new.at]
        length *= min(2.0, 0.7 * _TURN / max(_angle(node.tangent, new.tangent), 1e-3))
        length = min(length, _clearance(node, new))
        node, largest = new, np.maximum(largest, abs(face.point(new.at)))
        if _runs_off(face, nodes):
            return nodes, "limit"
    return nodes, "long"


def _angle(first: Array, second: Array) -> float:
    return float(np.linalg.norm(first - second))


def _longest(face: Face, node: Node, largest: Array) -> float:
    """A step moves the parameter by a hundredth of its range at most, and a state by a tenth of its size so far."""
    room = 0.1 * np.maximum(largest, face.typical)[face.columns]
    room[-1] = (face.family.high - face.family.low) / 100
    share = abs(node.tangent[-1]) * 100 / (face.ends[1] - face.ends[0])
    return float(1 / max(2.5, share, (abs(node.tangent) * face.speeds(node.at) / room).max()))


def _step(face: Face, node: Node, length: float) -> tuple[Node | None, Array | None]:
    """The next node if the step is sound, and the branch point on the way if there is one."""
    guess = node.at + length * node.tangent
    at = face.correct(guess, node.tangent)
    if at is None or np.linalg.norm(at - guess) > _TURN * length or (new := face.node(at, node.tangent)) is None:
        return None, None
    if _angle(node.tangent, new.tangent) > _TURN:
        return None, None
    if new.orientation == node.orientation:
        return new, None
    # It passed a branch point, or jumped a narrow gap to another curve.
    crossing = crossing_point(face, (node.at + at) / 2, 0.5 * length) if length < 1e-3 else None
    return new if crossing is not None or length < 1e-7 else None, crossing


def _clearance(node: Node, new: Node) -> float:
    """Part of the way to a branch point ahead. Only a short step there is sure to stay on its own branch."""
    distance = np.linalg.norm(new.at - node.at) / np.expm1(node.volume - new.volume)
    return max(0.6 * float(distance), 2e-4) if distance > 0 and new.orientation == node.orientation else np.inf


def _round_corner(face: Face, node: Node) -> Node | None:
    """Past a kink of min, max or abs. The orientation is kept there, even where the curve turns right back."""
    beyond = node.at + 1e-7 * node.tangent
    slopes = face.bordered(beyond, node.tangent)[1][:-1]
    if not np.isfinite(slopes).all():
        return None
    direction = np.linalg.svd(slopes)[2][-1]
    direction = direction * node.orientation * np.linalg.slogdet(np.vstack([slopes, direction]))[0]
    at = face.correct(beyond + 1e-6 * direction, direction)
    if at is None or np.linalg.norm(at - node.at) > 1e-5 or (new := face.node(at, direction)) is None:
        return None
    return new if new.orientation == node.orientation else None


def _to_the_end(face: Face, inside: Array, outside: Array) -> list[Array] | None:
    """The point at the range's end, and one beyond it, so that a special point at the very end is seen."""
    end = face.ends[int(outside[-1] > face.ends[1])]
    guess = inside + (outside - inside) * (end - inside[-1]) / (outside[-1] - inside[-1])
    guess[-1] = end
    last = face.correct(guess, np.eye(len(guess))[-1])
    if last is None or np.linalg.norm(last - guess) > 0.3 * np.linalg.norm(outside - inside):
        return None
    last[-1] = end
    if end == 0 and face.family.parameter.is_positive:
        return [last]
    return [last, outside] if np.linalg.norm(outside - last) > 1e-7 else [last]


def _runs_off(face: Face, nodes: Sequence[Array]) -> bool:
    """Whether a state is on its way to 0 or to infinity, while the parameter has all but stopped."""
    last = nodes[-1]
    if abs(last[:-1]).max(initial=0) > 230:
        return True
    earlier = next((node for node in nodes[:-40:-1] if abs(node - last).max() > 2), None)
    if earlier is None or max(abs(node[-1] - last[-1]) for node in (earlier, nodes[-2], nodes[-3])) > 1e-6:
        return False
    at = abs(last - earlier).argmax()
    vanishing = face.logarithmic[at] and last[at] < earlier[at]
    return bool(vanishing or abs(last[at]) > max(16, abs(earlier[at])))
