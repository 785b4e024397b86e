import pickle

from derive.model.faults import Fault, ModelError, suggestion
from derive.model.syntax import Origin

FAULT = Fault("k is not declared", "did you mean K?", Origin("m.toml", "states.x", 3), "1 - x/k", 6, 7)


def test_a_fault_gives_the_place_a_pointer_and_the_fix():
    lines = ["m.toml:3: states.x: k is not declared", "    1 - x/k", "          ^", "  fix: did you mean K?"]
    assert str(FAULT).split("\n") == lines


def test_a_long_formula_is_shown_round_the_fault():
    _, shown, pointer = str(Fault("bad", text="a" * 500 + "?" + "b" * 500, start=500, end=501)).split("\n")
    assert shown[pointer.index("^")] == "?" and len(shown) < 120


def test_control_characters_do_not_reach_the_terminal():
    assert "\x1b" not in str(Fault("\x1b[2J", "\x1b", Origin("\x1b", "\x1b"), "\x1b"))


def test_an_error_can_cross_between_processes():
    assert pickle.loads(pickle.dumps(ModelError(FAULT, FAULT))).faults == (FAULT, FAULT)


def test_a_suggestion_prefers_the_same_letters():
    assert suggestion("emax", ["max", "E_max"]) == "did you mean E_max?"
    assert suggestion("zzz", ["max"], "declare it") == "declare it"
