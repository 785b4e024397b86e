import pytest

from derive.cli.main import main


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "fish.toml").write_text('parameters = ["r", "K", "h"]\n[states]\nx = "r*x*(1 - x/K) - h*x"')
    return str(path)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["dot(x) + h*x"], "r*x*(1 - x/K)\n"),
        (["dot(x) + h*x", "--latex"], "r x \\left(1 - \\frac{x}{K}\\right)\n"),
        (["x", "--at", "equilibrium"], "K*(r - h)/r\n"),
    ],
)
def test_one_formula(model, arguments, expected, capsys):
    assert main(["show", model, *arguments]) == 0
    assert capsys.readouterr().out == expected


def test_the_whole_derivation(model, capsys):
    assert main(["show", model]) == 0
    assert "It exists if r > h." in " ".join(capsys.readouterr().out.split())
    assert main(["show", model, "--latex"]) == 0
    assert capsys.readouterr().out.endswith("\\end{document}\n")


@pytest.mark.parametrize(
    "arguments", [["--at", "equilibrium"], ["zork"], ["x", "--at", "msy"], ["--templates", "none"]]
)
def test_bad_input(model, arguments, capsys):
    assert main(["show", model, *arguments]) == 2
    assert "fix:" in capsys.readouterr().err


def test_a_formula_under_a_scenario(capsys):
    assert main(["show", "peng2008", "eigenvalue(1)", "--at", "equilibrium", "--scenario", "default"]) == 0
    assert float(capsys.readouterr().out) == pytest.approx(-0.3849135756)


def test_a_parameter_may_be_called_as_a_word_is(tmp_path, capsys):
    (path := tmp_path / "words.toml").write_text('[states]\nx = "costate*x*(1 - x) - x/2"\n[parameters]\ncostate = 1')
    assert main(["show", str(path)]) == 0
    assert main(["show", str(path), "exp(costate)/10^6", "--scenario", "default", "--latex"]) == 0
    assert capsys.readouterr().out.endswith("2.71828182846 \\times 10^{-6}\n")
