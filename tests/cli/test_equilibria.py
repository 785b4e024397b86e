import csv
import json

from derive.cli.main import main
from tests.support import ROOT

EXCHANGE = str(ROOT / "tests" / "cases" / "dynamics" / "exchange.toml")


def test_the_text_names_the_total(capsys):
    assert main(["equilibria", EXCHANGE]) == 0
    assert "conserved: x + y = 3" in capsys.readouterr().out


def test_json_csv_and_plot(capsys, tmp_path):
    table, plot = tmp_path / "points.csv", tmp_path / "points.svg"
    assert main(["equilibria", EXCHANGE, "--set", "x=3", "--json", "--csv", str(table), "--plot", str(plot)]) == 0
    found = json.loads(capsys.readouterr().out)
    (point,) = found["equilibria"]
    assert found["complete"] is True and point["state"] == {"x": 4, "y": 2}
    assert point["eigenvalues"] == [[-3, 0]] and point["stable"] is True
    (row,) = csv.DictReader(table.read_text().splitlines())
    assert float(row["x"]) == 4 and "<svg" in plot.read_text()


def test_bad_input_exits_with_two(capsys):
    assert main(["equilibria", EXCHANGE, "--set", "a=-1"]) == 2
    assert "positive" in capsys.readouterr().err
