from difflib import unified_diff
from itertools import islice

import pytest

from derive.cli.main import main
from tests.support import PAPERS, ROOT


@pytest.mark.parametrize("name", [path.stem for path in PAPERS])
def test_generated_files_are_current(name, tmp_path):
    assert main(["build", name, "--out", str(tmp_path)]) == 0
    for fresh in tmp_path.iterdir():
        old, new = (path.read_text("utf-8").splitlines() for path in (ROOT / "generated" / fresh.name, fresh))
        difference = "\n".join(islice(unified_diff(old, new, "committed", "fresh", lineterm=""), 60))
        assert not difference, f"generated/{fresh.name} is stale; run make\n{difference}"


def test_nothing_else_is_generated():
    expected = {f"{path.stem}{suffix}" for path in PAPERS for suffix in (".py", ".tex")}
    assert {path.name for path in (ROOT / "generated").iterdir() if path.is_file()} == expected
