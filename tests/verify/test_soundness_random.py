"""Random claims whose truth is known by construction, or at one point by mpmath."""

import pytest

from derive.verify.judge import judge
from tests.support import system
from tests.verify.random_claims import FAMILIES, Author
from tests.verify.recheck import faults

pytestmark = pytest.mark.parametrize("family", FAMILIES)


def authors(family, count):
    return (Author(seed, family) for seed in range(50, 50 + count))


def judged(case):
    """The verdict, with its witness rechecked."""
    model = system(case.text)
    claim = model.declaration.claims[0]
    verdict = next(judge(model, claim, explain=False))
    if verdict.verdict == "refuted":
        witness = case.completed(verdict.as_json()["witness"])
        assert faults(model.declaration, claim, witness) == [], case.text
    return verdict


def is_caught(case, family):
    """A false claim is never proved. With algebraic formulas alone, a witness must be found too."""
    verdict = judged(case).verdict
    return verdict != "proved" if family == "transcendental" else verdict == "refuted"


def test_a_true_identity_is_proved_unless_it_is_defined_nowhere(family):
    for author in authors(family, 8):
        case = author.identity()
        verdict = judged(case).verdict
        is_nowhere = verdict == "undecided" and not any(case.truth(author.point()) for _ in range(10))
        assert verdict == "proved" or is_nowhere, case.text


def test_a_changed_identity_is_refuted(family):
    for author in authors(family, 8):
        case = author.fallacy()
        assert judged(case).verdict == "refuted", case.text


def test_a_claim_that_fails_at_one_planted_equilibrium_is_caught(family):
    for author in authors(family, 8):
        case = author.planted()
        assert is_caught(case, family), case.text


def test_a_planted_point_is_proved_and_a_slip_in_it_is_caught(family):
    for author in authors(family, 8):
        case, is_true = author.rest_point()
        assert judged(case).verdict == "proved" if is_true else is_caught(case, family), case.text


def test_words_have_the_values_that_mpmath_finds_on_their_places(family):
    compared = 0
    for author in authors(family, 4):
        case = author.measurement()
        if (verdict := judged(case)).verdict == "refuted":
            compared += 1
            exact = case.left_side(verdict.witness)
            assert float(verdict.values[0].derived) == pytest.approx(exact, rel=1e-8, abs=1e-20), case.text
    assert compared >= 3
