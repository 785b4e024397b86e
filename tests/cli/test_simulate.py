import csv
import json

import pytest

from derive.cli.main import main


@pytest.fixture
def growth(tmp_path):
    (path := tmp_path / "growth.toml").write_text('[states]\nx = "x^2"\n[initial]\nx = 1')
    return str(path)


def test_csv_and_json_hold_the_same_numbers(growth, tmp_path, capsys):
    table, plot = tmp_path / "x.csv", tmp_path / "x.pdf"
    arguments = ["--until", "1/2", "--set", "x=1/2", "--json", "--csv", str(table), "--plot", str(plot)]
    assert main(["simulate", growth, *arguments]) == 0
    data = json.loads(capsys.readouterr().out)
    header, *rows = csv.reader(table.read_text().splitlines())
    assert header == ["t", "x"] and data["states"]["x"][-1] == pytest.approx(2 / 3)
    assert [tuple(map(float, row)) for row in rows] == list(zip(data["times"], data["states"]["x"], strict=True))
    assert plot.read_bytes().startswith(b"%PDF")


def test_a_blow_up_is_delivered_as_far_as_it_goes(growth, capsys):
    assert main(["simulate", growth, "--until", "2", "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["reached"] == pytest.approx(1) and "t = 1: x blows up" in printed.err


@pytest.mark.parametrize("until", ["0", "oo", "x", "soon"])
def test_a_bad_time_is_refused(growth, until, capsys):
    assert main(["simulate", growth, "--until", until]) == 2
    assert "fix:" in capsys.readouterr().err
