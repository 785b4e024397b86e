"""Sketch from several starts, polish the best, and try harder where that fails."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from derive.model.faults import SolverError
from derive.numeric.compiled import Array
from derive.numeric.optimal.direct.barrier import by_barrier
from derive.numeric.optimal.direct.ipopt import HINT, by_ipopt, has_casadi
from derive.numeric.optimal.direct.peaks import other_peaks
from derive.numeric.optimal.direct.sketch import SAME, Sketch, Task, adapted, changes, first_grid
from derive.numeric.optimal.direct.starts import starts, trial_controls
from derive.numeric.optimal.indirect import arcs
from derive.numeric.optimal.problem.failures import Failure
from derive.numeric.optimal.problem.optimality_system import Problem

MARGIN = 0.005  # what a sketch's value may be wrong by, in units of its scale
WINDOW, _KEPT, _WINDOWS = 12.0, 5.0, 40  # in units of 1/discount
_STARTS, _MOST_CELLS = 3, 1200


class Effort(NamedTuple):
    solver: Callable[..., Sketch]
    cells: int
    sharpenings: int

    @property
    def is_sturdy(self) -> bool:
        """If it finds nothing at all, a finer grid would only take longer to say so."""
        return self.solver is by_ipopt


def efforts(problem: Problem) -> Iterator[Effort]:
    low, high = problem.program.bounds(np.zeros(()))[0]
    linear = [name for name, flag in zip(problem.names, problem.linear & (low < high), strict=True) if flag]
    if linear and not has_casadi():
        raise SolverError(f"{linear[0]} enters linearly; to find its arcs, {HINT}")
    if not linear:
        yield from (Effort(by_barrier, 60, 0), Effort(by_barrier, 240, 1))
    if has_casadi():
        yield from (Effort(by_ipopt, 100, 1), Effort(by_ipopt, 320, 2))[: 2 if linear else 1]


def sketches(problem: Problem, task: Task, effort: Effort, count: int = _STARTS) -> list[Sketch]:
    """The different local optima that may be the best one, the likeliest first."""
    found = window(problem, _first_window(task), effort, count)
    return [_continued(problem, task, sketch, effort) for sketch in found]


def _first_window(task: Task) -> Task:
    """What is discounted by more than a few powers of e is lost on an optimiser, and is left to a later window."""
    if task.program.discount * (task.end - task.begin) <= WINDOW or np.isfinite(task.final).any():
        return task
    return replace(task, end=task.begin + WINDOW / task.program.discount, is_last=False)


def window(problem: Problem, task: Task, effort: Effort, count: int = _STARTS) -> list[Sketch]:
    effort = effort._replace(cells=max(effort.cells, min(_MOST_CELLS, effort.cells // 12 * _turns(problem, task))))
    found: list[Sketch] = []
    onward = effort if effort.is_sturdy else effort._replace(solver=partial(by_barrier, known=found))
    guesses = starts(task, first_grid(task.begin, task.end, effort.cells), task.start, count)
    for guess in guesses:
        found.append(settled(guess, onward))
    if count > 1:
        climb_other_peaks(guesses[0], found, onward)
    return contenders(problem, found, effort)


def climb_other_peaks(guess: Sketch, found: list[Sketch], effort: Effort) -> None:
    """Adds a sketch from each constant control that is far from the guess, and may do better than all those found.

    A scan varies one control at a time. So if it leads to a better optimum, the next scan starts from there.
    """

    def best() -> float:
        return max((one.value for one in found if one.converged), default=-np.inf)

    for _ in range(guess.task.program.m):
        before = best()
        for peak in other_peaks(guess):
            if peak.ceiling > best():
                found.append(settled(peak.guess, effort))
        leader = next((one for one in found if one.converged and one.value == best()), None)
        if leader is None or leader.value <= before + MARGIN * leader.scales.value:
            return
        guess = leader


def _turns(problem: Problem, task: Task) -> int:
    """How often the data that depend on time turn round, as seasons do. The grid has to follow them."""
    if problem.theory.is_autonomous:
        return 0
    program, times = task.program, np.linspace(task.begin, task.end, 4001)
    controls = trial_controls(program, times[:1])[0]
    points = program.points(times, np.tile(task.start, (len(times), 1)), 1, controls[len(controls) // 2])
    signs = np.sign(np.nan_to_num(program.field(points)[1][..., 0]))
    return int((signs[1:] * signs[:-1] < 0).sum(axis=0).max())


def contenders(problem: Problem, found: list[Sketch], effort: Effort) -> list[Sketch]:
    good = sorted((one for one in found if one.converged), key=lambda one: -one.value)
    if not good:
        runaway = any(np.abs(one.states).max() > 1e8 * (np.abs(one.states[0]).max() or 1) for one in found)
        reach = np.isfinite(found[0].task.final).any()
        hint = "; it may be unbounded" if runaway else "; the final state may be out of reach" if reach else ""
        raise Failure(f"no rough optimum of the problem was found{hint}")
    kept: list[Sketch] = []
    for one in good:
        if one.value >= good[0].value - MARGIN * good[0].scales.value and all(one.distance(k) > SAME for k in kept):
            kept.append(one)
    return [_sharpened(problem, one, effort) for one in kept]


def settled(guess: Sketch, effort: Effort) -> Sketch:
    """Solved, and solved again for as long as that shows the scales or the grid to have been poor."""
    is_pinned = np.all(np.diff(guess.task.program.bounds(guess.middles)[0], axis=1) == 0)
    if is_pinned and not np.isnan(guess.task.start).any():  # there is nothing to choose, not even the horizon
        return replace(guess, converged=True)
    found, failures = replace(guess, converged=False), 0
    for _ in range(6):
        sketch = _unwound(effort.solver(guess))
        if not (np.isfinite(sketch.points).all() and np.abs(sketch.points).max() < 1e100):
            break
        task, floors = sketch.task, sketch.task.program.floors
        spent = np.isin(np.arange(len(floors)), task.program.exhaustible) & np.isnan(task.final)
        spent &= sketch.states[-1] < 0.3 * floors * guess.scales.states
        if spent.any():  # a positive state that is worth using up ends at 0
            guess = starts(replace(task, final=np.where(spent, 0.0, task.final)), guess.grid, guess.states[0], 1)[0]
            continue
        found, failures = (
            sketch if sketch.converged or not found.converged else found,
            failures + (not sketch.converged),
        )
        rescaled = np.abs(np.log10(np.hstack(sketch.scales) / np.hstack(guess.scales))).max() > 1.3
        if rescaled and sketch.converged and np.abs(np.log10(sketch.scales.value / guess.scales.value)) > 4:
            found = replace(
                found, converged=found is not sketch and found.converged
            )  # it was solved to no digits at all
        if failures > 1 or not (rescaled or (sketch.converged and changes(sketch).max() > 0.3)):
            break
        guess = sketch.on(adapted(sketch, effort.cells, np.zeros(0)) if sketch.converged else sketch.grid)
    return found


def _unwound(sketch: Sketch) -> Sketch:
    """With no whole turns of an angle from one cell to the next."""
    angles = sketch.task.program.angles
    if not angles.any():
        return sketch
    principal = (sketch.controls + np.pi) % (2 * np.pi) - np.pi
    return replace(sketch, controls=np.where(angles, np.unwrap(principal, axis=0), sketch.controls))


def _sharpened(problem: Problem, sketch: Sketch, effort: Effort) -> Sketch:
    for _ in range(effort.sharpenings):
        marks = arcs.junction_times(arcs.read(problem, in_real_time(problem, sketch)))
        marks = marks if sketch.task.program is problem.program else marks / sketch.states[0, -1]
        finer = _unwound(effort.solver(sketch.on(adapted(sketch, effort.cells, marks))))
        sketch = finer if finer.converged else sketch
    return sketch


def in_real_time(problem: Problem, sketch: Sketch) -> Sketch:
    """A sketch of the problem itself, from one that may be of its stretched form."""
    if sketch.task.program is problem.program:
        return sketch
    n, length = problem.program.n, float(sketch.states[0, -1])
    task = Task(problem.program, 0.0, length, problem.start, sketch.task.final[:n])
    costates = sketch.costates[:, :n] / task.weights(length * sketch.middles)[:, None]
    return Sketch(task, length * sketch.grid, sketch.states[:, :n], costates, sketch.controls, sketch.value, True)


def _continued(problem: Problem, whole: Task, sketch: Sketch, effort: Effort) -> Sketch:
    """With its heavily discounted part solved again, window by window."""
    last, discount = sketch, whole.program.discount
    for _ in range(_WINDOWS):
        if discount * (whole.end - last.task.begin) <= 1.5 * _KEPT:
            return replace(sketch, task=replace(whole, final=last.task.final))
        cut = int(np.searchsorted(sketch.grid, last.task.begin + _KEPT / discount))
        if np.any(problem.positive & (sketch.states[cut] < 1e-6 * last.scales.states) & (last.states.max(axis=0) > 0)):
            break
        rest = replace(whole, begin=float(sketch.grid[cut]), start=sketch.states[cut])
        try:
            last = window(problem, _first_window(rest), effort, 1)[0]
        except Failure:
            break
        sketch = _joined(sketch, cut, last.grid, last.states, last.costates, last.controls)
    return _held(replace(sketch, task=replace(whole, final=last.task.final)), cut)


def _held(sketch: Sketch, cut: int) -> Sketch:
    """With all constant from that cell on, but that the price of a spent stock grows at the discount rate."""
    task, begin = sketch.task, sketch.grid[cut]
    if begin == task.end:
        return sketch
    cells = min(400, 20 + int(2 * task.program.discount * (task.end - begin)))
    grid, ones = np.linspace(begin, task.end, cells + 1), np.ones((cells + 1, 1))
    growth = np.exp(np.outer(grid[1:] - begin, task.program.discount * (task.final == 0)))
    return _joined(
        sketch,
        cut,
        grid,
        ones * sketch.states[cut],
        growth * sketch.costates[cut - 1],
        ones[1:] * sketch.controls[cut - 1],
    )


def _joined(sketch: Sketch, cut: int, *rest: Array) -> Sketch:
    """The first `cut` cells, followed by another grid with its states, costates and controls."""
    parts = zip((sketch.grid, sketch.states, sketch.costates, sketch.controls), rest, strict=True)
    grid, states, costates, controls = (np.concatenate([old[:cut], new]) for old, new in parts)
    return replace(sketch, grid=grid, states=states, costates=costates, controls=controls)
