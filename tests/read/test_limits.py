"""Past a limit the answer is a refusal that names it. Up to it, the input is read."""

import pytest

from derive.api.model import load
from derive.model import limits
from derive.model.faults import ModelError
from tests.support import system

HEAD = 'parameters = ["r", "d"]\n[states]\n'


def rate(formula):
    return f"{HEAD}x = '{formula}'\n"


def chain(first, step, count, section="define"):
    lines = (f'A{n + 1} = "{step.replace("A", f"A{n}")}"\n' for n in range(count))
    return f'[states]\nx = "A{count}"\n[{section}]\nA0 = "{first}"\n{"".join(lines)}'


def states(count):
    return HEAD + "".join(f'x{n} = "r"\n' for n in range(count))


PAST = {
    "file size": ("#" * (limits.FILE_BYTES + 1), "1,000,000 bytes"),
    "formula length": (rate("x+" * 10_000 + "x"), "20000 characters"),
    "all formulas": (HEAD + "".join(f'x{n} = "{"r+" * 9000}r"\n' for n in range(9)), "150,000 characters"),
    "brackets": (rate("(" * 5000 + "x" + ")" * 5000), "100 deep"),
    "braces": (rate("$" + "{" * 5000 + "x" + "}" * 5000 + "$"), "100 deep"),
    "signs": (rate("-" * 5000 + "x"), "100 deep"),
    "powers": (rate("x^" * 500 + "x"), "100 deep"),
    "roots": (rate("√" * 500 + "x"), "100 deep"),
    "logarithms": (rate(r"\ln " * 500 + "x"), "100 deep"),
    "arrays": ("a = " + "[" * 100_000, "100 deep"),
    "dotted keys": ("a." * 100_000 + "a = 1", "100 deep"),
    "tower": (rate("9^9^9^9"), "exponent"),
    "tower of constants": (rate("max(pi^pi^pi^pi^pi, 2)"), "exponent"),
    "tower of exponentials": (rate("abs(exp(exp(exp(exp(9)))) - 3)"), "exponent"),
    "power of a power": (rate("((9^999)^999)^999"), "bits"),
    "repeated squares": (rate("(1 + " * 40 + "x" + ")^2" * 40), "bits"),
    "root of a giant": (rate("sqrt(9^999*9^999*9^999*9^999 + 2)"), "1e308"),
    "power of ten": (rate("1e999999999"), "1000 digits"),
    "digits": (f"{HEAD}x = 0x{'f' * 10_000}", "1000 digits"),
    "arguments": (rate(f"max({', '.join(['x'] * 31)})"), "30 arguments"),
    "states": (states(limits.STATES + 1), "100 states"),
    "names": (chain("x", "A", limits.NAMES), "2,000 names"),
    "scenarios": (rate("r") + "".join(f"[scenarios.s{n}]\n" for n in range(201)), "200 scenarios"),
    "doubling definitions": (chain("x", "A + A", 60), "200,000 pieces"),
    "doubling numbers": (chain("9^999", "A*A", 15), "bits"),
    "doubling defaults": (chain("9", "A*A", 60, "parameters"), "200,000 pieces"),
    "derivatives": (rate("diff(exp(x)*sin(x)/(1 + x^2), x, 90)"), "2,000 pieces"),
    "renaming": (chain("x", "A", 500), "100 levels"),
    "errors": (rate("r") + "[define]\n" + "".join(f'a{n} = "z"\n' for n in range(500)), "after 100 errors"),
}
WITHIN = {
    "brackets": (rate("(" * 100 + "x" + ")" * 100), "x"),
    "exponent": (rate("x^1000"), "x**1000"),
    "states": (states(limits.STATES), "r"),
    "doubling definitions": (chain("x", "A + A", 12), "4096*x"),
    "renaming": (chain("x", "A", 90), "x"),
}


@pytest.mark.parametrize("kind", PAST)
def test_past_a_limit(tmp_path, kind):
    (tmp_path / "model.toml").write_text(PAST[kind][0], "utf-8")
    with pytest.raises(ModelError) as caught:
        load(tmp_path / "model.toml")
    assert PAST[kind][1] in str(caught.value) and len(str(caught.value)) < 50_000


@pytest.mark.parametrize("kind", WITHIN)
def test_within_a_limit(kind):
    assert str(system(WITHIN[kind][0]).rates[0]) == WITHIN[kind][1]
