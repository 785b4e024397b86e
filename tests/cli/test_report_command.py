from derive.cli.main import main

MODEL = 'parameters = ["a"]\n[states]\nx = "a - x"\n[[claims]]\nref = "one"\ncheck = "%s"\n'


def saved(path, check):
    path.parent.mkdir(exist_ok=True)
    path.write_text(MODEL % check)
    return str(path)


def test_a_refuted_claim_is_a_finding_and_no_failure(tmp_path, capsys):
    assert main(["report", saved(tmp_path / "m.toml", "trace() == 1"), "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'm.tex'}\n"
    assert r"\Refuted{refuted}" in (tmp_path / "m.tex").read_text()


def test_a_claim_that_cannot_be_read_is_named_in_the_report(tmp_path, capsys):
    assert main(["report", saved(tmp_path / "m.toml", "zork == 1"), "--out", str(tmp_path)]) == 2
    assert "zork is not declared" in capsys.readouterr().err
    assert "zork is not declared" in " ".join((tmp_path / "m.tex").read_text().split())


def test_two_models_of_one_name_are_refused(tmp_path, capsys):
    models = [saved(tmp_path / folder / "m.toml", "a > 0") for folder in "ab"]
    assert main(["report", *models, "--out", str(tmp_path)]) == 2
    assert "two models are called m" in capsys.readouterr().err
    assert not (tmp_path / "m.tex").exists()
