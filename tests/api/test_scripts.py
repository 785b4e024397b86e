"""Claims are judged in other processes, and the caller's script must not notice."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """
import multiprocessing, sys
{setup}
import derive

print("started")
model = derive.load(sys.argv[1])
print(model.check("h == r*K/4", at="msy").verdict, *(verdict.verdict for verdict in model.verify()))
"""


@pytest.mark.parametrize("setup", ["", "multiprocessing.set_start_method('spawn')"], ids=["default", "spawn"])
def test_a_script_needs_no_main_guard(setup, fishery_file, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT.format(setup=setup))
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(
        [sys.executable, script, fishery_file], capture_output=True, text=True, env=environment, timeout=300
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout == "started\nproved proved refuted\n"
