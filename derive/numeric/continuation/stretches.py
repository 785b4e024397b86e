"""The curves cut at their special points, into stretches that have one stability."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation.curve_set import CurveSet
from derive.numeric.continuation.events import stabilities
from derive.numeric.continuation.results import Branch, BranchEnd, EventKind
from derive.numeric.continuation.tracing import Curve


def stretches(traced: CurveSet) -> Iterator[Branch]:
    """Those with the fewest non-zero states come first."""
    names = [state.name for state in traced.family.variables[:-1]]
    for curve in sorted(traced.curves, key=lambda curve: (len(curve.face.free), curve.face.free)):
        nodes, cuts = _nodes(traced, curve)
        points, (start, end) = _points(traced, curve, nodes)
        kinds: dict[int, BranchEnd] = {0: start, len(nodes) - 1: end, **cuts}
        for first, last in pairwise(sorted({0, *cuts, len(nodes) - 1})):
            if abs(nodes[first : last + 1] - nodes[first]).max() < 1e-9:
                continue
            inner = [k for k in range(first, last + 1) if k not in cuts]
            is_rising = points[first, -1] <= points[last, -1]
            part = points[first : last + 1][:: 1 if is_rising else -1]
            ends = (kinds[first], kinds[last]) if is_rising else (kinds[last], kinds[first])
            yield Branch(part[:, -1], dict(zip(names, part.T, strict=False)), _stability(curve, nodes[inner]), ends)


def _nodes(traced: CurveSet, curve: Curve) -> tuple[Array, dict[int, EventKind]]:
    """The nodes within the range, with the events among them and a node between any two; and which are events."""
    marked = {event.place: event.at for event in traced.curves[curve]}
    kinds = {event.place: event.kind for event in traced.curves[curve]}
    for crossing in curve.crossings:
        if not any(abs(crossing - at).max() < 1e-6 for at in marked.values()):
            marked[float(abs(curve.nodes - crossing).max(axis=1).argmin())] = crossing
    between = [(a + b) / 2 for a, b in pairwise(sorted(marked)) if b - a <= 1]
    places = {float(k): at for k, at in enumerate(curve.nodes)} | {k: curve.at(k) for k in between} | marked
    kept = [place for place in sorted(places) if curve.face.is_in_range(places[place])]
    if curve.ends[0] == "loop" and marked:  # begin at an event, or one stretch would come in two parts
        cut = kept.index(min(marked))
        kept = kept[cut:-1] + kept[: cut + 1]
    cuts = {k: kinds.get(place, "branch") for k, place in enumerate(kept) if place in marked}
    return np.array([places[place] for place in kept]), cuts


def _points(traced: CurveSet, curve: Curve, nodes: Array) -> tuple[Array, list[BranchEnd]]:
    """With what is at the two ends. A curve that runs into the boundary ends exactly there."""
    face = curve.face
    points, ends = face.rounded(nodes), list[BranchEnd](curve.ends)
    for last, end in zip((0, -1), curve.ends, strict=True):
        vanished = face.family.positive & (points[last] < 1e-5 * points.max(axis=0))
        if end in ("limit", "stuck", "long") and (meeting := traced.meeting(face, nodes[last])) is not None:
            points[last], ends[last] = meeting, "branch"
        elif end == "limit" and vanished.any() and face.ends[0] == 0 and nodes[last, -1] < 1e-5:
            points[last, vanished] = points[last, -1] = 0.0
    return points, ends


def _stability(curve: Curve, nodes: Array) -> bool | None:
    """Between events it can change only to and from doubt, as it does in the last digits before a limit."""
    found = stabilities(curve.face, nodes) if len(nodes) else []
    clear = set(found) - {None}
    if clear == {False} or (clear == {True} and 2 * found.count(None) <= len(found)):
        return clear.pop()
    return None
