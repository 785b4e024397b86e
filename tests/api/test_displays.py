"""What a notebook and a terminal show."""

import re

import pytest

import derive

# The commands of plain LaTeX and amsmath that these displays need. MathJax knows no macro of the report.
KNOWN = {"begin", "end", "text", "quad", "qquad", "frac", "left", "right", "color", "mathbin", "mathrel", "le", "dot"}
KNOWN |= {"bigl", "bigr"}


def markdown(result):
    text = result._repr_markdown_()
    for tex in re.findall(r"\$\$?(.+?)\$\$?", text, re.DOTALL):
        assert tex.count("{") == tex.count("}")
        assert set(re.findall(r"\\([A-Za-z]+)", tex)) <= KNOWN
    return text


def red(text):
    return re.findall(r"\\color\{red\}\{([^{}]*)\}", text)


def test_a_model(fishery):
    assert r"r x \left(1 - \frac{x}{K}\right) - h" in markdown(fishery)
    assert "dot(x) = r*x*(1 - x/K) - h" in repr(fishery)


def test_closed_forms(fishery):
    points = fishery.solve("bionomic")
    assert r"x = \frac{c}{p q}" in markdown(points) and "where" in markdown(points[0])
    assert repr(points[0]).startswith("x == c/(p*q)")


def test_verdicts_show_only_what_does_not_hold(fishery):
    verdicts = fishery.verify()
    text = markdown(verdicts)
    assert "1 proved, 1 refuted" in text and "yield: refuted" in text and "stock" not in text
    assert red(text) == ["2", "4"]
    assert "proved" in markdown(verdicts["yield"].corrected)
    assert repr(verdicts["yield"]).startswith("refuted")


@pytest.mark.parametrize("printed", ["x == K*(1 - q*E^2/r)", r"x = K \left(1 - \frac{q E^2}{r}\right)"])
def test_only_the_difference_is_marked_however_the_claim_was_typed(fishery, printed):
    text = markdown(fishery.check(printed, at="equilibrium", corrected={"check": "x == K*(1 - q*E^3/r)"}))
    assert red(text)[:2] == ["2", "3"] and "proposed" in text


def test_conditions_and_witnesses_are_mathematics(fishery):
    assert "*" not in markdown(fishery.check("dot(x) < 0", given="q*E > r")).replace("**", "")
    assert re.search(r"witness: \$x = ", markdown(fishery.check(point={"x": "K/3"}, at="msy")))


def test_the_words_of_a_model_stay_text():
    words = "<script>x</script> $a$ [b](c) *d*"
    claims = [{"ref": words, "about": words, "check": "dot(x) > 0"}]
    model = derive.declare("a_b", title=words, states={"x": "-x"}, claims=claims)
    for text in (markdown(model), markdown(model.verify())):
        assert not any(part in text for part in ("<script>", "$a$", "[b]", "*d*"))
