"""The edits of a refuted formula that pass in floating point, best first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from derive.algebra.balls import Evaluator
from derive.algebra.expressions import symbols_of
from derive.algebra.logic import Logic, all_of, negate
from derive.algebra.points import Point
from derive.algebra.samples import nearby
from derive.model.syntax import Node
from derive.numeric.compiled import compiled
from derive.verify.edits import (
    REVERSED,
    USUAL,
    WEAKENED,
    Edit,
    Family,
    Stock,
    divided,
    edits,
    is_atom,
    multiplied,
    pieces,
    rare_edits,
    relation_edits,
    relations_in,
    terms,
)
from derive.verify.needed import fitted
from derive.verify.probes import Probes
from derive.verify.screening import FALSE, HOLE, TRUE, Changes, Gauge
from derive.verify.stock import atoms_for, brackets_for, pairs_for, tied_to

Test = Callable[[Changes, Sequence[Node]], Any]  # whether each option passes
Site = tuple[Node, int]  # a relation, and one of its sides
_TIGHTEST = 30


class _Passed(NamedTuple):
    slack: float
    cost: float
    edit: Callable[[], Edit]


class Screen:
    """`points` are exact points of the place, at some of which the tree is false."""

    def __init__(self, probes: Probes, tree: Node, points: Sequence[Point]) -> None:
        self.probes, self.question, self.tree = probes, probes.question, tree
        self.exact = self.widest = Gauge(tree, *probes.exact([point.value for point in points]))
        self.wrong = _where_false(self.exact, 12 if self.question.claim.point else 3)
        self.is_equation = all(node.text in ("==", "") for node, _ in pieces(tree) if node.is_logical)
        has_iff = any(node.text == "iff" for node, _ in pieces(tree))
        self.bounds = [] if has_iff else [relation for relation in relations_in(tree) if relation.text != "=="]
        if self.question.claim.solution:
            self.tests = [_solution_test(probes, tree, points)]
        elif self.question.claim.point:  # a point is one of several, so it need not fit every point of the place
            self.tests = [partial(_holds_somewhere, self.wrong)]
        else:
            self.tests = [partial(_mends, self.wrong), partial(_never_fails, self.exact)]
        if not self.is_equation:
            self._add_cloud(100, negate(self.question.goal))
            self.widest = self._add_cloud(500, all_of([])) or self.exact
        self.atoms = self._usable(atoms_for(self.question, tree))
        self.brackets = self._usable(brackets_for(self.question, [tree]))

    def _usable(self, options: Iterable[Node]) -> tuple[Node, ...]:
        """What is 0 on the place would mend anything."""
        values = ((piece, self.wrong.value(piece)) for piece in options)
        return tuple(piece for piece, value in values if (np.isfinite(value) & (value != 0)).any())

    def _add_cloud(self, count: int, within: Logic) -> Gauge | None:
        if (probe := self.probes.cloud(count, within)) is None:
            return None
        self.tests.append(partial(_never_fails, gauge := Gauge(self.tree, *probe, is_rough=True)))
        return gauge

    def learn(self, point: Point, goal: Logic) -> None:
        """The points that refute one candidate screen the others."""
        values = [one.value for one in (point, *islice(nearby(point), 2))]
        self.tests.append(partial(_never_fails, Gauge(self.tree, *self.probes.exact(values))))
        if not self.is_equation:
            self._add_cloud(100, negate(goal))

    def passes(self, edit: Edit) -> bool:
        return all(test(edit.changes, ()) for test in self.tests)

    def is_outdone(self, edit: Edit, repair: Edit) -> bool:
        """A relation is reversed in one way only. Beside a repair of a bound, a larger edit must be tighter."""
        if repair.cost == REVERSED and edit.cost < 1 and edit.changes.keys() == repair.changes.keys():
            return True
        if not self.bounds or not (repair.cost == WEAKENED or repair.cost < USUAL <= edit.cost):
            return False
        return repair.cost == WEAKENED or bool(self._slack(edit.changes, ()) >= self._slack(repair.changes, ()))

    def rounds(self, with_rare: bool) -> Iterator[list[Edit]]:
        """The printed sides come before the derived ones, and the usual slips before the rare."""
        printed = [relation for relation, side in self._sites()[0] if side]
        signs = [
            edit
            for relation in (relations_in(self.tree) if self.question.claim.check else ())
            for edit in islice(relation_edits(relation), None if relation in printed else 1)
        ]
        for sites in self._sites():
            makers = (self._usual, self._rare) if with_rare else (self._usual,)
            for chosen in [makers] if self.bounds else [(make,) for make in makers]:
                yield self._best([*signs, *(option for site in sites for make in chosen for option in make(*site))])
                signs = []

    def with_brackets(self, hints: Sequence[Node]) -> list[Edit]:
        """Those that put a bracket of these formulas in as a factor."""
        brackets = self._usable(brackets_for(self.question, hints))
        sides = (relation.args[side] for relation, side in self._sites()[0] if not _is_fixed(relation, side))
        return self._best(family for side in sides for family in _factors(side, brackets, 2.2))

    def _sites(self) -> list[list[Site]]:
        """By convention the printed side is the right one, of a relation and of an iff."""
        every = relations_in(self.tree)
        subjects = {id(r) for node, _ in pieces(self.tree) if node.text == "iff" for r in relations_in(node.args[0])}
        if not self.question.claim.check:
            return [[(relation, 1) for relation in every]]
        printed = [(r, side) for r in every for side in (1, 0) if id(r) not in subjects and (side or _is_own(r))]
        return [printed, [(r, side) for r in every for side in (1, 0) if (r, side) not in printed]]

    def _stock(self, relation: Node, side: int) -> Stock:
        """What a claim is about would make it true for nothing, as would many an abbreviation in a bound."""
        meanings = self.question.reading.system.meanings
        iffs = (node.args[0] for node, _ in pieces(self.tree) if node.text == "iff")
        taboo = {name for part in iffs for name in part.names if name in meanings} - set(relation.names)
        atoms = [atom for atom in self.atoms if atom != relation.args[1 - side] and atom.text not in taboo]
        if relation.text != "==":  # so would a name that nothing ties to the claim
            tied = tied_to(self.question)
            atoms = [a for a in atoms if a.text in relation.names or symbols_of(self.probes.lower(a)) <= tied]
        apart = meanings.keys() - set(self.tree.names) if self.bounds and relation.text != "==" else set()
        usual, rare = (tuple(atom for atom in atoms if (atom.text in apart) == flag) for flag in (False, True))
        return Stock(usual, self.brackets, rare)

    def _usual(self, relation: Node, side: int) -> Iterator[Edit | Family]:
        if not _is_fixed(relation, side):
            yield from edits(relation.args[side], self._stock(relation, side))
            yield from (edit for edit in self._fitted(relation, side) if edit.cost < USUAL)

    def _rare(self, relation: Node, side: int) -> Iterator[Edit | Family]:
        is_printed = side or not all(_is_derived(node) for node, _ in pieces(relation.args[0]) if is_atom(node))
        if is_printed and not _is_fixed(relation, side):
            yield from rare_edits(relation.args[side], self._stock(relation, side))
            yield from (edit for edit in self._fitted(relation, side) if edit.cost >= USUAL)
            if relation.text != "==" or self.question.claim.solution:
                yield from _factors(relation.args[side], pairs_for(self.question, self.tree), 2.1)

    def _fitted(self, relation: Node, side: int) -> Iterator[Edit]:
        if relation.text == "==" and not self.question.claim.solution:
            for at in range(1 if self.question.claim.check else min(4, self.wrong.count)):
                yield from fitted(relation, side, self.wrong, at, self._stock(relation, side).atoms)

    def _best(self, options: Iterable[Edit | Family]) -> list[Edit]:
        """Smallest first. Countless edits make a bound true by making it slack, so of those the tightest are kept."""
        words = (node for relation in relations_in(self.tree) for node, _ in pieces(relation.args[0]))
        derived = {id(node) for node in words if _is_derived(node)}
        found = [passed for option in options for passed in self._passed(option, derived)]
        if not self.bounds:
            return [passed.edit() for passed in sorted(found, key=lambda passed: passed.cost)[:200]]
        found.sort(key=lambda passed: (passed.cost >= 1, passed.slack * (passed.cost >= 1), passed.cost))
        signs, usual = ([p for p in found if low <= p.cost < high] for low, high in ((0, 1), (1, USUAL)))
        rare = [p for p in found if p.cost >= USUAL and (not usual or p.slack < usual[min(3, len(usual) - 1)].slack)]
        turns = (passed for pair in zip_longest(usual[:_TIGHTEST], rare[:_TIGHTEST]) for passed in pair if passed)
        return [passed.edit() for passed in (*signs, *turns)]

    def _passed(self, option: Edit | Family, derived: set[int]) -> Iterator[_Passed]:
        if isinstance(option, Edit):
            if derived.isdisjoint(option.changes) and self.passes(option):
                yield _Passed(float(self._slack(option.changes, ())), option.cost, lambda: option)
            return
        template, options = option.make(HOLE), option.options
        for test in self.tests:
            if not options or not derived.isdisjoint(template.changes):
                return
            options = [options[at] for at in np.flatnonzero(test(template.changes, options)).tolist()]
        for piece, slack in zip(options, self._slack(template.changes, options) if options else (), strict=True):
            yield _Passed(float(slack), template.cost, partial(option.make, piece))

    def _slack(self, changes: Changes, options: Sequence[Node]) -> Any:
        """How far the sides of the bounds lie apart, from 0 to 1 each, on average."""
        gauge, total = self.widest, np.zeros(len(options) or ())
        for bound in self.bounds:
            gap = abs(np.subtract(*(gauge.value(side, changes, options) for side in bound.args)))
            parts = (term for side in bound.args for term in (side.args if side.kind == "sum" else [side]))
            total = total + np.fmin(gap / (gap + sum(abs(gauge.value(term)) for term in parts)), 1).mean(axis=-1)
        return total.round(9)


def _factors(side: Node, brackets: Sequence[Node], cost: float) -> Iterator[Family]:
    return (Family(partial(make, cost, term), brackets) for term in terms(side) for make in (multiplied, divided))


def _where_false(gauge: Gauge, most: int) -> Gauge:
    """Or anywhere, if the fault is too fine for floats."""
    wrong = np.flatnonzero(gauge.value(gauge.tree) == FALSE)
    wrong = wrong if len(wrong) else np.arange(gauge.count)
    return gauge.at(wrong[np.linspace(0, len(wrong) - 1, min(most, len(wrong))).astype(int)])


def _is_derived(node: Node) -> bool:
    return node.kind == "call" and is_atom(node) and node.text not in ("star", "costate")


def _is_own(relation: Node) -> bool:
    """Whether its left side is printed too, as in a chain or in `formula < 0`."""
    return relation.args[1].literal == 0 or (relation.text != "==" and is_atom(relation.args[1]))


def _is_fixed(relation: Node, side: int) -> bool:
    """What is claimed about is no misprint, and nor is the 0 in a statement about a sign."""
    return is_atom(relation.args[0]) if side == 0 else relation.text != "==" and relation.args[1].literal == 0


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
    others = sorted(question.symbols - set(keys), key=str)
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
