"""Whether an extremal is known to be the optimum: the sufficient conditions, checked along it."""

from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.algebra.expr.matrices import jacobian
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import substitute, symbols_of
from derive.numeric.optimal.conditions import is_broken
from derive.numeric.optimal.indirect.polish import Outcome
from derive.numeric.optimal.infinite import points_at
from derive.numeric.optimal.problem.optimality_system import Problem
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
    if _is_linear_least_time(problem):
        reason = "the rates are linear, only time counts, and the target can be held, so no path arrives sooner"
        return Optimality(True, (f"This is a global optimum: {reason}.",))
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


def _is_linear_least_time(problem: Problem) -> bool:
    """A faster path could wait at the target, and so be an extremal with the same costates. But at rest H is not 0."""
    theory, system, program = problem.theory, problem.setting.system, problem.program
    variables = (*system.states, *system.controls)
    rates, payoff = (
        [substitute(rate, problem.values) for rate in theory.rates],
        substitute(theory.payoff, problem.values),
    )
    slopes = jacobian(rates, variables)
    is_least_time = (
        problem.horizon is None and program.discount == 0 and payoff.is_number and program.sense * payoff < 0
    )
    if not (is_least_time and theory.is_autonomous and np.isfinite(problem.final).all()):
        return False
    if symbols_of(sp.Tuple(theory.terminal, *theory.final.values())) & {system.time} or not all(
        e.is_number for row in slopes for e in row
    ):
        return False
    from scipy.optimize import linprog

    at_target = dict(zip(variables, map(sp.Float, (*problem.final, *[0.0] * program.m)), strict=True))
    drift, effects = [float(substitute(rate, at_target)) for rate in rates], np.array(slopes, float)[:, program.n :]
    bounds = program.bounds(np.zeros(()))[0].T
    return bool(linprog(np.zeros(program.m), A_eq=effects, b_eq=np.negative(drift), bounds=bounds).success)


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
