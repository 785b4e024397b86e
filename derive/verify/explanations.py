"""What more can be said of a refuted claim: its repairs, and the derived form."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from derive.model.declaration import Claim
from derive.model.faults import ModelError, SolverError
from derive.model.syntax import Node
from derive.read.formula import read_formula
from derive.read.schema import scope_of
from derive.theory.system import System
from derive.verify.formulas import derived_form
from derive.verify.question import Finding, Question
from derive.verify.verdict import Verdict

Examine = Callable[[System, Claim, int], tuple[Question, Finding]]


def explained(
    system: System, question: Question, finding: Finding, verdict: Verdict, examine: Examine
) -> Iterator[Verdict]:
    def again(claim: Claim, rounds: int = 1) -> tuple[Question, Finding] | None:
        try:
            return examine(system, claim, rounds)
        except (ArithmeticError, ModelError, SolverError):
            return None

    claim = question.claim
    if claim.scenario:
        from derive.verify.fitting import number_repairs

        yield replace(verdict, repairs=tuple(number_repairs(question, finding, again)))
        return
    from derive.verify.repairs import repairs

    yield (verdict := replace(verdict, repairs=tuple(repairs(question, finding, (), again))))
    wrong = question.items if claim.point else [item for item in finding.failing if item.node.text == "=="]
    texts = list(filter(None, (derived_form(question, item) for item in wrong[:3] if not claim.solution)))
    yield (verdict := replace(verdict, derived="; ".join(texts)))
    if not verdict.repairs and (hints := list(_trees(texts, question))):
        yield replace(verdict, repairs=tuple(repairs(question, finding, hints, again)))


def _trees(texts: list[str], question: Question) -> Iterator[Node]:
    scope = scope_of(question.reading.system.declaration).with_symbols(question.claim.symbols)
    for text in texts:
        with suppress(ModelError):
            yield read_formula(text, scope, logical=True).tree
