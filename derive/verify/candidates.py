"""The edits of a refuted formula that pass in floating point, best first."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from itertools import combinations
from time import process_time

import sympy as sp
from flint import arb, fmpq

from derive.algebra.balls import Evaluator, signs_of
from derive.algebra.logic import holds, truth
from derive.algebra.points import Point
from derive.model.faults import ModelError, SolverError
from derive.model.syntax import Node
from derive.read.dependencies import Abbreviations
from derive.verify.edits import Edit, edits, is_atom, pieces, relation_edits, relations_in
from derive.verify.question import Question
from derive.verify.screening import Changes, Gauge, fitted

Test = Callable[[Changes], bool]
Lower = Callable[[Node], sp.Expr | None]


def candidates(
    question: Question, tree: Node, points: list[Point], hints: Sequence[Node], deadline: float
) -> Iterator[list[Edit]]:
    """Those of the right sides, which by convention are the printed ones; and then those of the left.

    `hints` are formulas whose brackets may be missing factors.
    """
    lower, relations, is_check = _lowering(question), relations_in(tree), question.claim.check is not None
    gauges = [gauge_at(question, tree, point) for point in points]
    wrong = [gauge for gauge in gauges if gauge.value(tree, {}) == 0] or gauges  # it may be too fine for floats
    if not wrong:
        return
    if question.claim.solution:
        passes = _solution_test(question, tree, points, lower)
    elif is_check:
        passes = _check_test(tree, [*wrong, *(gauge for gauge in gauges if gauge not in wrong)])
    else:
        passes = _point_test(tree, wrong)
    atoms = [atom for atom in _atoms(question, tree) if 0 < abs(wrong[0].atom(atom)) < math.inf]
    factors = [*_discounts(question), *_compounds((*hints, tree))]
    if any(node.text == "iff" for node, _ in pieces(tree)):  # there is no equation to solve for a missing bracket
        names = [atom for atom in atoms if atom.text in question.reading.system.symbols]
        factors += [Node("sum", "", pair) for pair in combinations(names, 2) if len(names) <= 10]
    words = (node for relation in relations for node, _ in pieces(relation.args[0]) if node.kind == "call")
    derived = {id(node) for node in words if is_atom(node) and node.text not in ("star", "costate")}

    def tried(relation: Node, side: int) -> Iterator[Edit]:
        own, usable = relation.args[side], [atom for atom in atoms if atom != relation.args[1 - side]]
        yield from relation_edits(relation) if side and is_check else ()
        if not _is_fixed(relation, side):
            yield from edits(own, usable, factors)
            for gauge in wrong[: 1 if is_check else 3] if relation.text == "==" and not question.claim.solution else ():
                yield from fitted(own, relation, gauge, usable)

    for side in (1, 0) if is_check else (1,):
        options = (edit for relation in relations for edit in tried(relation, side) if process_time() < deadline)
        found = [edit for edit in options if derived.isdisjoint(edit.changes) and passes(edit.changes)]
        yield _ranked(found, tree, gauges, question)


def gauge_at(question: Question, tree: Node, point: Point) -> Gauge:
    return Gauge(tree, _measure(_lowering(question), point.value))


def _compounds(trees: Sequence[Node]) -> list[Node]:
    """The brackets, powers and denominators that the formulas have."""
    found = (
        node
        for tree in trees
        for node, parent in pieces(tree)
        if node.kind in ("sum", "power") or (node.kind == "product" and parent and parent.kind == "inv")
    )
    return list(dict.fromkeys(found))[:30]


def _is_fixed(relation: Node, side: int) -> bool:
    """What is claimed about is no misprint, and nor is the 0 in a statement about a sign."""
    return is_atom(relation.args[0]) if side == 0 else relation.text != "==" and relation.args[1].literal == 0


def _ranked(found: list[Edit], tree: Node, gauges: Sequence[Gauge], question: Question) -> list[Edit]:
    """Smallest first. Countless edits make a bound true by making it slack, so of those only the tightest are kept."""
    bounds = [relation for relation in relations_in(tree) if relation.text != "=="]
    if not bounds or any(node.text == "iff" for node, _ in pieces(tree)):
        return sorted(found, key=lambda edit: edit.cost)

    def slack(edit: Edit) -> float:
        pairs = [[gauge.value(side, edit.changes) for side in bound.args] for gauge in gauges for bound in bounds]
        gaps = [abs(a - b) / (abs(a) + abs(b) + 1e-300) if math.isfinite(a - b) else 2 for a, b in pairs]
        return round(sum(gaps) / len(pairs), 9)

    foreign = question.reading.system.meanings.keys() - set(tree.names)
    signs = [edit for edit in found if any(node.kind == "relation" for node in edit.changes.values())]
    others = [edit for edit in found if edit not in signs and foreign.isdisjoint(part.text for part in edit.parts)]
    tightest = sorted(others[:400], key=lambda edit: (slack(edit), edit.cost))
    return [*sorted(signs, key=lambda edit: edit.cost), *tightest[:60]]


def _check_test(tree: Node, gauges: Sequence[Gauge]) -> Test:
    """An edit may leave the formula undefined at some points, but not at all of the first few."""

    def passes(changes: Changes) -> bool:
        known = False
        for at, gauge in enumerate(gauges):
            truth = gauge.value(tree, changes)
            known = known or truth == 1
            if truth == 0 or (at >= 3 and not known):
                return False
        return known

    return passes


def _point_test(tree: Node, gauges: Sequence[Gauge]) -> Test:
    """A point is one of several, so it need not fit every point of the place."""
    return lambda changes: any(gauge.value(tree, changes) == 1 for gauge in gauges[:12])


def _solution_test(question: Question, tree: Node, points: list[Point], lower: Lower) -> Test:
    """The slope is taken by central differences."""
    from derive.numeric.compiled import compiled

    system, step = question.reading.system, fmpq(1, 10**5)
    keys = [lower(relation.args[0]) for relation in tree.args]
    if not points or not set(keys) <= set(system.states) or system.time not in points[0].values:
        return lambda _: False
    others = sorted(question.symbols - set(keys), key=str)
    rates = compiled([question.functions.expr(system.rate(state)) for state in keys], [*keys, *others])

    def errors_at(point: Point) -> Callable[[Changes], float]:
        moved = [{**point.values, system.time: point.values[system.time] + k * step} for k in (-1, 1)]
        pair = [Gauge(tree, _measure(lower, Evaluator(values, point.chart.values))) for values in moved]
        numbers = [float(arb(point.value(symbol))) for symbol in others]

        def error(changes: Changes) -> float:
            before, after = ([gauge.value(r.args[1], changes) for r in tree.args] for gauge in pair)
            wanted = rates(*((a + b) / 2 for a, b in zip(before, after, strict=True)), *numbers)
            slopes = [(b - a) / (2 * float(step)) for a, b in zip(before, after, strict=True)]
            return max(abs(a - b) / (abs(a) + abs(b) + 1e-300) for a, b in zip(slopes, map(float, wanted), strict=True))

        return error

    tests = sorted(map(errors_at, points[:6]), key=lambda error: -min(error({}), 0.9) if error({}) < 0.999 else 0)
    return lambda changes: any(error(changes) < 1e-6 for error in tests[:2])


def _atoms(question: Question, tree: Node) -> list[Node]:
    """The names that may be put in: those of the model, t, and the words and functions that the formula has."""
    system = question.reading.system
    sides = [side for relation in relations_in(tree) for side in relation.args[::-1]]
    written = [
        n for at, side in enumerate(sides) for n, _ in pieces(side) if is_atom(n) and (at % 2 == 0 or n.kind != "call")
    ]
    primed = [
        replace(node, text=node.text.rstrip("'") + "'" * k)
        for node, _ in pieces(tree)
        if node.kind == "apply"
        for k in range(3)
    ]
    known = {symbol.name for symbol in question.symbols}
    marked = [
        Node("call", word, (Node("name", x.name),))
        for word in ("star", "costate")
        for x in system.states
        if f"{word}({x})" in known
    ]
    model = system.declaration
    extents = Abbreviations(model, model.meanings)
    simple = [name for name, meaning in model.meanings.items() if extents.measure(meaning).words <= {"star", "costate"}]
    names, abbreviations = ([Node("name", name) for name in own] for own in (system.symbols, simple))
    constants = [Node("constant", name) for name in ("t", "pi") if name not in {*system.symbols, *system.meanings}]
    found = dict.fromkeys([*written, *names, *constants, *marked, *primed, *abbreviations])
    return [node for node in found if node.kind != "apply" or len(node.args) == 1]


def _discounts(question: Question) -> list[Node]:
    """The factor between present and current value, which papers often drop."""
    control = question.reading.system.declaration.control
    if control is None or control.discount.tree.literal == 0 or question.reading.system.time.name != "t":
        return []
    exponent = Node("product", "", (control.discount.tree, Node("constant", "t")))
    return [Node("call", "exp", (part,)) for part in (Node("neg", "", (exponent,)), exponent)]


@lru_cache(maxsize=1)
def _lowering(question: Question) -> Lower:
    @cache
    def lower(node: Node) -> sp.Expr | None:
        with suppress(ArithmeticError, ModelError, SolverError), question.reading.apart():
            if node.is_logical:
                return question.functions.logic(question.reading.statement(node))
            return question.functions.expr(question.reading.value(node))
        return None

    return lower


def _measure(lower: Lower, value: Evaluator) -> Callable[[Node], float]:
    def measure(node: Node) -> float:
        with suppress(ArithmeticError):
            if (expr := lower(node)) is not None and node.is_logical:
                return float(bool(truth(expr, lambda relation: holds(relation, signs_of(value(relation.gap))))))
            if expr is not None:
                return float(arb(value(expr)))
        return math.nan

    return measure
