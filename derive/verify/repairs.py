"""Repairs of a refuted formula: screen its small edits numerically, and prove the survivors."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from time import process_time

from derive.algebra.points import Point
from derive.algebra.samples import bred, samples
from derive.algebra.survey import pieces_of
from derive.model.declaration import Claim
from derive.model.faults import ModelError
from derive.model.syntax import Formula, Node, unparse
from derive.verify.candidates import candidates, gauge_at
from derive.verify.edits import Edit, is_atom, pieces, relations_in
from derive.verify.question import Finding, Question
from derive.verify.screening import Gauge
from derive.verify.verdict import Repair

Judge = Callable[[Claim, int], tuple[Question, Finding] | None]  # a claim, and the rounds of effort
_LISTED = 4
_PROOFS = 12
# The verdict stands already, so a clock may bound the search: for a first repair, and for further ones.
_SECONDS, _SECONDS_MORE = 4.0, 0.3


def repairs(question: Question, finding: Finding, hints: Sequence[Node], judge: Judge) -> list[Repair]:
    """Smallest first. If the text itself has none, its abbreviations are written out, one level at a time."""
    claim, deadline = question.claim, process_time() + _SECONDS
    tree = claim.check.tree if claim.check else _as_relations(claim)
    is_equation = all(node.text in ("==", "") for node, _ in pieces(tree) if node.is_logical)
    points = _points(question, finding, 12 if claim.point else 6 if is_equation else 30)
    for _ in range(3):
        for options in candidates(question, tree, points, hints, deadline):
            if found := _proved(question, tree, options, judge, deadline):
                return found
        if (wider := _written_out(tree, question)) == tree or process_time() > deadline:
            break
        tree = wider
    return []


def _as_relations(claim: Claim) -> Node:
    pairs = claim.point or claim.solution
    return Node("and", "", tuple(Node("relation", "==", (key.tree, value.tree)) for key, value in pairs))


def _written_out(tree: Node, question: Question) -> Node:
    meanings = question.reading.system.meanings
    names = (node for relation in relations_in(tree) for node, _ in pieces(relation.args[1]) if node.kind == "name")
    return Edit(0, {id(node): meanings[node.text].tree for node in names if node.text in meanings}, "").apply(tree)


def _points(question: Question, finding: Finding, count: int) -> list[Point]:
    """Drawn at random, since at a round witness many edits would fit by chance."""
    charts = pieces_of(question.region)[:8]
    share = max(2, count // len(charts)) if charts else 0
    drawn = [
        point
        for chart in charts
        for point in islice(samples(chart, question.symbols, 25 * share, 11, 1 if count < 10 else 2), share)
    ]
    for chart in charts[:3] if len(drawn) < 3 else ():
        drawn += islice(bred(chart, question.symbols, 15, 11), 4)
    return [*drawn, *([finding.witness] if finding.witness and not question.claim.point else [])]


def _proved(question: Question, tree: Node, options: list[Edit], judge: Judge, deadline: float) -> list[Repair]:
    seen: set[object] = {None}
    found: list[Repair] = []
    lessons: list[Gauge] = []  # a point that refutes one candidate screens the others
    enough = process_time() + _SECONDS_MORE
    for edit in options:
        if (
            len(found) >= _LISTED
            or len(seen) > _PROOFS
            or (len(seen) > 1 and process_time() > (enough if found else deadline))
        ):
            break
        if any(gauge.value(tree, edit.changes) == 0 for gauge in lessons):
            continue
        if (meaning := _meaning(question, new := edit.apply(tree))) not in seen:
            seen.add(meaning)
            claim, repair = _rewritten(question.claim, new, str(edit))
            _, finding = judge(claim, 2 if len(seen) == 2 else 1) or (None, Finding("undecided"))
            if finding.outcome == "proved":
                found.append(repair)
            elif finding.outcome == "refuted" and finding.witness and claim.check:
                lessons.append(gauge_at(question, tree, finding.witness))
    return found


def _meaning(question: Question, tree: Node) -> object:
    """Two edits that give the same formula are one repair; one that says x == x is none."""
    if any(is_atom(relation.args[0]) and relation.args[0] == relation.args[1] for relation in relations_in(tree)):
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
