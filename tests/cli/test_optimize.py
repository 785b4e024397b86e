"""derive optimize, as a user runs it."""

import csv
import json
from math import log

import pytest

from derive.cli.main import main
from derive.emit.figures.optimal import optimal_figure
from tests.numeric.optimal.problems import solved
from tests.support import ROOT

CONTROL = ROOT / "tests" / "cases" / "control"


def test_the_text_carries_the_evidence(capsys):
    assert main(["optimize", "ibrahim2020_compensation", "--scenario", "fig3"]) == 0
    text = capsys.readouterr().out
    assert all(part in text for part in ("707603693.7", "19.69667", "upper", "transversality", "local result"))


def test_json_table_and_figure(capsys, tmp_path):
    files = ["--csv", str(tmp_path / "path.csv"), "--plot", str(tmp_path / "path.svg")]
    assert main(["optimize", str(CONTROL / "bounded_control.toml"), "--json", *files]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["junctions"] == pytest.approx([4 - log(10)])
    assert [arc["modes"]["u"] for arc in found["arcs"]] == ["upper", "interior"]
    with (tmp_path / "path.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["u"]) for row in rows] == found["path"]["u"]
    assert [float(rows[-1][name]) for name in ("t", "costate(x)")] == pytest.approx([4, 1])
    assert "<svg" in (tmp_path / "path.svg").read_text(encoding="utf-8")


def test_chattering_exits_1_and_prints_no_path(capsys):
    assert main(["optimize", str(CONTROL / "fuller.toml"), "--set", "x1=0", "--set", "x2=1"]) == 1
    output = capsys.readouterr()
    assert not output.out
    assert "chatters" in output.err


def test_an_infinite_path_is_drawn_while_it_moves():
    path = solved("clark", x=0.2, T="oo")
    plots = optimal_figure(path).axes
    assert len(plots) == 3
    assert all(axes.lines[1].get_xdata()[0] == path.junctions[0] for axes in plots)
    assert path.junctions[0] < plots[0].get_xlim()[1] < 3 * path.junctions[0]
