"""Runs Z3's nlsat solver under a bound on its work. No clock is used, so a busy machine gives the same answer.

Z3's own count of steps is not enough. While it explains one conflict, its polynomials may grow without bound, and
then each step takes longer than the last: twice the steps can take ten times as long. The problems that it solves
have many short conflicts instead. So the steps are granted a few at a time, and only while the search moves on.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import z3

_GRANT = 15_000  # steps
_READING = 2  # steps that it takes to read and simplify a problem, for each of its characters
_BRISK = 15  # events within one grant, from which on the next grant is as large as all so far
_PROGRESS = ("nlsat conflicts", "nlsat decisions", "nlsat propagations", "nlsat stages")


class _Run(NamedTuple):
    result: Any
    model: Any = None
    progress: tuple[int, ...] = ()


def solve(problem: str, steps: int, is_shuffled: bool, context: Any) -> tuple[Any, Any]:
    """Z3's result for a problem in SMT-LIB text, which may be `unknown`; and its model, if the result is `sat`.

    The solver cannot be resumed, so each larger grant runs it from the start, in a new context so that it takes the
    same steps again. Contexts are costly, so the first run, which mostly is the only one, uses the caller's.
    """
    allowed, reached = _GRANT + _READING * len(problem), None
    run = _run(problem, min(allowed, steps), is_shuffled, context)
    while run.result == z3.unknown and allowed < steps and not (run.progress and run.progress == reached):
        is_brisk = not run.progress or sum(run.progress) - sum(reached or ()) >= _BRISK
        allowed, reached = allowed + (allowed if is_brisk else max(_GRANT, allowed // 8)), run.progress
        run = _rerun(problem, min(allowed, steps), is_shuffled)
    return run.result, run.model


def _run(problem: str, steps: int, is_shuffled: bool, context: Any) -> _Run:
    solver = z3.Tactic("qfnra-nlsat", context).solver()
    solver.set("rlimit", steps, "shuffle_vars", is_shuffled)
    solver.from_string(problem)
    if (result := solver.check()) != z3.unknown:
        return _Run(result, solver.model() if result == z3.sat else None)
    return _Run(result, progress=tuple(count for name, count in solver.statistics() if name in _PROGRESS))


@lru_cache(maxsize=32)  # a problem that was left open comes back with more steps
def _rerun(problem: str, steps: int, is_shuffled: bool) -> _Run:
    return _run(problem, steps, is_shuffled, z3.Context())
