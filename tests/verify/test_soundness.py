"""Awkward claims get the verdict that is known for them, and every witness stands up to mpmath."""

from contextlib import suppress
from pathlib import Path

import pytest

from derive.verify.judge import judge
from tests.support import CASES, PAPERS, declaration, system
from tests.verify.oracle import Unsupported
from tests.verify.recheck import faults

AWKWARD = sorted((Path(__file__).parent / "awkward").glob("*.toml"))
_SOLVED_NUMERICALLY = {"objective", "path", "switch_time", "final_time", "trajectory"}


def complaints(model, claim):
    verdict = next(judge(model, claim, explain=False))
    if not verdict.passed:
        return [f"{verdict.verdict}, not {claim.expect or 'proved or agrees'}: {verdict.reason}"]
    with suppress(Unsupported):
        return faults(model.declaration, claim, verdict.as_json()["witness"]) if verdict.verdict == "refuted" else []
    return []


def failures(model, claims):
    return {claim.ref: found for claim in claims if (found := complaints(model, claim))}


@pytest.mark.parametrize("path", AWKWARD, ids=lambda path: path.stem)
def test_awkward_claims_get_their_verdicts(path):
    model = system(path)
    assert model.declaration.claims and not model.declaration.rejected
    assert failures(model, model.declaration.claims) == {}


@pytest.mark.parametrize("path", [*CASES, *PAPERS], ids=lambda path: path.stem)
def test_witnesses_of_the_sample_and_bundled_models(path):
    def needs_a_solver(claim):
        return claim.check and any(node.text in _SOLVED_NUMERICALLY for node in claim.check.tree.walk())

    model = system(path)
    refuted = [claim for claim in model.declaration.claims if claim.expect == "refuted" and not needs_a_solver(claim)]
    assert failures(model, refuted) == {}


MODEL = """
assume = ["E < 5"]
parameters = ["r", "K", "E"]
[states]
x = "r*x*(1 - x/K) - E*x"
[[claims]]
ref = "one"
at = "equilibrium"
check = "jacobian(x, x) == -E"
"""


@pytest.mark.parametrize(
    ("witness", "fault"),
    [
        ({"x": "2", "r": "3", "K": "3", "E": "1"}, None),
        ({"x": "2*sqrt(2)/3", "r": "3", "K": "1.41421356237309504880168872420969808", "E": "1"}, None),
        ({"x": "2*sqrt(2)/3", "r": "3", "K": "1.41421356237309504880168872420000000", "E": "1"}, "of the place fails"),
        ({"x": "2*sqrt(2)/3", "r": "3", "K": "1.414213562373", "E": "1"}, "under 30 digits"),
        ({"x": "2 + 10**-200", "r": "3", "K": "3", "E": "1"}, "of the place fails"),
        ({"x": "1", "r": "2", "K": "2", "E": "1"}, "the claim is true"),
        ({"x": "0", "r": "3", "K": "3", "E": "1"}, "x is not positive"),
        ({"x": "2", "r": "18", "K": "3", "E": "6"}, "E < 5 is false"),
        ({"x": "2", "r": "3", "E": "1"}, "no value for 'K'"),
    ],
)
def test_the_recheck_tells_a_bad_witness_from_a_good_one(witness, fault):
    model = declaration(MODEL)
    found = faults(model, model.claims[0], witness)
    assert [fault in text for text in found] == [True] if fault else found == []
