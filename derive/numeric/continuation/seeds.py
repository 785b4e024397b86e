"""Points to start from: the equilibria at some values of the parameter, and a search for what lies between those."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import sympy as sp

from derive.algebra.expr.traversal import nodes, symbols_of
from derive.model.faults import ModelError, SolverError
from derive.numeric.compiled import Array
from derive.numeric.continuation.face import Face, face_of
from derive.numeric.continuation.family import Family
from derive.numeric.continuation.tracing import Curve
from derive.numeric.newton import Indices, Newton, by_pseudoinverse, row_sizes

Starts = tuple[Face, Array]
# Parts of the range that are not round, so that none falls on a special point.
_PARTS = (0.4871, 0.0137, 0.9893, 0.2317, 0.7529, 0.1093, 0.3571, 0.6173, 0.8737)
_NEWTON = Newton(
    partial(by_pseudoinverse, cutoff=1e-11), iterations=60, longest_step=2, step_tolerance=1e-9, residual_tolerance=1e-8
)


@dataclass(frozen=True)
class Slices:
    """The equilibria at a few values of the parameter, one in each row of `points`."""

    points: Array
    complete: bool
    continua: bool

    @property
    def typical(self) -> Array:
        sizes = [column[column > 0] for column in abs(self.points).T]
        known = [np.quantile(column, 0.5, method="lower") for column in sizes[:-1] if len(column)]
        otherwise = float(np.exp(np.mean(np.log(known)))) if known else 1.0
        return np.array([np.quantile(column, 0.5, method="lower") if len(column) else otherwise for column in sizes])


def slices(family: Family) -> Slices:
    from derive.numeric.equilibria import equilibria

    points: list[list[float]] = []
    searches, tried, continua, failures = 0, 0, False, []
    for value in _values(family):
        overrides, tried = {**family.setting.overrides, family.parameter: value}, tried + 1
        try:
            found = equilibria(replace(family.setting, overrides=overrides, unknowns=frozenset()))
        except (ModelError, SolverError, ArithmeticError) as error:  # the model may have no meaning at this value
            failures.append(error)
            continue
        points += [[*point.state.values(), float(value)] for point in found.points]
        searches, continua = searches + (not found.complete and not found.continua), continua or bool(found.continua)
        if searches == (
            2 if len(family.variables) <= 5 else 1
        ):  # further searches would only repeat, slowly, the one that follows
            break
    if len(failures) == tried:
        raise failures[0]
    return Slices(np.reshape(points, (-1, len(family.variables))), not searches, continua)


def _values(family: Family) -> list[sp.Rational]:
    """Spread over the range both evenly and by decades, with fewer for more states."""
    low, high, size = family.low, family.high, len(family.variables)
    line = face_of(family, np.ones(size), family.positive)
    by_decades = line.point(np.outer(line.ends[0] + np.array(_PARTS[:2]) * np.ptp(line.ends), np.ones(size)))[:, -1]
    values = [low + part * (high - low) for part in _PARTS[: 9 if size <= 4 else 5 if size <= 7 else 3]]
    powers = (node for node in nodes(*family.equations) if node.is_Pow)
    if any(family.parameter in symbols_of(power.exp) for power in powers):  # x^6.359 is of a very high degree
        for parts in (1, 2, 4):
            near = (sp.Rational(round(value * parts), parts) for value in values[:5])
            if simple := [value for value in dict.fromkeys(near) if low < value < high]:
                return simple
    digits = 4 + int(np.log10(max(-low, high) / (high - low) + 1))
    return [sp.Rational(text) for text in dict.fromkeys(f"{value:.{digits}e}" for value in (*values, *by_decades))]


def known(family: Family, typical: Array, points: Array) -> Iterator[Starts]:
    for point in points:
        face = face_of(family, typical, point != 0)
        yield face, face.coordinates(point)[None]


def scattered(family: Family, typical: Array, points: Array) -> Iterator[Starts]:
    """All over each likely face. With the parameter free, Newton's method is drawn even to a very small isola."""
    random = np.random.default_rng(0)
    supports = [tuple(point > 0) for point in points * family.positive] + [tuple(family.positive)]
    if family.positive.sum() <= 3:
        supports += product(*((False, True) if positive else (False,) for positive in family.positive))
    faces = dict.fromkeys(supports)
    count = max(16, min(160, 1000 // len(faces)))
    for support in faces:
        face = face_of(family, typical, np.array(support))
        starts = random.normal(size=(count, len(face.free))) * random.choice([1.0, 2.5, 6.0], (count, 1))
        starts = np.where(face.logarithmic, starts + 2, starts.clip(-6, 6) + np.sign(starts))
        starts[:, -1] = random.uniform(*face.ends, count)
        yield face, starts


def switching(face: Face, point: Array) -> Iterator[Starts]:
    """Round a branch point: on its own face, and on those into which a zero state can grow."""
    family, random = face.family, np.random.default_rng(0)
    radii = np.repeat([1e-1, 1e-2, 1e-3, 1e-4], 6)[:, None]
    zero = family.positive & (point == 0)
    supports = [~zero]
    slopes = family.linearised(point)[1][:, :-1] * face.typical[:-1]
    if zero.any() and np.isfinite(slopes).all():
        null = np.append(np.linalg.svd(slopes / row_sizes(slopes)[:, None])[2][-1], 0.0)
        supports += [~zero | (abs(null) > 1e-9), *(~zero | row for row in np.eye(len(point), dtype=bool)[zero])]
    for support in dict.fromkeys(map(tuple, supports)):
        wider = face_of(family, face.typical, np.array(support))
        starts = wider.coordinates(np.where(zero, radii * face.typical, point))
        yield wider, starts + radii * random.normal(size=starts.shape)


def beyond(curve: Curve) -> Iterator[Starts]:
    """On the face that the curve runs into, at either end."""
    face = curve.face
    for last, before in (curve.nodes[:2], curve.nodes[:-3:-1]):
        vanishing = face.logarithmic & (last - before < -0.05 * np.linalg.norm(last - before)) & (last < -5)
        if vanishing.any():
            point = face.point(last)
            point[face.columns[vanishing]] = 0
            smaller = face_of(face.family, face.typical, point != 0)
            yield smaller, smaller.coordinates(point) + np.outer([-1e-3, 1e-3], np.eye(len(smaller.free))[-1])


def settle(face: Face, starts: Array) -> Array:
    """The equilibria that Newton's method reaches from these rows, by least steps in the states and the parameter."""
    owned = [(row, face.free.index(x)) for row, x in enumerate(face.family.owners) if x in face.free]
    owned = [(row, column) for row, column in owned if face.logarithmic[column]]

    def linearise(at: Array, _: Indices) -> tuple[Array, Array]:
        values, slopes = face.linearised(at)
        for row, column in owned:  # per head, or every start is drawn to the boundary
            slopes[:, row, column] -= values[:, row]
        values[~(abs(at[:, :-1]) < 200).all(axis=1)] = np.nan
        return values, slopes

    return _NEWTON.roots(starts, linearise)[1]
