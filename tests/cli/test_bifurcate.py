import csv
import json

import pytest

from derive.cli.main import main


def test_csv_and_json_hold_the_same_numbers(tmp_path, capsys):
    table = tmp_path / "x.csv"
    assert main(["bifurcate", "ibrahim2020_depensation", "E", "0", "2e6", "--json", "--csv", str(table)]) == 0
    data = json.loads(capsys.readouterr().out)
    (fold,) = data["points"]
    assert (fold["kind"], fold["value"], fold["state"]["x"]) == ("fold", pytest.approx(1597500), pytest.approx(550000))
    expected = [("fold", fold["value"], fold["state"]["x"])] + [
        ("stable" if branch["stable"] else "unstable", *pair)
        for branch in data["branches"]
        for pair in zip(branch["values"], branch["states"]["x"], strict=True)
    ]
    rows = csv.DictReader(table.read_text().splitlines())
    assert [(row["kind()"], float(row["E"]), float(row["x"])) for row in rows] == expected


@pytest.mark.parametrize("arguments", [("x", "0", "1"), ("E", "1", "0"), ("r", "-1", "1"), ("E", "0", "x")])
def test_a_bad_range_is_refused(arguments, capsys):
    assert main(["bifurcate", "ibrahim2020_depensation", *arguments]) == 2
    assert "fix:" in capsys.readouterr().err
