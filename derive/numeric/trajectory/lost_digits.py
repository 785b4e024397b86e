"""Finds where a solution depends on digits that floating point has lost.

A state that has come to rest, or sunk below the solver's floor, no longer shows how far it is from there. If that
point then turns unstable, the time of departure depends on the lost distance. Runs at several tolerances all lose it
alike, so their agreement shows nothing.
"""

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.trajectory.stepping import Flow, Run

_LOOKS = 200  # steps of a run that are looked at
_NOISE = 3e-11  # relative; a thousand times the tightest tolerance
_GROWTH = 4.0  # the logarithm of the factor by which a lost distance may grow


def why_lost(flow: Flow, run: Run) -> str:
    """Why the run cannot be trusted to its end; or nothing."""
    moves = np.ptp(run.states, axis=0) > 0  # one that never does is exactly at rest
    growth, last = 0.0, None
    for at in np.unique(np.linspace(0, len(run.times) - 1, _LOOKS).astype(int)):
        time, state = run.times[at], run.states[at]
        slopes = flow.slopes(time, state)
        lost = moves & (abs(flow.rates(time, state)) <= abs(slopes) @ (_NOISE * abs(state) + 1e3 * run.floor))
        if not lost.any():
            growth, last = 0.0, None
            continue
        rate = min(_abscissa(slopes[np.ix_(lost, lost)]), _abscissa(slopes))
        growth = max(0.0, growth + (time - last[0]) * (rate + last[1]) / 2) if last else 0.0
        if growth > _GROWTH:
            name = flow.names[lost.argmax()]
            return f"before t = {time:.4g}, {name} gets too near to an unstable rest for floats to tell when it leaves"
        last = time, rate
    return ""


def _abscissa(matrix: Array) -> float:
    """The greatest real part of an eigenvalue, less what rounding may have added to it."""
    return float(np.linalg.eigvals(matrix).real.max() - 1e-7 * abs(matrix).max())
