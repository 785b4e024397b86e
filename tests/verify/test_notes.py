"""A verdict that is right by the definitions but would mislead says so, and the spelling that it names does work."""

import pytest

import derive
from tests.support import verdict

TWO_STATES = 'states = { x = "x*(x - 1)*(2 - x)" }'
HARVEST = 'functions = ["F(x)", "p(t)"]\nparameters = ["h", "k"]\nstates = { x = "F(x) - h*x" }'
DECAY = 'parameters = ["k", "x0"]\nstates = { x = "-k*x" }'
SPRING = 'real = ["x", "y"]\nparameters = { k = 3 }\nstates = { x = "y", y = "-k*x" }'
SUPPLY = 'parameters = { a = 1, b = 2 }\nstates = { x = "a - b*x" }'
SEIR = """
parameters = ["b", "e", "g"]
states = { S = "1 - S - b*S*I", E = "b*S*I - (e + 1)*E", I = "e*E - (g + 1)*I" }
epidemic = { infected = ["E", "I"], new_infections = { E = "b*S*I" } }
"""
PREY = """
parameters = ["r", "K", "a", "e", "m"]
states = { R = "r*R*(1 - R/K) - a*R*C", C = "e*a*R*C - m*C" }
"""
ROOT = "(b*e/((e + 1)*(g + 1)))^(1/2)"
REST, NUMBERS = {"at": "equilibrium"}, {"at": "equilibrium", "scenario": "default"}


@pytest.mark.parametrize(
    ("model", "keys", "found", "words", "respelt", "then"),
    [
        (
            TWO_STATES,
            REST | {"check": "x == star(x)"},
            "proved",
            '"dot(x) == 0"',
            {"at": [], "given": ["dot(x) == 0"]},
            "refuted",
        ),
        (
            HARVEST,
            {"given": ["F(x) == k"], "check": "F'(x) == 0"},
            "proved",
            "F(x) - k == 0",
            {"given": ["F(x) - k == 0"]},
            "refuted",
        ),
        (
            HARVEST,
            {"given": ["F(x) == h*x"], "check": "F'(x) == h"},
            "proved",
            "F(x) - h*x == 0",
            {"given": ["F(x) - h*x == 0"]},
            "refuted",
        ),
        (
            SEIR,
            {"check": f"R0() == {ROOT}"},
            "refuted",
            f"iff(R0() > 1, {ROOT} > 1)",
            {"check": f"iff(R0() > 1, {ROOT} > 1)"},
            "proved",
        ),
        (
            SPRING,
            NUMBERS | {"check": "im(eigenvalue(1)) == 1.224745*sqrt(2)"},
            "refuted",
            "tolerance = 8.6e-07",
            {"tolerance": 8.6e-07},
            "agrees",
        ),
        (
            DECAY,
            {"check": "x/x0 == exp(-k*t)"},
            "refuted",
            'x = "x0*exp(-k*t)"',
            {"check": None, "solution": {"x": "x0*exp(-k*t)"}},
            "proved",
        ),
        (
            PREY,
            {"at": "branch(K)", "point": {"K": "m/(a*e)"}},
            "refuted",
            "C = 0",
            {"point": {"K": "m/(a*e)", "C": 0}},
            "proved",
        ),
        (SEIR, REST | {"point": {"S": 1, "I": 0}}, "refuted", "E = 0", {"point": {"S": 1, "I": 0, "E": 0}}, "proved"),
        (
            PREY,
            REST | {"given": ["C >= 0"], "check": "R < K"},
            "proved",
            "C == 0 or C > 0",
            {"given": ["C == 0 or C > 0"]},
            "refuted",
        ),
        (SUPPLY, {"check": "sensitivity(x, a) == 1/b"}, "refuted", 'at = "equilibrium"', REST, "proved"),
        (
            SUPPLY,
            REST | {"check": "diff(x, a) == 1/b"},
            "refuted",
            "sensitivity(x, a)",
            {"check": "sensitivity(x, a) == 1/b"},
            "proved",
        ),
        (SUPPLY, NUMBERS | {"point": {"x": "1.50", "a": "3"}}, "refuted", "a == 3", {"given": ["a == 3"]}, "agrees"),
    ],
    ids=lambda _: "",
)
def test_the_note_names_the_spelling(model, keys, found, words, respelt, then):
    first = verdict(model, True, **keys)
    assert first.verdict == found and [words in note for note in first.notes] == [True], first.notes
    second = verdict(model, True, **{key: value for key, value in (keys | respelt).items() if value is not None})
    assert (second.verdict, second.notes) == (then, ())


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        (SEIR, {"check": "R0() == b*e/(g + 1)"}),
        (SPRING, NUMBERS | {"check": "im(eigenvalue(1)) == 1.224945*sqrt(2)"}),
        (DECAY, {"check": "x/x0 == exp(k*t)"}),
        (PREY, {"at": "branch(K)", "point": {"K": "m/a"}}),
        (HARVEST, {"given": ["F(x) == k*x*(1 - x)"], "check": "F'(x) == k*(1 - 2*x)"}),
        (TWO_STATES, REST | {"check": "jacobian(x, x) == star(x)*(3 - 2*star(x))"}),
    ],
)
def test_a_plain_verdict_has_no_note(model, keys):
    assert verdict(model, True, **keys).notes == ()


