import re
from collections import Counter
from functools import cache

import pytest

import derive
from tests.support import CASES, ROOT


@cache
def judged(name):
    return derive.load(name).verify(timeout=300)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_sample_models(path):
    assert [verdict.ref for verdict in judged(path) if not verdict.passed] == []


@pytest.mark.parametrize("name", derive.bundled())
def test_every_claim_is_decided_and_every_error_corrected(name):
    for verdict in judged(name):
        assert verdict.passed and verdict.verdict != "undecided", verdict
        assert (verdict.verdict == "refuted") == (verdict.corrected is not None), verdict
        assert "derive failed" not in verdict.reason, verdict


@pytest.mark.parametrize("name", derive.bundled())
def test_the_documented_counts(name):
    row = re.search(rf"^\| `{name}` \|(.*)\|$", (ROOT / "docs" / "papers.md").read_text("utf-8"), re.MULTILINE)
    counts = Counter(verdict.verdict for verdict in judged(name))
    found = [len(judged(name)), counts["proved"], counts["agrees"], counts["refuted"]]
    assert [int(cell) for cell in row[1].split("|")] == found


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("peng2008", "swap b and c"),
        ("ibrahim2020_depensation", "multiply 4*K by M"),
        ("manna2014", "multiply (x_inf/k)^(2/3) by 3"),
        ("dubey2014", "n = 7/6 reproduces the printed numbers"),
        ("dubey2014", "beta1 = 0.001 reproduces all the printed numbers but B, which is then 54.6869"),
    ],
)
def test_the_known_misprints_are_repaired_first(name, edit):
    assert edit in [verdict.repairs[0].edit for verdict in judged(name) if verdict.repairs]
