"""The numbers that describe a Hopf point."""

import numpy as np

from derive.algebra.evaluate.balls import Evaluator, as_float, from_fraction
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.numeric.continuation.events import Event
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.theory.lyapunov import first_lyapunov


def crossing(event: Event) -> float | None:
    """d Re(eigenvalue)/dp, by a central difference of fourth order along the branch."""
    face = event.face
    if (found := face.through(event.at)) is None or abs(found[1][-1]) < 1e-9:
        return None
    near = event.at + 1e-5 * np.outer([1, -1, 2, -2], found[1])
    values = face.family.eigenvalues(face.point(near))
    real = values[range(4), abs(values - 1j * event.frequency).argmin(axis=1)].real
    slope = real @ [8, -8, -1, 1] / 12e-5 / (found[1][-1] * face.speeds(event.at)[-1])
    return float(slope) if np.isfinite(slope) else None


def lyapunov(event: Event) -> float | None:
    """The first Lyapunov coefficient: 0 if the point's rounding could account for it, None if it has no value."""
    face, family = event.face, event.face.family
    values = family.eigenvalues(event.point[None])[0]
    resonant = (abs(values - 1j * k * event.frequency) < 1e-7 * event.frequency for k in (0, 1, 2))
    if [close.sum() for close in resonant] != [0, 1, 0]:
        return None
    formula, found = first_lyapunov(family.level), []
    shifts = np.random.default_rng(0).normal(size=(3, len(event.at) + 1)) * [[0], [1e-11], [1e-11]]
    for shift in shifts:
        numbers = (*face.point(event.at + shift[:-1]), event.frequency**2 * (1 + shift[-1]))
        known = dict(zip((*family.variables, SQUARED_FREQUENCY), map(from_fraction, numbers), strict=True))
        try:
            found.append(as_float(Evaluator(known, family.setting.values)(formula)))
        except (Undefined, Unsupported):
            return None
    return found[0] if abs(found[0]) > 10 * np.ptp(found) else 0.0
