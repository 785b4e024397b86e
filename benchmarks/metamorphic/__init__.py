"""Metamorphic tests: the spellings of one statement must never get opposite verdicts."""

from collections import Counter

from benchmarks.measure import require, table
from benchmarks.metamorphic.drafts import CELLS
from benchmarks.metamorphic.properties import holds
from benchmarks.metamorphic.trials import trials

_BATCH = 50  # groups
_SECONDS = 5


def run(seed=0, claims=10_000):
    done = []
    while sum(len(trial.spellings) for trial in done) < claims:
        batch = trials(seed, range(len(done), len(done) + _BATCH), _SECONDS)
        for trial in batch:
            if trial.offences:
                print(trial.report(), flush=True)
        done += batch
    summarise(done)
    offending = sum(bool(trial.offences) for trial in done)
    require(not offending, f"{offending} of {len(done)} groups have opposite verdicts or a crash")


def summarise(done):
    verdicts = Counter(answer.verdict for trial in done for answer in trial.answers)
    total = verdicts.total()
    table(["Verdict", "Claims", "Share"], [(name, n, f"{n / total:.1%}") for name, n in verdicts.most_common()])
    compared = [trial for trial in done if decided(trial) >= 2]
    rows = {
        "all": done,
        "with two or more spellings decided": compared,
        "of those, holding": [trial for trial in compared if is_holding(trial)],
        "with opposite verdicts or a crash": [trial for trial in done if trial.offences],
    }
    table(
        ["Groups", "Number", f"Pairs of word and place, of {len(CELLS)}"],
        [(name, len(some), len({trial.draft.cell for trial in some})) for name, some in rows.items()],
    )


def _same(trial):
    return [pair for pair in zip(trial.spellings, trial.answers, strict=True) if pair[0].role == "same"]


def decided(trial):
    """How many spellings of the statement itself hold or are refuted."""
    return sum(holds(spelling, answer) or answer.verdict == "refuted" for spelling, answer in _same(trial))


def is_holding(trial):
    return any(holds(*pair) for pair in _same(trial))
