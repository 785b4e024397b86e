"""Does an edit mend a refuted formula, as far as floating point can tell?"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from flint import arb, fmpq

from derive.algebra.evaluate.balls import Evaluator
from derive.algebra.exact.points import Point
from derive.algebra.expr.logic import TRUE as EVERYWHERE
from derive.algebra.expr.logic import Logic, negate
from derive.algebra.expr.traversal import by_name
from derive.algebra.search.sampling import nearby
from derive.model.syntax import Node
from derive.numeric.compiled import compiled
from derive.verify.repair.edits import (
    Edit,
    pieces,
    relations_in,
)
from derive.verify.repair.gauge import FALSE, TRUE, Changes, Gauge
from derive.verify.repair.probes import Probes

Test = Callable[[Changes, Sequence[Node]], Any]  # whether each option passes


class Screen:
    """`points` are exact points of the place, at some of which the tree is false."""

    def __init__(self, probes: Probes, tree: Node, points: Sequence[Point]) -> None:
        self.probes, self.question, self.tree = probes, probes.question, tree
        exact = Gauge(tree, *probes.exact([point.value for point in points]))
        self.wrong = _where_false(exact, 12 if self.question.claim.point else 3)
        self._is_equation = all(node.text in ("==", "") for node, _ in pieces(tree) if node.is_logical)
        has_iff = any(node.text == "iff" for node, _ in pieces(tree))
        self.bounds = [] if has_iff else [relation for relation in relations_in(tree) if relation.text != "=="]
        if self.question.claim.solution:
            self.tests = [_solution_test(probes, tree, points)]
        elif self.question.claim.point:  # a point is one of several, so it need not fit every point of the place
            self.tests = [partial(_holds_somewhere, self.wrong)]
        else:
            self.tests = [partial(_mends, self.wrong), partial(_never_fails, exact)]
        self._widest = exact
        if not self._is_equation:
            self._add_cloud(100, negate(self.question.goal))
            self._widest = self._add_cloud(500) or exact

    def usable(self, options: Iterable[Node]) -> tuple[Node, ...]:
        """What is 0 on the place would mend anything."""
        values = ((piece, self.wrong.value(piece)) for piece in options)
        return tuple(piece for piece, value in values if (np.isfinite(value) & (value != 0)).any())

    def _add_cloud(self, count: int, within: Logic = EVERYWHERE) -> Gauge | None:
        if (probe := self.probes.cloud(count, within)) is None:
            return None
        self.tests.append(partial(_never_fails, gauge := Gauge(self.tree, *probe, is_rough=True)))
        return gauge

    def learn(self, point: Point, goal: Logic) -> None:
        """The points that refute one candidate screen the others."""
        values = [one.value for one in (point, *islice(nearby(point), 2))]
        self.tests.append(partial(_never_fails, Gauge(self.tree, *self.probes.exact(values))))
        if not self._is_equation:
            self._add_cloud(100, negate(goal))

    def passes(self, edit: Edit) -> bool:
        return all(test(edit.changes, ()) for test in self.tests)

    def sifted(self, changes: Changes, options: Sequence[Node]) -> Sequence[Node]:
        """The options that pass, in the hole of these changes."""
        for test in self.tests:
            options = [options[at] for at in np.flatnonzero(test(changes, options)).tolist()] if options else ()
        return options

    def slack(self, changes: Changes, options: Sequence[Node]) -> Any:
        """How far the sides of the bounds lie apart, from 0 to 1 each, on average."""
        gauge, total = self._widest, np.zeros(len(options) or ())
        for bound in self.bounds:
            gap = abs(np.subtract(*(gauge.value(side, changes, options) for side in bound.args)))
            parts = (term for side in bound.args for term in (side.args if side.kind == "sum" else [side]))
            total = total + np.fmin(gap / (gap + sum(abs(gauge.value(term)) for term in parts)), 1).mean(axis=-1)
        return total.round(9)


def _where_false(gauge: Gauge, most: int) -> Gauge:
    """Or anywhere, if the fault is too fine for floats."""
    wrong = np.flatnonzero(gauge.value(gauge.tree) == FALSE)
    wrong = wrong if len(wrong) else np.arange(gauge.count)
    return gauge.at(wrong[np.linspace(0, len(wrong) - 1, min(most, len(wrong))).astype(int)])


def _never_fails(gauge: Gauge, changes: Changes, options: Sequence[Node]) -> Any:
    return gauge.value(gauge.tree, changes, options).all(axis=-1)


def _holds_somewhere(gauge: Gauge, changes: Changes, options: Sequence[Node]) -> Any:
    return gauge.value(gauge.tree, changes, options).max(axis=-1) == TRUE


def _mends(gauge: Gauge, changes: Changes, options: Sequence[Node]) -> Any:
    """An edit may leave the formula undefined at some of the points where it was false, but not at all."""
    truths = gauge.value(gauge.tree, changes, options)
    return truths.all(axis=-1) & (truths.max(axis=-1) == TRUE)


def _solution_test(probes: Probes, tree: Node, points: Sequence[Point]) -> Test:
    """The slope is taken by central differences."""
    question, step, points = probes.question, fmpq(1, 10**5), points[:6]
    system, keys = question.reading.system, [probes.lower(relation.args[0]) for relation in tree.args]
    if not set(keys) <= set(system.states) or any(system.time not in point.values for point in points):
        return lambda _, options: np.zeros(len(options) or (), bool)
    others = by_name(question.symbols - set(keys))
    rates = compiled([question.functions.expr(system.rate(state)) for state in keys], [*keys, *others])
    numbers = [[float(arb(point.value(symbol))) for point in points] for symbol in others]

    def shifted(by: fmpq) -> Gauge:
        moved = [Evaluator({**p.values, system.time: p.values[system.time] + by}, p.chart.values) for p in points]
        return Gauge(tree, *probes.exact(moved))

    pair = shifted(-step), shifted(step)

    def errors(changes: Changes, options: Sequence[Node]) -> Any:
        before, after = (np.array([g.value(r.args[1], changes, options) for r in tree.args]) for g in pair)
        wanted, slopes = rates(*(before + after) / 2, *numbers), (after - before) / (2 * float(step))
        return (abs(slopes - wanted) / (abs(slopes) + abs(wanted) + 1e-300)).max(axis=0)

    # Where a solution has come to rest, rounding hides its slope; where the printed one nearly fits, any would.
    printed = errors({}, ())
    chosen = np.argsort(np.where(printed < 0.999, -np.minimum(printed, 0.9), 0), kind="stable")[:2]
    return lambda changes, options: (errors(changes, options)[..., chosen] < 1e-6).any(axis=-1)