def test_a_note_is_shown_even_though_the_claim_holds(tmp_path):
    model = derive.declare(
        states={"x": "x*(x - 1)*(2 - x)"}, claims=[{"ref": "unique", "check": "x == star(x)", **REST}]
    )
    verdicts = model.verify()
    assert "says nothing" in verdicts.as_json()["claims"][0]["notes"][0]
    texts = repr(verdicts), verdicts._repr_markdown_(), model.report(tmp_path).read_text("utf-8")
    assert all("says nothing" in " ".join(text.split()).lower() for text in texts)


def test_an_empty_place_is_told_from_a_formula_that_is_not_real():
    found = verdict(PREY, True, check="det() == sqrt(m - 2*e*a*R)^2", **REST)
    assert found.verdict == "undecided" and "nowhere real" in found.reason
    assert "no admissible point" in verdict(PREY, True, check="R > 0", given=["R > K"], **REST).reason


def test_an_infinite_coordinate_is_no_misprint():
    found = verdict(SUPPLY, point={"x": "oo"}, **NUMBERS)
    assert found.verdict == "undecided" and "infinite" in found.reason


def test_a_proved_point_says_where_it_exists():
    model = 'parameters = ["a", "b"]\nstates = { x = "x*(1 - x)*(2 - x)", y = "a - b*(2 - x) - y^5 - y" }'
    assert "the point exists where a > b" in verdict(model, True, point={"x": 1}, **REST).conditions
    assert not any("exist" in text for text in verdict(model, True, point={"x": 2}, **REST).conditions)


def test_a_reader_gets_only_the_symbols_that_matter():
    model = 'parameters = ["a", "b", "c", "d"]\nstates = { x = "a - x", y = "b*x - c*y", z = "d - z" }'
    found = verdict(model, check="x == 2*a", **REST)
    assert list(found.brief) == ["x", "a"] and set(found.witness) == set("xyzabcd")
    assert list(verdict(model, check="y == a", **REST).brief) == list("xyabc")


def test_a_peak_at_a_corner_is_named():
    """The catch E*x rises until the predator dies out at E = 3/4, where x = 1/4, and falls from there."""
    model = """
    parameters = { E = 0.1 }
    states = { x = "x*(1 - x - y - E)", y = "y*(x - 1/4)" }
    harvest = { effort = "E", catch = "E*x" }
    """
    found = verdict(model, True, at="msy", scenario="default", point={"E": "0.7500"})
    assert any("corner, at an effort of 0.75" in note for note in found.notes), found


def test_a_scenario_that_names_a_control_does_not_hold_it():
    model = """
    real = ["x"]
    states = { x = "-u" }
    initial = { x = 1 }
    control = { variables = { u = [0, 5] }, minimize = "x^2 + u^2", horizon = 1 }
    scenarios = { idle = { u = 0 } }
    """
    found = verdict(model, check="objective() == 1.000", scenario="idle", explain=True)
    assert found.verdict == "refuted" and "set it in a given" in found.notes[0]
    assert verdict(model, check="objective() == 1.000", scenario="idle", given=["u == 0"]).verdict == "agrees"
