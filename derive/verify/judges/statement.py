"""Judge a statement on the whole of a place."""

from dataclasses import replace

from derive.algebra.decide import decide
from derive.algebra.exact.points import Point
from derive.algebra.expr.errors import Undefined
from derive.algebra.expr.logic import Relation, all_of, any_of
from derive.algebra.expr.traversal import along, differentiate
from derive.theory.pontryagin import pontryagin
from derive.verify.judges.hints import hints
from derive.verify.language.functions import applications, strict
from derive.verify.language.places import arc
from derive.verify.language.question import Finding, Item, Question

EMPTY = Finding("empty", "the place has no admissible point, and so proves nothing; check at, given and assume")
UNREACHED = Finding("undecided", "no admissible point was found; try a given that narrows the place, or a scenario")
UNREALISED = Finding(
    "undecided",
    "it fails for some values of the unspecified functions, but no function that obeys assume is known to have them; "
    "try a given that fixes the function",
)


def judge_check(question: Question, rounds: int = 2) -> Finding:
    decision = decide(question.region, question.goal, question.symbols, rounds, hints(question))
    if decision.outcome in ("empty", "unreached"):
        return EMPTY if decision.outcome == "empty" else UNREACHED
    if decision.outcome != "refuted" or decision.witness is None:
        return Finding(decision.outcome, witness=decision.witness, samples=decision.samples or None)
    witness = decision.witness
    if (narrower := _off_the_arc(question, witness)) is not None:
        return judge_check(narrower, rounds)
    if not is_realised(question, witness):
        laws = [
            question.functions.logic(strict(law)) for law in question.reading.system.assumptions if applications(law)
        ]
        witness = decide(question.within(*laws).region, question.goal, question.symbols, 1).witness or witness
        if witness.satisfies(question.goal) is not False or not is_realised(question, witness):
            return UNREALISED
    return refutation(question, witness)


def is_realised(question: Question, point: Point) -> bool:
    functions = question.functions
    return not functions.symbols or functions.is_realised(point, question.reading.system, question.matter)


def refutation(question: Question, witness: Point) -> Finding:
    return Finding("refuted", witness=witness, failing=failing(question, witness))


def failing(question: Question, point: Point) -> tuple[Item, ...]:
    """The items that are false at the point; or all of them, where it is their combination that fails."""
    check = question.claim.check
    if check and any(node.kind in ("or", "not") or node.text == "iff" for node in check.tree.walk()):
        return question.items

    def fails(item: Item) -> bool:
        try:
            return point.satisfies(item.test) is False
        except Undefined:
            return True

    return tuple(filter(fails, question.items)) or question.items


def _off_the_arc(question: Question, witness: Point) -> Question | None:
    """Where the control drops out of its last derivative, a point meets the equations but may lie on no arc.

    If the next derivatives show that it does not, it is no witness, and such points are left out in the open.
    """
    reading = question.reading
    if not reading.is_at("singular"):
        return None
    found, named = arc(reading), question.functions.expr
    lasts = (found.derivatives[u][-1] for u in found.controls)
    fixes = all_of(any_of(Relation(named(differentiate(last, u)), "!=") for u in found.controls) for last in lasts)
    problem = pontryagin(reading.system)
    try:
        if witness.satisfies(fixes):
            return None
        flow = problem.flow(problem.nonlinear)
        first = [along(chain[-1], flow) for chain in found.derivatives.values()]
        later = [*first, *(along(part, flow) for part in first)]
        if witness.satisfies(all_of(Relation(named(part), "==") for part in later)):
            return None
    except Undefined:
        pass
    reading.notes.append("the last derivative of the switching function fixes the control")
    return replace(question, base=question.base.where(fixes))
