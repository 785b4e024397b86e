"""Maxima of the catch and the rent at which the slope is not 0: at the corners and the ends of the stable curve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation.results import BranchEnd
from derive.numeric.yields.results import Corner, ReferencePoint, YieldBranch

Maximum = Literal["msy", "mey"]

_CORNERS: dict[BranchEnd, Corner] = {
    "branch": "branch",
    "fold": "fold",
    "hopf": "hopf",
    "kink": "kink",
    "assumption": "assumption",
}
_LEVEL = 1e-7  # of the largest value: a smaller difference may be rounding
_SAME = 1e-6


def corner_maxima(branches: Sequence[YieldBranch], smooth: Sequence[ReferencePoint]) -> list[ReferencePoint]:
    """The positive local maxima over the stable equilibria, other than the `smooth` ones that are already known."""
    stable = [branch for branch in branches if branch.stable]
    kinds: list[Maximum] = ["msy", "mey"] if stable and stable[0].rent is not None else ["msy"]
    found: list[ReferencePoint] = []
    for kind in kinds:
        known = [point for point in smooth if point.kind == kind]
        for point in (*_at_ends(kind, stable, known), *(p for one in stable for p in _at_kinks(kind, one, known))):
            if not any(other.kind == kind and _is_same(point, other) for other in (*known, *found)):
                found.append(point)
    return found


def _heights(kind: Maximum, branch: YieldBranch) -> Array:
    return branch.catch if kind == "msy" or branch.rent is None else branch.rent


def _point(kind: Maximum, branch: YieldBranch, node: int) -> ReferencePoint:
    state = {name: float(column[node]) for name, column in branch.states.items()}
    rent = None if branch.rent is None else float(branch.rent[node])
    return ReferencePoint(kind, float(branch.values[node]), state, float(branch.catch[node]), rent, stable=True)


def _is_same(first: ReferencePoint, second: ReferencePoint) -> bool:
    a, b = ([point.effort, *point.state.values()] for point in (first, second))
    return bool(np.allclose(a, b, _SAME, 0))


def _has_maximum(branch: YieldBranch, nodes: tuple[int, int], known: Sequence[ReferencePoint]) -> bool:
    """Whether a known maximum lies on the branch between these nodes."""
    low, high = sorted(branch.values[list(nodes)])
    return any(low <= point.effort <= high and branch.distance(point) < np.inf for point in known)


def _at_ends(kind: Maximum, stable: Sequence[YieldBranch], known: Sequence[ReferencePoint]) -> Iterator[ReferencePoint]:
    """An end is a maximum if the quantity rises towards it along every stable branch that ends there."""
    ends = [(branch, node, _point(kind, branch, node)) for branch in stable for node in (0, -1)]
    for branch, node, point in ends:
        corner = _CORNERS.get(branch.ends[node])
        if corner and point.effort > 0 and _heights(kind, branch)[node] > 0:
            meeting = [(other, at) for other, at, there in ends if _is_same(point, there)]
            if all(_rises_to(kind, other, at, known) for other, at in meeting):
                yield replace(point, corner=corner)


def _rises_to(kind: Maximum, branch: YieldBranch, end: int, known: Sequence[ReferencePoint]) -> bool:
    """Judged by the nearest node of a clearly different height. A level branch counts as rising."""
    heights = _heights(kind, branch)
    different = np.flatnonzero(abs(heights - heights[end]) > _LEVEL * abs(heights).max())
    if not len(different):
        return True
    near = int(different[end])
    return bool(heights[near] < heights[end]) and not _has_maximum(branch, (near, end), known)


def _at_kinks(kind: Maximum, branch: YieldBranch, known: Sequence[ReferencePoint]) -> Iterator[ReferencePoint]:
    """Peaks within a branch, where continuation crowded its nodes to get round a kink of the rates.

    Of a level top, such as a quota gives, it is the point of least effort.
    """
    heights = _heights(kind, branch)
    moves = np.diff(heights)
    clear = np.flatnonzero(abs(moves) > 1e-11 * abs(heights).max()).tolist()
    for rise, fall in zip(clear, [*clear[1:], None], strict=False):
        top, gaps = rise + 1, np.diff(branch.values[max(rise - 1, 0) : rise + 4])
        is_peak = moves[rise] > 0 and (top < len(moves) if fall is None else moves[fall] < 0) and heights[top] > 0
        is_kink = gaps.min() < _SAME * branch.values[top]
        if is_peak and is_kink and not _has_maximum(branch, (rise, -1 if fall is None else fall + 1), known):
            yield replace(_point(kind, branch, top), corner="kink")
