"""The best extremal over a fixed or a free horizon."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.sketch import Sketch, Task, first_grid
from derive.numeric.optimal.direct.starts import starts, time_scale
from derive.numeric.optimal.indirect import arcs
from derive.numeric.optimal.indirect.collocation import Ending
from derive.numeric.optimal.indirect.extremal import Extremal, Schedule, laid_out
from derive.numeric.optimal.indirect.polish import Outcome, polish
from derive.numeric.optimal.multistart import (
    MARGIN,
    Effort,
    climb_other_peaks,
    contenders,
    efforts,
    in_real_time,
    settled,
    sketches,
)
from derive.numeric.optimal.problem.failures import Chattering, Failure, Hopeless
from derive.numeric.optimal.problem.modes import BOUNDS
from derive.numeric.optimal.problem.optimality_system import Problem
from derive.numeric.optimal.problem.program import stretched

_CELLS_PER_INTERVAL = 4


def finite_path(problem: Problem, horizon: float | None) -> Outcome:
    """An infinite horizon may be cut short at `horizon`; its terminal payoff is then left out."""

    def rough(effort: Effort) -> list[Sketch]:
        if horizon is None:
            return _free_sketches(problem, effort)
        return sketches(
            problem,
            Task(problem.program, 0.0, horizon, problem.start, problem.final, problem.horizon != np.inf),
            effort,
        )

    return best(problem, rough, lambda sketch: solved(sketch.task, guess_from(problem, sketch)))


def best(problem: Problem, rough: Callable[[Effort], list[Sketch]], exact: Callable[[Sketch], Outcome]) -> Outcome:
    """No extremal is an answer while a sketch has shown a better path. A doubtful one must be found twice."""
    failure, known, earlier = Failure("no extremal was found"), -np.inf, list[float]()
    for level, effort in enumerate(efforts(problem)):
        try:
            leader, *others = rough(effort)
        except Failure as error:
            failure = failure if level else error
            if effort.is_sturdy or isinstance(error, Hopeless):
                break
            continue
        outcomes = []
        for sketch in (leader, *others):
            try:
                outcomes.append(exact(sketch))
            except Failure as error:
                failure = error
                known = max(known, leader.value - MARGIN * leader.scales.value) if sketch is leader else known
        chosen = max(outcomes, key=lambda one: one.merit, default=None)
        is_jumpy = _jumps(problem, chosen.extremal.schedule if chosen else arcs.read(problem, leader)) >= 2
        if chosen and chosen.merit >= known:
            promised = leader.value - 10 * MARGIN * max(leader.scales.value, abs(leader.value))
            is_doubtful = is_jumpy or (leader.task.salvage is None and chosen.merit < promised)
            if not is_doubtful or any(abs(chosen.merit - merit) <= 1e-8 * chosen.magnitude for merit in earlier):
                return chosen
            failure, earlier = Failure("the extremal found is worse than a rough path"), [*earlier, chosen.merit]
        if is_jumpy:
            failure = Chattering("the control chatters: it jumps between its bounds, the more often the finer the grid")
    raise failure


def _jumps(problem: Problem, schedule: Schedule) -> int:
    """How often a control that enters non-linearly goes from bound to bound. It may be optimality in for a mixture."""
    curved = (changes for changes, linear in zip(schedule, problem.linear, strict=True) if not linear)
    return sum(a[1] in BOUNDS and b[1] in BOUNDS for changes in curved for a, b in pairwise(changes))


def guess_from(problem: Problem, sketch: Sketch) -> Extremal:
    schedule = arcs.read(problem, sketch)
    for name, changes in zip(problem.names, schedule, strict=True):
        if len(changes) > len(sketch.grid) / 4:
            raise Chattering(f"{name} chatters: it switches about as often as the grid allows")
    return laid_out(problem, schedule, sketch.grid, sketch.sample, sketch.scales, 1 / _CELLS_PER_INTERVAL)


def solved(task: Task, guess: Extremal) -> Outcome:
    """A positive state that would end below 0 is held to end at 0, which must then pay."""
    problem, final = guess.problem, task.final
    for _ in range(problem.program.n + 1):
        outcome = polish(guess, _ending(problem, task.end, final))
        guess, end = outcome.extremal, outcome.extremal.pieces[-1].corners[1]
        spent = problem.positive & np.isnan(final) & (end[problem.program.x] < -1e-8 * guess.scales.states)
        if not spent.any():
            break
        final = np.where(spent, 0.0, final)
    check_positive(outcome.extremal)
    program, notes = problem.program, []
    worth = program.sense * (end[program.costates] - task.closing(end[program.x])[1])
    for k in np.flatnonzero(np.isnan(problem.final) & ~np.isnan(final)):
        name = problem.setting.system.states[k]
        negligible = 1e-8 * guess.sizes[-1][-1, program.costates][k]
        if worth[k] < -negligible:
            raise Failure(f"the path found uses {name} up, though that does not pay")
        if worth[k] > negligible:
            notes.append(f"{name} is used up: it ends at 0, and would end lower if it were listed under real.")
    return replace(outcome, task=replace(task, final=final), notes=tuple(notes))


def check_positive(extremal: Extremal) -> None:
    problem = extremal.problem
    least = np.min([piece.stages[..., problem.program.x].min(axis=(0, 1)) for piece in extremal.pieces], axis=0)
    for k in np.flatnonzero(problem.positive & (least < -1e-7 * extremal.scales.states)):
        name = problem.setting.system.states[k]
        raise Failure(
            f"the best path takes {name} below 0, and limits on states are not handled; "
            f'add "{name}" to real if it may be negative'
        )


def _ending(problem: Problem, end: float, final: Array) -> Ending:
    """The transversality conditions, with fixed values where the task has them."""
    program, n = problem.program, problem.program.n
    identity = np.eye(len(program.formulas.variables))
    derived = tuple(relation.left - relation.right for relation in problem.theory.transversality)
    fixed = ~np.isnan(final)

    def conditions(point: Array) -> tuple[Array, Array]:
        values, rows = (
            problem.evaluate(derived, point)
            if derived
            else (point[program.costates].copy(), identity[program.costates].copy())
        )
        values[:n][fixed], rows[:n][fixed] = (point[program.x] - final)[fixed], identity[program.x][fixed]
        if problem.horizon is None:
            return values, rows
        return np.append(values, point[0] - end), np.vstack([rows, identity[0]])

    return conditions


def _free_sketches(problem: Problem, effort: Effort) -> list[Sketch]:
    found: list[Sketch] = []
    for guess in _free_starts(problem, effort):
        climbed = [*found, settled(guess, effort)]
        climb_other_peaks(guess, climbed, effort)
        for sketch in climbed[len(found) :]:
            length = sketch.states[0, -1]
            inside = 2e-3 * sketch.scales.states[-1] < length < 1e4 * guess.states[0, -1]
            found.append(
                replace(sketch, converged=sketch.converged and inside and length * problem.program.discount < 20)
            )
        if sum(one.converged for one in found) >= 4:
            break
    return [in_real_time(problem, one) for one in contenders(problem, found, effort)]


def _free_starts(problem: Problem, effort: Effort) -> Iterator[Sketch]:
    own = problem.program
    program = replace(
        own, formulas=stretched(problem.theory), discount=0.0, floors=np.append(own.floors, [-np.inf, 1e-3])
    )
    task = Task(program, 0.0, 1.0, np.append(problem.start, [0, np.nan]), np.append(problem.final, [np.nan, np.nan]))
    for length in time_scale(own, problem.start) * 4.0 ** np.array([0, 1, -1, 2, 3, -2, 4]):
        yield from starts(task, first_grid(0, 1, effort.cells), np.append(problem.start, [0, length]), 1)
