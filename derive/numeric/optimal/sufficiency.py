"""Whether an extremal is known to be the optimum: the sufficient conditions, checked along it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from derive.algebra.expr.printing import plain
from derive.numeric.optimal.conditions import is_broken
from derive.numeric.optimal.indirect.polish import Outcome
from derive.numeric.optimal.infinite import points_at
from derive.theory.pontryagin import pontryagin
from derive.theory.sufficiency import sufficiency

_LOCAL = "This is a local result, the best extremal found"


class Optimality(NamedTuple):
    is_global: bool
    notes: tuple[str, ...]


def optimality(outcome: Outcome, broken_assumption: str | None) -> Optimality:
    """Global only if a sufficiency theorem applies, and its conditions hold all along the path."""
    if broken_assumption:
        note = f"The assumption {broken_assumption} is not imposed, and does not hold all along the path."
        return Optimality(False, (f"{_LOCAL}.", note))
    problem, sample = outcome.extremal.problem, partial(points_at, outcome)
    if len(problem.held) == len(problem.names) and problem.horizon is not None:
        return Optimality(True, ("No control is left to choose, so this is the only path.",))
    shown = sufficiency(pontryagin(problem.setting.system, True, problem.values))
    if shown.theorem is None:
        return Optimality(False, (f"{_LOCAL}: {shown.reason}.",))
    if broken := [logic for logic in shown.conditions if is_broken(logic, outcome, sample)]:
        return Optimality(False, (f"{_LOCAL}: {shown.theorem}'s condition needs {plain(broken[0])}, which fails.",))
    if problem.horizon == np.inf and not _is_transversal(outcome):
        return Optimality(
            False,
            (
                f"{_LOCAL}. As {shown.reason}, only a path could do better "
                "whose gap from it, priced at the present-value costates, does not fade.",
            ),
        )
    return Optimality(True, (f"This is a global optimum, by {shown.theorem}'s condition: {shown.reason}.",))


def _is_transversal(outcome: Outcome) -> bool:
    """No rival can end with stocks worth less: each is positive and has a price, and ours are worth nothing at last."""
    problem, program = outcome.extremal.problem, outcome.extremal.problem.program
    last = (
        outcome.tail(np.array([np.inf]))[0] if outcome.tail else outcome.extremal.sample(np.array([outcome.reach]))[0]
    )
    fading = (0.0 if outcome.tail else np.exp(-program.discount * last[0])) if program.discount > 0 else 1.0
    worth = fading * np.abs(last[program.costates] * last[program.x]).sum()
    return bool(
        problem.positive.all()
        and np.all(program.sense * last[program.costates] > 0)
        and worth <= 1e-4 * outcome.magnitude
    )
