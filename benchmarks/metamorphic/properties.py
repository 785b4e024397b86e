"""What must hold of the verdicts of one group, whatever the truth of its statement."""

from dataclasses import dataclass
from itertools import product

CRASH = "derive failed"
# A proof with this among its conditions says nothing of special values.
_GENERIC = "general position"


@dataclass(frozen=True)
class Answer:
    """The verdict on a spelling. Besides the four verdicts, it may be `refused` as bad input or `out of time`."""

    verdict: str
    reason: str = ""
    conditions: tuple[str, ...] = ()
    witness: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Offence:
    """`members` are positions in the group."""

    kind: str
    members: tuple[int, ...]


def holds(spelling, answer):
    """Without a scenario, `agrees` only says that no sample failed."""
    return answer.verdict == "proved" or (answer.verdict == "agrees" and "scenario" in spelling.claim)


def offences(spellings, answers, is_shown=False):
    """The first offence of each kind. `is_shown` says that the statement is what `derive show` prints."""

    def those(role, test):
        return [
            k for k, pair in enumerate(zip(spellings, answers, strict=True)) if pair[0].role == role and test(*pair)
        ]

    def is_refuted(_, answer):
        return answer.verdict == "refuted"

    holding = those("same", holds)
    general = [k for k in holding if not any(_GENERIC in condition for condition in answers[k].conditions)]
    found = {
        "holds and is refuted": product(holding, those("same", is_refuted)),
        "holds with its negation": product(holding, those("negation", holds)),
        "is refuted in a special case": product(general, those("special", is_refuted)),
        "is shown and refuted": ((k,) for k in those("same", is_refuted) if is_shown),
        "crashes": ((k,) for k, answer in enumerate(answers) if CRASH in answer.reason),
    }
    return [Offence(kind, first) for kind, members in found.items() if (first := next(members, None))]
