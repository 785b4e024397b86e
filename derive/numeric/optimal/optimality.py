"""Whether an extremal is known to be the optimum: the sufficient conditions, checked along it."""

from typing import NamedTuple

import numpy as np

from derive.algebra.expr.logic import Logic, Relation, holds, sides, truth
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import substitute, symbols_of
from derive.numeric.compiled import Array, compiled
from derive.numeric.optimal.polish import Outcome
from derive.theory.pontryagin import pontryagin
from derive.theory.sufficiency import sufficiency

_LOCAL = "This is a local result, the best extremal found"


class Standing(NamedTuple):
    is_global: bool
    notes: tuple[str, ...]


def standing(outcome: Outcome) -> Standing:
    problem, program = outcome.extremal.problem, outcome.extremal.problem.program
    system, edges = problem.setting.system, outcome.extremal.edges
    times = np.interp(np.linspace(0, len(edges) - 1, 4 * len(edges)), np.arange(len(edges)), edges)
    points = outcome.extremal.sample(times[times <= outcome.reach])

    def holds_along(logic: Logic) -> bool:
        """A strict inequality may be met with equality, as a bound is."""

        def decide(relation: Relation) -> bool:
            exprs = [substitute(side, problem.setting.values) for side in sides(relation)]
            if relation.sign == "!=" or not all(symbols_of(e) <= set(program.formulas.variables) for e in exprs):
                return True
            left, right = compiled(exprs, program.formulas.variables)(*points.T)
            beyond = np.abs(left - right) > 1e-9 * np.abs([left, right]).max()
            return all(holds(relation, frozenset({int(sign)})) for sign in np.unique(np.sign(left - right)[beyond]))

        return bool(truth(logic, decide))

    if broken := [logic for logic in system.assumptions if not holds_along(logic)]:
        return Standing(
            False,
            (f"{_LOCAL}.", f"The assumption {plain(broken[0])} is not imposed, and does not hold all along the path."),
        )
    shown = sufficiency(pontryagin(system, True, problem.values))
    if shown.theorem is None:
        return Standing(False, (f"{_LOCAL}: {shown.reason}.",))
    if broken := [logic for logic in shown.conditions if not holds_along(logic)]:
        return Standing(False, (f"{_LOCAL}: {shown.theorem}'s condition needs {plain(broken[0])}, which fails.",))
    if problem.horizon == np.inf and not _is_transversal(outcome, points):
        return Standing(
            False,
            (
                f"{_LOCAL}. As {shown.reason}, only a path could do better "
                "whose gap from it, priced at the present-value costates, does not fade.",
            ),
        )
    return Standing(True, (f"This is a global optimum, by {shown.theorem}'s condition: {shown.reason}.",))


def _is_transversal(outcome: Outcome, points: Array) -> bool:
    """No rival can end with stocks worth less: each is positive and has a price, and ours are worth nothing at last."""
    problem, program = outcome.extremal.problem, outcome.extremal.problem.program
    last = outcome.tail(np.array([np.inf]))[0] if outcome.tail else points[-1]
    fading = (0.0 if outcome.tail else np.exp(-program.discount * last[0])) if program.discount > 0 else 1.0
    worth = fading * np.abs(last[program.costates] * last[program.x]).sum()
    return bool(
        problem.positive.all()
        and np.all(program.sense * last[program.costates] > 0)
        and worth <= 1e-4 * outcome.magnitude
    )
