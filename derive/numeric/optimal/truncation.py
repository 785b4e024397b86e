"""An infinite path that ends at no saddle, as the limit of ever longer finite ones."""

from dataclasses import replace

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.starts import time_scale
from derive.numeric.optimal.finite import finite_path, solved
from derive.numeric.optimal.indirect.extremal import Extremal, laid_out
from derive.numeric.optimal.indirect.polish import Outcome
from derive.numeric.optimal.multistart import WINDOW
from derive.numeric.optimal.problem.failures import Chattering, Failure
from derive.numeric.optimal.problem.optimality_system import Problem

_AGREEMENT = 1e-8
_SAMPLES, _SKETCHES = 500, 2


def truncated(problem: Problem) -> Outcome:
    """What two long horizons agree on, if that is the objective and a good part of the path."""
    shorter, sketched = _first(problem), 0
    for _ in range(8 if problem.program.discount > 0 else 10):
        end = 1.7 * shorter.reach
        try:
            longer = _by_continuation(shorter, end)
            if longer is None and (sketched := sketched + 1) > _SKETCHES:
                break
            longer = longer or finite_path(problem, end)
        except Chattering:
            raise
        except Failure:
            break
        if found := _agreed(shorter, longer):
            return found
        shorter = longer
    raise Failure(f"no saddle can be reached, and the optimum has not settled by a horizon of {shorter.reach:.3g}")


def _agreed(shorter: Outcome, longer: Outcome) -> Outcome | None:
    y, times = longer.extremal.problem.program.y, np.linspace(0, shorter.reach, _SAMPLES)
    first, second = (one.extremal.sample(times)[:, y] for one in (shorter, longer))
    floor = np.maximum(np.abs(second[: _SAMPLES // 5]).max(axis=0), longer.extremal.sizes[0][0, y])
    gaps = np.maximum.accumulate((np.abs(first - second) / np.maximum(np.abs(second), floor)).max(axis=1))
    count, change = int(np.sum(gaps < _AGREEMENT)), abs(longer.objective - shorter.objective)
    if count < 0.3 * _SAMPLES or change > 1e-9 * longer.magnitude:
        return None
    reach, error = float(times[count - 1]), longer.path_error + float(gaps[count - 1])
    note = f"The path is the limit of ever longer finite horizons, and is known up to t = {reach:.6g}."
    return replace(longer, spread=longer.spread + change, path_error=error, reach=reach, notes=(note,))


def _first(problem: Problem) -> Outcome:
    """A path that grows by many powers of ten can be sketched only over a shorter horizon."""
    discount = problem.program.discount
    end = WINDOW * (1 / discount if discount > 0 else time_scale(problem.program, problem.start))
    try:
        return finite_path(problem, end)
    except Chattering:
        raise
    except Failure:
        return finite_path(problem, end / 4)


def _by_continuation(shorter: Outcome, end: float) -> Outcome | None:
    assert shorter.task is not None
    try:
        return solved(replace(shorter.task, end=end), _drawn_out(shorter.extremal, end))
    except Failure:
        return None


def _drawn_out(extremal: Extremal, end: float) -> Extremal:
    """With a stretch put into its middle, over which all goes on growing or fading at the rate that it has there."""
    old = extremal.times[-1]
    cut, added = 0.45 * old, end - old
    nearby = extremal.sample(cut * np.array([0.8, 0.9, 1.0]))
    early, late = np.log(nearby[1:] / nearby[:-1]) / (0.1 * cut)
    rates = np.where(np.abs(late - early) < 0.3 * np.abs(late), late, 0)

    def sample(times: Array) -> Array:
        within = np.clip(times - cut, 0, added)
        found = extremal.sample(times - within) * np.exp(within[..., None] * rates)
        found[..., 0] = times
        return found

    edges = extremal.edges
    count = max(8, int(2 * np.sum((edges > cut / 2) & (edges < 1.5 * cut))))
    edges = np.concatenate([edges[edges < cut], np.linspace(cut, cut + added, count), edges[edges > cut] + added])
    schedule = tuple(
        tuple((time + added * (time > cut), mode) for time, mode in changes) for changes in extremal.schedule
    )
    return laid_out(extremal.problem, schedule, np.append(edges[:-1], end), sample, extremal.scales, 0.5)
