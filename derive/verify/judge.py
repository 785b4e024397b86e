"""One claim to its verdict."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

from derive.algebra.asymptotics import Unreal
from derive.algebra.expr.errors import TooLarge, Undefined, Unsupported
from derive.algebra.expr.logic import Logic, Relation, sides
from derive.algebra.feasibility import is_ruled_out
from derive.algebra.limits import SignNeeded
from derive.model.declaration import Claim
from derive.model.faults import ModelError, SolverError
from derive.model.syntax import Formula
from derive.theory.system import System
from derive.verify.judges.numeric_point import judge_printed_point
from derive.verify.judges.numeric_statement import judge_numbers
from derive.verify.judges.statement import judge_check
from derive.verify.judges.symbolic_point import judge_point
from derive.verify.judges.witness import comparisons, conditions_of, residuals, witness_of
from derive.verify.language.question import Finding, Question, pose
from derive.verify.language.reading import Reading
from derive.verify.verdict import Verdict

_CASES = 64
_PRECEDENCE = ("refuted", "undecided", "agrees", "proved", "empty")


def undecided(claim: Claim, reason: str) -> Verdict:
    table = ", ".join(f"{_typed(key)} = {_typed(value)}" for key, value in claim.point or claim.solution)
    place = [*map(str, claim.at), *([f"scenario {claim.scenario}"] if claim.scenario else [])]
    printed = _typed(claim.check) if claim.check else table
    given = tuple(map(_typed, claim.given))
    return Verdict(claim.ref, "undecided", reason, claim.about, printed, ", ".join(place), claim.expect, given)


def _typed(formula: Formula) -> str:
    return " ".join(formula.text.split())


def judge(system: System, claim: Claim, explain: bool = True) -> Iterator[Verdict]:
    """The verdict; and then, for a refuted claim, the verdict again with more said. The last one is the best."""
    try:
        question, finding = examine(system, claim)
    except ModelError as error:
        yield replace(undecided(claim, "the claim could not be read"), faults=error.faults)
    except (Undefined, SolverError) as error:
        yield undecided(claim, str(error))
    except TooLarge as error:
        yield undecided(claim, f"{error}; try a scenario, or a given that fixes some parameters")
    except Unsupported as error:
        yield undecided(claim, str(error))
    else:
        verdict = _verdict(claim, question, finding)
        yield verdict
        if explain and finding.outcome == "refuted":
            from derive.verify.repair import explained

            yield from explained(system, question, finding, verdict, examine)


def examine(system: System, claim: Claim, rounds: int = 2) -> tuple[Question, Finding]:
    found: list[tuple[Question, Finding]] = []
    failure: Undefined | Unsupported | None = None
    pending: list[tuple[Claim, tuple[Logic, ...]]] = [(variant, ()) for variant in _cases(claim)]
    for variant, signs in pending:  # the list grows
        try:
            found.append(_examine(system, variant, signs, rounds))
        except SignNeeded as needed:
            if len(pending) > _CASES or any(needed.expr in sides(known) for known in signs) or claim.point:
                failure = needed
            else:
                cases = [(*signs, Relation(needed.expr, sign)) for sign in (">", "<", "==")]
                pending += [(variant, case) for case in cases if not _is_impossible(system, variant, case)]
        except Unreal:  # the claim is not defined in this case
            continue
        except (Undefined, Unsupported) as error:
            failure = error
        if found and found[-1][1].outcome == "refuted":
            return found[-1]
    if failure or not found:
        raise failure or Undefined("the claim has no real value at any admissible point")
    return min(found, key=lambda pair: _PRECEDENCE.index(pair[1].outcome))


def _is_impossible(system: System, claim: Claim, case: tuple[Logic, ...]) -> bool:
    return is_ruled_out(Reading(system, claim, case=case).context())


def _cases(claim: Claim) -> list[Claim]:
    """A given such as `x == 0 or y == 0` waives a different sign in each of its cases."""
    options = [
        [Formula(given.text, part, given.origin) for part in given.tree.args]
        if given.tree.kind == "or" and any(part.text == "==" for part in given.tree.args) and not claim.point
        else [given]
        for given in claim.given
    ]
    cases = list(islice(product(*options), _CASES + 1))
    return [replace(claim, given=given) for given in cases] if len(cases) <= _CASES else [claim]


def _examine(system: System, claim: Claim, case: tuple[Logic, ...], rounds: int) -> tuple[Question, Finding]:
    if claim.scenario is None:
        method = judge_point if claim.point else judge_check
    else:
        method = judge_printed_point if claim.point else judge_numbers
    question = pose(system, claim, case=case)
    finding = method(question, rounds)
    is_doubtful = question.reading.is_approximate and finding.outcome == "refuted"
    if is_doubtful and method(pose(system, claim, True, case), rounds).outcome != "refuted":
        shown = "; ".join(f"{pair.derived} against {pair.printed}" for pair in comparisons(question, finding))
        reason = f"the difference ({shown}) is within the solver's error; give fewer digits, or a tolerance"
        return question, Finding("undecided", reason)
    return question, finding


def _verdict(claim: Claim, question: Question, finding: Finding) -> Verdict:
    verdict = replace(
        undecided(claim, finding.reason),
        verdict="undecided" if finding.outcome == "empty" else finding.outcome,
        conditions=conditions_of(question),
        digits=finding.digits,
        samples=finding.samples,
        exhaustive=finding.exhaustive,
    )
    if finding.outcome != "refuted" or finding.witness is None:
        return verdict
    values = (
        comparisons(question, finding)
        if finding.failing
        else residuals(question, finding.witness) * bool(question.claim.point)
    )
    witness, brief = witness_of(question, finding)
    return replace(verdict, witness=witness, brief=brief, values=values)
