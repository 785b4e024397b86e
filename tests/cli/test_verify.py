import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from derive.cli.main import main
from tests.support import PAPERS, ROOT

MODEL = 'parameters = ["r", "K"]\n[states]\nx = "r*x*(1 - x/K)"\n'
ENDLESS = "dot(exp(x)*sin(x)/(1 + x^2), 90) == 0"


def write(folder, *claims, name="model"):
    entries = (f'[[claims]]\nref = "c{at}"\nat = "equilibrium"\n{claim}\n' for at, claim in enumerate(claims))
    (path := folder / f"{name}.toml").write_text(MODEL + "".join(entries))
    return str(path)


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ('check = "x == K"', 0),
        ('check = "x == r"', 1),
        ('check = "x == r"\nexpect = "refuted"', 0),
        ('check = "x == K"\nexpect = "agrees"', 1),
        ('check = "x == r"\nexpect = "refuted"\ncorrected = { check = "x == 2*K" }', 1),
        ('check = "x == k"', 2),
        ('check = "frequency() == 1"', 2),
        ('check = "x == K"\ngiven = ["K == -1"]', 2),
    ],
)
def test_exit_status(tmp_path, claim, status):
    assert main(["verify", write(tmp_path, claim)]) == status


def test_json(tmp_path, capsys):
    main(["verify", write(tmp_path, 'check = "trace() == r"'), "--json"])
    (model,) = json.loads(capsys.readouterr().out)["models"]
    (claim,) = model["claims"]
    assert (model["name"], claim["ref"], claim["verdict"], claim["passed"]) == ("model", "c0", "refuted", False)
    assert claim["witness"].keys() == {"x", "r", "K"} and claim["witness"]["x"] == claim["witness"]["K"]
    assert claim["repairs"][0] == {"edit": "change the sign of r", "check": "trace() == -r"}


def test_bad_input_does_not_stop_the_rest(tmp_path, capsys):
    assert main(["verify", "nowhere.toml", write(tmp_path, 'check = "x == ("', 'check = "x == K"')]) == 2
    out, errors = capsys.readouterr()
    assert "1 proved" in out and "nowhere.toml" in errors and "claims[1]" in errors


def test_the_time_limit_stops_one_claim(tmp_path, capsys):
    assert (
        main(["verify", write(tmp_path, f'check = "{ENDLESS}"', 'check = "x == K"'), "--json", "--timeout", "2"]) == 1
    )
    first, second = json.loads(capsys.readouterr().out)["models"][0]["claims"]
    assert (first["verdict"], second["verdict"]) == ("undecided", "proved") and "out of time" in first["reason"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_interrupt_leaves_no_process(tmp_path):
    command = [sys.executable, "-m", "derive", "verify", write(tmp_path, f'check = "{ENDLESS}"')]
    process = subprocess.Popen(
        command, cwd=ROOT, start_new_session=True, stderr=subprocess.PIPE, preexec_fn=interruptible
    )
    while process.poll() is None and not group(process.pid)[1:]:
        time.sleep(0.05)
    time.sleep(0.5)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1] == b"" and process.returncode == 130
    assert group(process.pid) == []


def interruptible():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs inherit it ignored


def group(leader):
    found = []
    for path in Path("/proc").glob("[0-9]*"):
        try:
            found += [path.name] if os.getpgid(int(path.name)) == leader else []
        except ProcessLookupError:
            continue
    return found


def test_a_new_file_passes_and_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [main(["new", "pond"]), main(["verify", "pond.toml"]), main(["new", "pond"])] == [0, 0, 2]


def test_list(capsys):
    assert main(["list"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [path.stem for path in PAPERS]


def test_help_imports_no_library():
    script = "import sys; from derive.cli.main import parser; parser().format_help(); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
