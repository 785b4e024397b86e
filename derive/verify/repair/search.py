"""Repairs of a refuted formula: screen its small edits numerically, and prove the survivors."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import process_time

import numpy as np

from derive.model.declaration import Claim
from derive.model.faults import ModelError
from derive.model.syntax import Formula, Node, unparse
from derive.verify.language.question import Finding, Question
from derive.verify.repair.candidates import Candidates
from derive.verify.repair.edits import USUAL, Edit, is_atom, multiplied, pieces, relations_in
from derive.verify.repair.insertions import model_formulas
from derive.verify.repair.sample_points import SamplePoints
from derive.verify.repair.screen import Screen
from derive.verify.verdict import Repair

Judge = Callable[[Claim, int], tuple[Question, Finding] | None]  # a claim, and the rounds of effort
_LISTED, _PROOFS, _LEVELS = 4, 16, 3
# The verdict stands already, so a clock may bound the search: for a first repair, and for further ones.
_SECONDS, _SECONDS_MORE = 3.0, 0.25


class Search:
    """The search for repairs of one refuted claim. Each method returns proved repairs, the smallest first."""

    def __init__(self, question: Question, finding: Finding, judge: Judge) -> None:
        claim, self.judge, self.deadline = question.claim, judge, process_time() + _SECONDS
        self.question, self.sample = question, SamplePoints(question)
        self.tree = claim.check.tree if claim.check else _as_relations(claim)
        self.points = self.sample.points(12, None) if claim.point else self.sample.points(6, finding.witness)
        self.printed: Candidates | None = None
        self.seen: set[object] = {None}

    @np.errstate(all="ignore")
    def small(self) -> list[Repair]:
        """Repairs by one small edit. If the text has none, its abbreviations are written out, one level at a time."""
        tree = self.tree
        for level in range(_LEVELS if self.points else 0):
            candidates = Candidates(Screen(self.sample, tree, self.points))
            self.printed = self.printed or candidates
            for options in candidates.rounds(with_rare=level == 0):
                if (found := self._proved(candidates, options)) or process_time() > self.deadline:
                    return found
            if tree == (tree := _written_out(tree, self.question)):
                break
        return []

    @np.errstate(all="ignore")
    def with_brackets(self, hints: Sequence[Node]) -> list[Repair]:
        """Repairs that multiply or divide a term by a bracket taken from `hints` or from the model's formulas."""
        trees = [*hints, *model_formulas(self.question)]
        return self._proved(self.printed, self.printed.with_brackets(trees)) if self.printed else []

    @np.errstate(all="ignore")
    def with_factors(self, factors: Sequence[tuple[Node, Node]]) -> list[Repair]:
        """Repairs that multiply a term of the printed tree by a factor, for the given pairs of term and factor."""
        return self._proved(self.printed, [multiplied(3, *pair) for pair in factors]) if self.printed else []

    def _proved(self, candidates: Candidates, options: list[Edit]) -> list[Repair]:
        screen, listed = candidates.screen, _LISTED if len(self.points) > 3 else 1  # on few points, much fits by chance
        found: dict[Repair, Edit] = {}
        enough, proofs, last = self.deadline, 0, 0.0
        for edit in options:
            if len(found) >= listed or proofs >= _PROOFS or (proofs and process_time() + last > enough):
                break
            is_redundant = any(candidates.is_redundant(edit, other) for other in found.values())
            if edit.repeats_a_part or is_redundant or not screen.passes(edit):
                continue
            if (meaning := _meaning(self.question, new := edit.apply(screen.tree))) in self.seen:
                continue
            self.seen.add(meaning)
            claim, repair = _rewritten(self.question.claim, new, str(edit))
            proofs, start = proofs + 1, process_time()
            question, finding = self.judge(claim, 1 if found or proofs > 1 else 2) or (None, Finding("undecided"))
            last = process_time() - start
            if finding.outcome == "proved":
                enough = enough if found else process_time() + _SECONDS_MORE
                found[repair] = edit
            elif finding.outcome == "refuted" and finding.witness and question and claim.check:
                screen.learn(finding.witness, question.goal)
        return sorted(found, key=lambda repair: found[repair].cost >= USUAL)


def _as_relations(claim: Claim) -> Node:
    pairs = claim.point or claim.solution
    return Node("and", "", tuple(Node("relation", "==", (key.tree, value.tree)) for key, value in pairs))


def _written_out(tree: Node, question: Question) -> Node:
    meanings = question.reading.system.meanings
    names = (node for relation in relations_in(tree) for node, _ in pieces(relation.args[1]) if node.kind == "name")
    return Edit(0, {id(node): meanings[node.text].tree for node in names if node.text in meanings}, "").apply(tree)


def _meaning(question: Question, tree: Node) -> object:
    """The tree as a statement, so that edits with one result count once. None if it has no value, or says x == x."""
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
