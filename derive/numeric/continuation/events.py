"""Where eigenvalues cross the imaginary axis along a curve.

The test functions are the real parts themselves, in falling order. So a neutral saddle raises no alarm, and
eigenvalues that cross together are seen. Where one of them dips towards 0 between nodes its least value is sought,
which finds two points that lie within one step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.continuation.face import Face, crossing_point
from derive.numeric.continuation.results import EventKind
from derive.numeric.continuation.tracing import Curve


@dataclass(frozen=True, eq=False)
class Event:
    """A change of stability, at the coordinates `at`. `place` counts the nodes of the curve up to there."""

    kind: EventKind
    face: Face
    at: Array
    place: float = 0.0
    frequency: float = 0.0

    @property
    def point(self) -> Array:
        return self.face.rounded(self.at)


def _tests(face: Face, at: Array) -> Array:
    """For each row: the real parts, then the least modulus with the determinant's sign."""
    values = face.family.eigenvalues(face.point(at))
    signs = np.where((values.imag == 0) & (values.real < 0), -1.0, 1.0).prod(axis=1)
    return np.column_stack([values.real, signs * abs(values).min(axis=1)])


def _clear_tests(face: Face, at: Array) -> Array:
    """With 0 for each value that an error in the last digits of the point could account for."""
    found, random = _tests(face, at), np.random.default_rng(0)
    size = at.shape[1]
    shifts = 3e-13 * random.choice([-1, 1], (3, size)) * random.uniform(0.5, 1.5, (3, size))
    noise = np.fmax.reduce([abs(_tests(face, at + shift * np.maximum(1, abs(at) / 10)) - found) for shift in shifts])
    noise[:, :-1] += 1e-14 * abs(face.family.eigenvalues(face.point(at)))
    return np.where(abs(found) > 10 * noise, found, 0.0)


def is_singular(face: Face, at: Array) -> bool:
    return bool(_clear_tests(face, at[None])[0, -1] == 0)


def stabilities(face: Face, at: Array) -> list[bool | None]:
    return [None if leading == 0 else bool(leading < 0) for leading in _clear_tests(face, at)[:, 0]]


def events(curve: Curve) -> list[Event]:
    from scipy.optimize import brentq

    found: list[Event] = []
    for column, values in enumerate(_clear_tests(curve.face, curve.nodes).T):

        def test(place: float, column: int = column) -> float:
            return float(np.nan_to_num(_tests(curve.face, curve.at(place)[None])[0, column]))

        samples = sorted([*enumerate(values), *_dips(curve, column, values, test)])
        for (start, first), (end, second) in pairwise(sample for sample in samples if sample[1]):
            if np.sign(first) != np.sign(second):
                place = brentq(test, start, end, xtol=1e-13, disp=False)
                event = _classified(curve, place, column, max(abs(first), abs(second)))
                if event and not any(is_same(event, other) for other in found):
                    found.append(event)
    return sorted(found, key=lambda event: event.place)


def is_same(first: Event, second: Event) -> bool:
    if (first.kind, first.face.free) != (second.kind, second.face.free):
        return False
    near = abs(first.at - second.at).max() < (1e-6 if first.kind in ("branch", "kink") else 1e-8)
    return bool(near and abs(first.frequency - second.frequency) <= 1e-6 * first.frequency)


def _dips(curve: Curve, column: int, values: Array, test: Any) -> Iterator[tuple[float, float]]:
    from scipy.optimize import minimize_scalar

    last = len(values) - 1
    for node, value in enumerate(values):
        around = max(node - 1, 0), min(node + 1, last)
        rises = np.sign(value) * (values[list(around)] - value)
        if value and rises.min() >= 0 and abs(value) < 3 * rises.max():
            least = minimize_scalar(
                lambda shift, node=node, value=value: test(node + shift) / value,
                bounds=(around[0] - node, around[1] - node),
                method="bounded",
                options={"xatol": 1e-6 if 0 < node < last else 1e-2},
            )
            if least.fun < 0:
                yield node + least.x, _clear_tests(curve.face, curve.at(node + least.x)[None])[0, column]


def _classified(curve: Curve, place: float, column: int, size: float) -> Event | None:
    face, at = curve.face, curve.at(place)
    values = face.family.eigenvalues(face.point(at)[None])[0]
    critical = values[column] if column < len(values) else values[abs(values).argmin()]
    crossing = crossing_point(face, at, 1e-4)
    if not abs(critical.real if column < len(values) else critical) < 1e-4 * size and crossing is None:
        return Event("kink", face, at, place)
    if abs(critical.imag) > 1e-4 * size:
        return Event("hopf", face, at, place, abs(critical.imag))
    if crossing is not None:
        return Event("branch", face, crossing, place)
    # A zero eigenvalue where the parameter does not turn back is a branch point.
    node, direction = curve.chord(place)
    nodes = (face.node(point, direction) for point in (at, *curve.nodes[node : node + 2]))
    here, *around = (abs(near.tangent[-1]) if near else 1.0 for near in nodes)
    if max(around) < 1e-7:  # on the way to a limit, where the parameter moves by rounding alone
        return None
    return Event("fold" if here < 1e-4 * max(around) else "branch", face, at, place)
