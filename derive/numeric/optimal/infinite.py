"""An infinite horizon: the best of the paths that end at a saddle, or else the limit of ever longer horizons."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Salvage, Sketch, Task, first_grid
from derive.numeric.optimal.direct.starts import starts, time_scale
from derive.numeric.optimal.finite import best, check_positive, guess_from
from derive.numeric.optimal.indirect import arcs
from derive.numeric.optimal.indirect.extremal import Extremal, laid_out
from derive.numeric.optimal.indirect.polish import Outcome, polish
from derive.numeric.optimal.indirect.rest_points import RestPoint
from derive.numeric.optimal.multistart import MARGIN, WINDOW, Effort, efforts, sketches, window
from derive.numeric.optimal.problem.failures import Chattering, Failure, Hopeless
from derive.numeric.optimal.problem.optimality_system import Problem
from derive.numeric.optimal.truncation import truncated

_NEAR = 0.03  # where a sketch has arrived, in units of the states' scales
_LINEAR = 1e-6  # where the stable manifold is flat but for rounding

_PULL = 30.0
_RIVAL = "A different path seems to do about as well, but could not be solved exactly."


class _Candidate(NamedTuple):
    """A path to a saddle. If it could only be sketched, `found` says why, and `merit` is uncertain by `margin`."""

    rest: RestPoint
    found: Outcome | Failure
    merit: float
    margin: float = 0.0


def infinite_path(problem: Problem, equilibria: Sequence[RestPoint]) -> Outcome:
    program, candidates = problem.program, list[_Candidate]()
    for rest in sorted(equilibria, key=lambda rest: -program.sense * rest.payoff):
        state = rest.point[program.x]
        if rest.is_saddle and np.allclose(np.where(np.isnan(problem.final), state, problem.final), state, 1e-9, 0):
            candidates += _towards(
                problem, rest, max((c.merit for c in candidates if isinstance(c.found, Outcome)), default=None)
            )
    if program.discount == 0 and candidates:  # what is earned for ever outweighs what is earned on the way
        top = max(program.sense * one.rest.payoff for one in candidates)
        candidates = [one for one in candidates if program.sense * one.rest.payoff >= top - 1e-12 * abs(top)]
    leader = max(candidates, key=lambda one: one.merit - one.margin, default=None)
    if leader and isinstance(leader.found, Chattering):
        raise leader.found
    if leader is None or isinstance(leader.found, Failure):
        return truncated(problem)
    chosen = leader.found
    if any(one.merit + one.margin > leader.merit for one in candidates):
        chosen = replace(chosen, notes=(_RIVAL,))
    if program.discount == 0 and (payoff := leader.rest.payoff):
        note = f"With no discount the objective is infinite: in the end the payoff is {payoff:.10g} per unit of time."
        return replace(chosen, objective=float(np.copysign(np.inf, payoff)), spread=0.0, notes=(*chosen.notes, note))
    return _against_others(problem, chosen)


def _against_others(problem: Problem, chosen: Outcome) -> Outcome:
    """A better path need not end at a saddle: it may use a stock up, or cycle. A sketch with no aim shows it."""
    program = problem.program
    if program.discount <= 0 or np.isfinite(problem.final).any():
        return chosen
    task = Task(program, 0.0, WINDOW / program.discount, problem.start, problem.final, False)
    try:
        rival = window(problem, task, next(efforts(problem)))[0]
    except Failure:
        return chosen
    times = rival.grid[rival.grid < task.end / 2]
    gaps = np.abs(rival.states[: len(times)] - points_at(chosen, times)[:, program.x]) / rival.scales.states
    lead = (rival.value - chosen.merit) / (MARGIN * rival.scales.value)
    if lead < -1 or np.median(gaps[times > task.end / 4].max(axis=1)) < _NEAR:
        return chosen
    try:
        other = truncated(problem)
    except Failure as failure:
        if lead > 1:
            raise Failure(f"some path does better than any that ends at a saddle, but {failure}") from None
        return replace(chosen, notes=(_RIVAL,))
    return other if other.merit > chosen.merit + other.spread + chosen.spread else chosen


def points_at(outcome: Outcome, times: Array) -> Array:
    """The points at these times. They are not numbers where the path is not known."""
    within = times <= outcome.reach
    found = np.full((len(times), len(outcome.extremal.problem.program.formulas.variables)), np.nan)
    found[within] = outcome.extremal.settled(times[within])
    if outcome.tail and not within.all():
        found[~within] = outcome.tail(times[~within])
    return found


def _towards(problem: Problem, rest: RestPoint, to_beat: float | None) -> list[_Candidate]:
    """Nothing, if the equilibrium cannot be reached. A finer grid is tried only for a path that may be the best."""
    discount, steady = problem.program.discount, problem.program.sense * rest.payoff
    hopes: list[tuple[float, float]] = []

    def rough(effort: Effort) -> list[Sketch]:
        if hopes and to_beat is not None and discount and sum(hopes[-1]) < to_beat:
            raise Hopeless("another equilibrium does better")
        found = _arriving(problem, rest, effort, to_beat is None)
        end = found[0].grid[-1]
        later = steady * np.exp(-min(discount * end, WINDOW)) / discount if discount else -steady * end
        hopes.append((found[0].value + later, MARGIN * found[0].scales.value))
        return found

    try:
        outcome = best(problem, rough, partial(_polished, problem, rest))
    except Failure as failure:
        return [_Candidate(rest, failure, *hopes[-1])] if hopes else []
    return [_Candidate(rest, outcome, outcome.merit)]


def _arriving(problem: Problem, rest: RestPoint, effort: Effort, is_first: bool) -> list[Sketch]:
    """Over ever longer horizons, until the path is at the equilibrium well before the end.

    Once some equilibrium has been reached, no other is sought beyond the times that count in the objective.
    """
    program = problem.program
    end, closest = 8 * (1 / rest.rate or time_scale(program, problem.start)), np.inf
    salvage = Salvage(rest.point[program.x], rest.point[program.costates], np.zeros(program.n))
    for attempt in range(7):
        task = Task(program, 0.0, end, problem.start, np.full(program.n, np.nan), salvage=salvage)
        scales = starts(task, first_grid(0, end, 20), problem.start, 1)[-1].scales
        found = sketches(
            problem, replace(task, salvage=salvage._replace(pull=_PULL * scales.value / scales.states**2)), effort, 1
        )
        if arrived := [one for one in found if _arrival(problem, rest, one)]:
            return arrived
        before, closest, end = closest, min(_distances(rest, one).min() for one in found), 3 * end
        if (attempt >= 2 and closest > 0.97 * before) or (not is_first and program.discount * end > WINDOW / 2):
            break
    raise Hopeless("the equilibrium was not reached")


def _distances(rest: RestPoint, sketch: Sketch) -> Array:
    x = rest.problem.program.x
    return (np.abs(sketch.points[:, x] - rest.point[x]) / sketch.scales.states).max(axis=1)


def _arrival(problem: Problem, rest: RestPoint, sketch: Sketch) -> int:
    """The cell from which the path is left to the linear flow, or 0 if there is none."""
    distances, fits = (
        _distances(rest, sketch),
        (sketch.middles < 0.85 * sketch.grid[-1]) & (sketch.middles > 0.3 * sketch.grid[-1]),
    )
    for changes, mode in zip(arcs.read(problem, sketch), rest.modes, strict=True):
        times, modes = zip(*changes, strict=True)
        fits &= np.array(modes)[np.searchsorted(times, sketch.grid[:-1], "right") - 1] == mode
    fits &= distances < _NEAR
    return int(np.argmin(np.where(fits, distances, np.inf))) if fits.any() else 0


def _polished(problem: Problem, rest: RestPoint, sketch: Sketch) -> Outcome:
    program, cut = problem.program, _arrival(problem, rest, sketch) + 1
    early = replace(
        sketch,
        grid=sketch.grid[: cut + 1],
        states=sketch.states[: cut + 1],
        costates=sketch.costates[:cut],
        controls=sketch.controls[:cut],
    )
    extremal = guess_from(problem, early)
    schedule = tuple(
        changes if changes[-1][1] == mode else (*changes, (float(early.grid[-2]), mode))
        for changes, mode in zip(extremal.schedule, rest.modes, strict=True)
    )
    extremal = laid_out(problem, schedule, extremal.edges, extremal.sample, extremal.scales)
    for _ in range(4):
        extremal = _lengthened(rest, extremal)
        outcome = polish(extremal, partial(_ending, rest, extremal.times[-1]), partial(_remainder, rest))
        extremal, last = outcome.extremal, outcome.extremal.pieces[-1].corners[1]
        if extremal.pieces[-1].modes != rest.modes:
            break
        if (gap := _gap(rest, extremal)) < _LINEAR:
            check_positive(extremal)
            doubt = 10 * gap**2
            spread = outcome.spread + doubt * outcome.magnitude * np.exp(-program.discount * last[0])
            return replace(
                outcome, tail=partial(rest.approach, last), spread=spread, path_error=outcome.path_error + doubt
            )
    raise Failure("the path does not settle at the equilibrium")


def _gap(rest: RestPoint, extremal: Extremal) -> float:
    y = extremal.problem.program.y
    sizes = np.where(rest.point[y] != 0, rest.unit, np.max([size.max(axis=0) for size in extremal.sizes], axis=0)[y])
    return float(np.max(np.abs(extremal.pieces[-1].corners[1] - rest.point)[y] / sizes))


def _lengthened(rest: RestPoint, extremal: Extremal) -> Extremal:
    if rest.rate == np.inf:
        return extremal
    last = extremal.pieces[-1].corners[1]
    span = max(1.0, np.log(max(_gap(rest, extremal), 1e-3) / (0.1 * _LINEAR))) / rest.rate
    turns = span * np.abs(rest.eigenvalues.imag).max()
    edges = np.append(extremal.edges, last[0] + np.linspace(0, span, 7 + min(int(turns / 3), 200))[1:])

    def sample(times: Array) -> Array:
        found, late = extremal.sample(np.minimum(times, last[0])), times > last[0]
        if late.any():
            found[late] = rest.approach(last, times[late])
        return found

    return laid_out(extremal.problem, extremal.schedule, edges, sample, extremal.scales)


def _ending(rest: RestPoint, end: float, point: Array) -> tuple[Array, Array]:
    values, rows = rest.departure(point)
    return np.append(values, point[0] - end), np.vstack([rows, np.eye(1, len(point))])


def _remainder(rest: RestPoint, extremal: Extremal) -> float:
    """The costates are the gradient of the value. With no discount, the steady payoff is left out from the start."""
    program, last = extremal.problem.program, extremal.pieces[-1].corners[1]
    excess = (last + rest.point)[program.costates] @ (last - rest.point)[program.x] / 2
    if program.discount == 0:
        return float(excess - rest.payoff * last[0])
    if program.discount < 0 and (rest.payoff or 2 * rest.rate <= -program.discount):
        raise Failure("with a negative discount rate the objective does not converge")
    return float(np.exp(-program.discount * last[0]) * (rest.payoff / program.discount + excess))
