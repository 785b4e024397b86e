import json

import pytest

from derive.cli.main import main


def test_the_reference_points_of_a_schaefer_fishery(capsys):
    assert main(["yield", "logistic_schaefer", "--json"]) == 0
    efforts = {point["kind"]: point["effort"] for point in json.loads(capsys.readouterr().out)["points"]}
    assert efforts == pytest.approx({"msy": 50, "mey": 40, "bionomic": 80})


def test_a_model_without_a_harvest_is_refused():
    assert main(["yield", "logistic_nonautonomous"]) == 2
