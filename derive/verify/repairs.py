"""Repairs of a refuted formula: screen its small edits numerically, and prove the survivors."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from time import process_time

import sympy as sp
from flint import arb, fmpq

from derive.algebra.balls import Evaluator, signs_of
from derive.algebra.logic import holds as holds_for
from derive.algebra.logic import truth
from derive.algebra.points import Point
from derive.algebra.samples import samples
from derive.algebra.survey import pieces_of
from derive.model.declaration import Claim
from derive.model.faults import ModelError, SolverError
from derive.model.syntax import Formula, Node, unparse
from derive.read.dependencies import Abbreviations
from derive.verify.edits import Edit, edits, is_atom, pieces, relation_edits
from derive.verify.question import Finding, Question
from derive.verify.screening import Changes, Gauge, fitted
from derive.verify.verdict import Repair

Holds = Callable[[Claim], bool]
_LISTED = 4
_PROOFS = 12
_SECONDS = 2.0  # the verdict stands already, so a clock may bound the search for more to say


def repairs(question: Question, finding: Finding, holds: Holds) -> Iterator[Repair]:
    """Smallest first. If the text itself has none, its abbreviations are written out, one level at a time."""
    claim, deadline = question.claim, process_time() + _SECONDS
    tree = claim.check.tree if claim.check else _as_relations(claim)
    points = _points(question, finding, 24 if any(node.text not in ("==", "") for node in _logical(tree)) else 6)
    for _ in range(3):
        found = list(islice(_proved(question, tree, points, holds, deadline), _LISTED))
        wider = _written_out(tree, question)
        if found or wider == tree or process_time() > deadline:
            return iter(found)
        tree = wider
    return iter(())


def _as_relations(claim: Claim) -> Node:
    pairs = claim.point or claim.solution
    return Node("and", "", tuple(Node("relation", "==", (key.tree, value.tree)) for key, value in pairs))


def _logical(tree: Node) -> list[Node]:
    return [node for node, _ in pieces(tree) if node.is_logical]


def _relations(tree: Node) -> list[Node]:
    return [node for node in _logical(tree) if node.kind == "relation"]


def _written_out(tree: Node, question: Question) -> Node:
    meanings = question.reading.system.meanings
    names = (node for relation in _relations(tree) for node, _ in pieces(relation.args[1]) if node.kind == "name")
    return Edit(0, {id(node): meanings[node.text].tree for node in names if node.text in meanings}, "").apply(tree)


def _points(question: Question, finding: Finding, count: int) -> list[Point]:
    """Drawn at random, since at a round witness many edits would fit by chance."""
    charts = pieces_of(question.region)[:8]
    share = max(2, count // len(charts)) if charts else 0
    drawn = [point for chart in charts for point in islice(samples(chart, question.symbols, 25 * share, 11, 1), share)]
    return [*drawn, *([finding.witness] if finding.witness and not question.claim.point else [])]


def _proved(question: Question, tree: Node, points: list[Point], holds: Holds, deadline: float) -> Iterator[Repair]:
    seen: set[object] = set()
    for edit in _survivors(question, tree, points, deadline):
        new = edit.apply(tree)
        if len(seen) >= _PROOFS or process_time() > deadline + _SECONDS * (not seen):
            return
        if (meaning := _meaning(question, new)) in seen or meaning is None:
            continue
        seen.add(meaning)
        claim, repair = _rewritten(question.claim, new, str(edit))
        if holds(claim):
            yield repair


def _meaning(question: Question, tree: Node) -> object:
    """Two edits that give the same formula are one repair; one that makes both sides the same is none."""
    if any(relation.args[0] == relation.args[1] for relation in _relations(tree)):
        return None
    try:
        with question.reading.apart():
            return question.reading.statement(tree)
    except (ArithmeticError, ModelError):
        return None


def _rewritten(claim: Claim, tree: Node, edit: str) -> tuple[Claim, Repair]:
    if claim.check:
        return replace(claim, check=Formula(unparse(tree), tree)), Repair(edit, "check", unparse(tree))
    pairs = tuple((Formula(unparse(r.args[0]), r.args[0]), Formula(unparse(r.args[1]), r.args[1])) for r in tree.args)
    repair = Repair(edit, "point" if claim.point else "solution", entries=tuple((k.text, v.text) for k, v in pairs))
    return replace(claim, point=pairs) if claim.point else replace(claim, solution=pairs), repair


def _survivors(question: Question, tree: Node, points: list[Point], deadline: float) -> Iterator[Edit]:
    """By convention the printed side is the right one, so the left is edited only after it."""
    lower = _lowering(question)
    gauges = [Gauge(tree, _measure(lower, point.value)) for point in points]
    relations, is_check = _relations(tree), question.claim.check is not None
    if question.claim.solution:
        passes, residuals = _solution_test(question, tree, points, lower)
    else:
        wrong = [gauge for gauge in gauges if gauge.value(tree, {}) == 0] or gauges  # it may be too fine for floats
        if not wrong:
            return
        ordered = [*wrong, *(gauge for gauge in gauges if gauge not in wrong)]
        passes = _check_test(tree, ordered) if is_check else _point_test(tree, wrong)
        residuals = {id(r): (lambda changes, r=r: wrong[0].gap(r, changes)) for r in relations if r.text == "=="}  # type: ignore[misc]
    atoms = [atom for atom in _atoms(question, tree) if gauges and 0 < abs(gauges[0].atom(atom)) < math.inf]
    words = (node for relation in relations for node, _ in pieces(relation.args[0]) if node.kind == "call")
    derived = {id(node) for node in words if is_atom(node) and node.text not in ("star", "costate")}
    for side in (1, 0) if is_check else (1,):
        found = [edit for r in relations * is_check * side for edit in relation_edits(r) if passes(edit.changes)]
        for relation in relations:
            own = relation.args[side]
            if _is_fixed(relation, side) or process_time() > deadline:
                continue
            usable = [atom for atom in atoms if atom != relation.args[1 - side]]
            found += [edit for edit in edits(own, usable, _discounts(question)) if passes(edit.changes)]
            found += (
                [e for e in fitted(own, residuals[id(relation)]) if passes(e.changes)]
                if id(relation) in residuals
                else []
            )
        yield from _ranked([edit for edit in found if derived.isdisjoint(edit.changes)], tree, gauges)
        if found:
            return


def _is_fixed(relation: Node, side: int) -> bool:
    """What is claimed about is no misprint, and nor is the 0 in a statement about a sign."""
    return is_atom(relation.args[0]) if side == 0 else relation.text != "==" and relation.args[1].literal == 0


def _ranked(found: list[Edit], tree: Node, gauges: Sequence[Gauge]) -> list[Edit]:
    """Smallest first. Countless edits make a bound true by making it slack, so of those only the tightest are kept."""
    bounds = [relation for relation in _relations(tree) if relation.text != "=="]
    if not bounds or any(node.text == "iff" for node in _logical(tree)):
        return sorted(found, key=lambda edit: edit.cost)

    def slack(edit: Edit) -> float:
        pairs = [[gauge.value(side, edit.changes) for side in bound.args] for gauge in gauges for bound in bounds]
        return sum(min(abs(a - b) / (abs(a) + abs(b) + 1e-300), 1.0) for a, b in pairs if a - b == a - b) / len(pairs)

    signs = [edit for edit in found if any(node.kind == "relation" for node in edit.changes.values())]
    own = {node for node, _ in pieces(tree)}
    modest = (at for at, edit in enumerate(found) if all(not is_atom(part) or part in own for part in edit.parts))
    slacks = sorted((round(slack(found[at]), 9), found[at].cost, at) for at in modest if found[at] not in signs)
    return sorted([*signs, *(found[at] for gap, _, at in slacks[:3] if gap < 0.999)], key=lambda edit: edit.cost)


def _check_test(tree: Node, gauges: Sequence[Gauge]) -> Callable[[Changes], bool]:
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


def _point_test(tree: Node, gauges: Sequence[Gauge]) -> Callable[[Changes], bool]:
    """A point is one of several, so it need not fit every point of the place."""
    return lambda changes: any(gauge.value(tree, changes) == 1 for gauge in gauges[:4])


def _solution_test(
    question: Question, tree: Node, points: list[Point], lower: Callable[[Node], sp.Expr | None]
) -> tuple[Callable[[Changes], bool], dict[int, Callable[[Changes], float]]]:
    """The slope is taken by central differences."""
    from derive.numeric.compiled import compiled

    system, step = question.reading.system, fmpq(1, 10**5)
    keys = [lower(relation.args[0]) for relation in tree.args]
    if not points or not set(keys) <= set(system.states) or system.time not in points[0].values:
        return (lambda _: False), {}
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
    return (lambda changes: any(error(changes) < 1e-6 for error in tests[:2])), {}


def _atoms(question: Question, tree: Node) -> list[Node]:
    """The names that may be put in: those of the model, t, and the words and functions that the formula has."""
    system = question.reading.system
    written = [node for relation in _relations(tree) for node, _ in pieces(relation.args[1]) if is_atom(node)]
    primed = [
        replace(node, text=node.text.rstrip("'") + "'" * k)
        for node, _ in pieces(tree)
        if node.kind == "apply"
        for k in range(3)
    ]
    stars = [
        Node("call", "star", (Node("name", x.name),))
        for x in system.states
        if f"star({x})" in map(str, question.symbols)
    ]
    model = system.declaration
    extents = Abbreviations(model, model.meanings)
    simple = [name for name, meaning in model.meanings.items() if extents.measure(meaning).words <= {"star", "costate"}]
    names, abbreviations = ([Node("name", name) for name in own] for own in (system.symbols, simple))
    time = [Node("constant", "t")] if system.time.name == "t" else []
    found = dict.fromkeys([*written, *names, *time, *stars, *primed, *abbreviations])
    return [node for node in found if node.kind != "apply" or len(node.args) == 1]


def _discounts(question: Question) -> list[Node]:
    """The factor between present and current value, which papers often drop."""
    control = question.reading.system.declaration.control
    if control is None or control.discount.tree.literal == 0 or question.reading.system.time.name != "t":
        return []
    exponent = Node("product", "", (control.discount.tree, Node("constant", "t")))
    return [Node("call", "exp", (part,)) for part in (Node("neg", "", (exponent,)), exponent)]


def _lowering(question: Question) -> Callable[[Node], sp.Expr | None]:
    @cache
    def lower(node: Node) -> sp.Expr | None:
        with suppress(ArithmeticError, ModelError, SolverError), question.reading.apart():
            if node.is_logical:
                return question.functions.logic(question.reading.statement(node))
            return question.functions.expr(question.reading.value(node))
        return None

    return lower


def _measure(lower: Callable[[Node], sp.Expr | None], value: Evaluator) -> Callable[[Node], float]:
    def measure(node: Node) -> float:
        with suppress(ArithmeticError):
            if (expr := lower(node)) is not None and node.is_logical:
                return float(bool(truth(expr, lambda relation: holds_for(relation, signs_of(value(relation.gap))))))
            if expr is not None:
                return float(arb(value(expr)))
        return math.nan

    return measure
