"""Groups of spellings, made and judged in worker processes with a time limit for each step."""

import re
import tomllib
from dataclasses import dataclass, replace
from functools import lru_cache

from benchmarks.metamorphic.drafts import Draft, draft
from benchmarks.metamorphic.properties import CRASH, Answer, Offence, offences
from benchmarks.metamorphic.spellings import FIRST, Spelling, group
from benchmarks.metamorphic.statements import statement
from derive.model.faults import ModelError
from derive.read.schema import read_mapping
from derive.theory.system import System
from derive.verify.judge import judge
from derive.verify.loose import read_loose_claim
from derive.verify.workers import Stopped, run_all

_ATTEMPTS = 4


@dataclass(frozen=True)
class Trial:
    """`crash` is what went wrong, if anything, while the right side was worked out."""

    draft: Draft
    spellings: tuple[Spelling, ...]
    answers: tuple[Answer, ...] = ()
    crash: str = ""
    is_shown: bool = False

    @property
    def offences(self):
        crashes = [Offence(f"crashes as {self.draft.term} is worked out: {self.crash}", (0,))] if self.crash else []
        return offences(self.spellings, self.answers, self.is_shown) + crashes

    def report(self):
        """Each offence, with a model file for each spelling that takes part in it."""
        lines = []
        for offence in self.offences:
            lines.append(f"# Group {self.draft.seed} {offence.kind}\n")
            for k in offence.members:
                answer = self.answers[k]
                lines += [f"# {'; '.join(filter(None, (answer.verdict, answer.reason, *answer.conditions)))}"]
                lines += [self.spellings[k].toml()]
        return "\n".join(lines)


def trials(seed, indices, seconds):
    """The group of each index, with its verdicts."""
    made = run_all(_made, [(seed, index) for index in indices], seconds, lambda: None)
    answers = iter(answered([spelling for trial in made for spelling in trial.spellings], seconds))
    judged = [replace(trial, answers=tuple(next(answers) for _ in trial.spellings)) for trial in made]
    return [
        replace(trial, is_shown=trial.is_shown and not _fails_only_when_special(trial, seconds)) for trial in judged
    ]


def _fails_only_when_special(trial, seconds):
    """`derive show` is for parameters in general position. So its formula must be refuted beside the witness too."""
    spelling, answer = trial.spellings[0], trial.answers[0]
    if answer.verdict != "refuted":
        return False
    model, claim = spelling.model, spelling.claim
    tied = " ".join([*claim.get("given", ()), *model.get("assume", ()), *claim.get("at", ())])
    valued = model.get("parameters", {}) if "scenario" in claim else {}
    free = {*model.get("parameters", {}), *model.get("control", {}).get("variables", {})}.difference(valued)
    nudged = [
        f"{name} == ({value})*(1 + {k}/997)" if value != "0" else f"{name} == {k}/997"
        for k, (name, value) in enumerate(answer.witness, 1)
        if name in free and name not in re.findall(r"\w+", tied)
    ]
    (beside,) = answered([replace(spelling, claim=claim | {"given": [*claim.get("given", ()), *nudged]})], seconds)
    return beside.verdict in ("proved", "agrees")


def answered(spellings, seconds):
    stopped = {Stopped(True): Answer("out of time"), Stopped(False): Answer("undecided", f"{CRASH}: its process died")}
    results = run_all(
        _judged, [(spelling.toml(), spelling.name == FIRST) for spelling in spellings], seconds, lambda: None
    )
    return [stopped.get(result, result) for result in results]


def _made(seed, index):
    """Ever better groups, of which the last one in time is used.

    Most random places are empty, and give no verdict to compare. So a few drafts are tried, except in every seventh
    group: an empty place must not prove anything either.
    """
    for attempt in range(_ATTEMPTS if index % 7 else 1):
        one = draft(seed, index, attempt)
        yield (plain := Trial(one, group(one, statement(one, derives=False))))
        try:
            found = statement(one)
        except Exception as error:
            yield replace(plain, crash=repr(error))
            return
        yield Trial(one, group(one, found), is_shown=found.is_shown)
        if found.is_derived:
            return


@lru_cache(maxsize=8)
def _system(text):
    return System(read_mapping(tomllib.loads(text), "model"))


def _judged(text, explain):
    """From the very text that a report prints. Notes and repairs change no verdict, but they may crash."""
    model, claim = text.split("[[claims]]")
    try:
        system = _system(model)
        for verdict in judge(system, read_loose_claim(tomllib.loads(claim), system.declaration), explain):
            if verdict.faults:
                raise ModelError(*verdict.faults)
            yield Answer(verdict.verdict, verdict.reason, verdict.conditions, tuple(verdict.witness.items()))
    except ModelError as error:
        yield Answer("refused", error.faults[0].message)
    except (MemoryError, RecursionError):
        yield Answer("undecided", "the formulas grew too large")
    except Exception as error:
        yield Answer("undecided", f"{CRASH}: {error!r}")
