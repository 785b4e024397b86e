"""Repairs of a refuted formula: screen its small edits numerically, and prove the survivors."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import process_time

import numpy as np

from derive.model.declaration import Claim
from derive.model.faults import ModelError
from derive.model.syntax import Formula, Node, unparse
from derive.verify.candidates import Screen
from derive.verify.edits import USUAL, Edit, is_atom, multiplied, pieces, relations_in
from derive.verify.probes import Probes
from derive.verify.question import Finding, Question
from derive.verify.stock import model_formulas
from derive.verify.verdict import Repair

Judge = Callable[[Claim, int], tuple[Question, Finding] | None]  # a claim, and the rounds of effort
_LISTED = 4
_PROOFS = 16
# The verdict stands already, so a clock may bound the search: for a first repair, and for further ones.
_SECONDS, _SECONDS_MORE = 3.0, 0.25


class Search:
    """For the repairs of one refuted claim. They come smallest first."""

    def __init__(self, question: Question, finding: Finding, judge: Judge) -> None:
        claim, self.judge, self.deadline = question.claim, judge, process_time() + _SECONDS
        self.question, self.probes = question, Probes(question)
        self.tree = claim.check.tree if claim.check else _as_relations(claim)
        self.points = self.probes.points(12, None) if claim.point else self.probes.points(6, finding.witness)
        self.screens: list[Screen] = []
        self.seen: set[object] = {None}

    def small(self) -> list[Repair]:
        """If the text itself has none, its abbreviations are written out, one level at a time."""
        tree = self.tree
        with np.errstate(all="ignore"):
            while self.points and len(self.screens) < 3 and process_time() < self.deadline:
                self.screens.append(screen := Screen(self.probes, tree, self.points))
                for options in screen.rounds(with_rare=tree is self.tree):
                    if (found := self._proved(screen, options)) or process_time() > self.deadline:
                        return found
                if tree == (tree := _written_out(tree, self.question)):
                    break
        return []

    def with_brackets(self, hints: Sequence[Node]) -> list[Repair]:
        """`hints` are formulas whose brackets may be missing factors, as may those of the model."""
        with np.errstate(all="ignore"):
            trees = [*hints, *model_formulas(self.question)]
            return self._proved(self.screens[0], self.screens[0].with_brackets(trees)) if self.screens else []

    def with_factors(self, factors: Sequence[tuple[Node, Node]]) -> list[Repair]:
        """For terms of the tree as it was printed, each with a factor that was worked out for it."""
        with np.errstate(all="ignore"):
            options = [multiplied(3, term, factor) for term, factor in factors]
            return self._proved(self.screens[0], options) if self.screens else []

    def _proved(self, screen: Screen, options: list[Edit]) -> list[Repair]:
        found: dict[Repair, Edit] = {}
        enough, proofs, last = self.deadline, 0, 0.0
        for edit in options:
            if len(found) >= _LISTED or proofs >= _PROOFS or (proofs and process_time() + last > enough):
                break
            if edit.is_idle or any(screen.is_outdone(edit, one) for one in found.values()) or not screen.passes(edit):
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
