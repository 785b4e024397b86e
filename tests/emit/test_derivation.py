import os
import subprocess
import sys
from functools import cache

import pytest
import sympy as sp

from derive.algebra.expr.traversal import resolve
from derive.emit.derivation import declared, derivation
from derive.emit.document.latex import derivations
from derive.emit.document.shorten import Shortener
from derive.emit.document.spelling import spelt
from derive.emit.latex.style import Style
from derive.model.faults import ModelError
from derive.read.formula import read_formula
from derive.read.schema import scope_of
from derive.theory.pontryagin import pontryagin
from tests.emit.typesetting import HOSTILE, complaints, food_chain, needs_tex, written
from tests.support import CASES, PAPERS, ROOT, system

AWKWARD = {
    "hostile": HOSTILE,
    "long names": food_chain(3, "population_density_of_the_trophic_level_number_{}", "{}_Maximum_rate_WWWWWW_{}"),
    "thirty states": "[states]\nx0 = '1 - x0'\n" + "".join(f"x{k + 1} = 'x{k} - x{k + 1}^2'\n" for k in range(29)),
    "twelve mixed": "parameters = ['a']\n[states]\n"
    + "".join(f"x{k} = 'a/(1 + x{(k + 1) % 12}^2) - x{k}'\n" for k in range(12)),
    "nothing moves": "[states]\nx = '0'",
    "constant rate": "[states]\nx = '1'",
}
model_of = cache(system)


@needs_tex
@pytest.mark.parametrize("name", [*(path.stem for path in (*PAPERS, *CASES)), *AWKWARD])
def test_derivations_compile_with_no_overfull_box(name, tmp_path):
    text = derivations(model_of(AWKWARD.get(name, name)))
    assert "stops here" not in text
    assert not complaints(written(tmp_path, text))


def test_the_text_does_not_depend_on_the_hash_seed():
    script = "from tests.support import *; from derive.emit.document.latex import derivations as d\n"
    script += "print(d(system('schaefer')), d(system('seirs')), d(system('two_controls')))"
    run = {"cwd": ROOT, "capture_output": True, "check": True}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, **run).stdout
        for seed in "12"
    )
    assert first == second != b""


def by_name(formulas):
    return {str(formula.lhs): formula.rhs for formula in formulas if isinstance(formula, sp.Eq)}


def test_the_reduced_jacobian_equals_the_jacobian_at_the_printed_equilibrium():
    model = model_of("peng2008")
    found = derivation(model)
    values = {p: sp.Rational(3 + at, 10) for at, p in enumerate(model.parameters)} | {model.symbols["p"]: 40}
    point = by_name(found["equilibria"].formulas)  # the last of each name: that of the interior equilibrium
    values = resolve(values | {model.symbols["p"]: sp.Integer(40)} | {x: point[x.name] for x in model.states})
    assert [float(rate.xreplace(values)) for rate in model.rates] == pytest.approx([0, 0], abs=1e-12)
    printed, exact = by_name(found["jacobian"].formulas), sp.Matrix(model.rates).jacobian(model.states).xreplace(values)
    for mine, other in ((printed["J"], exact), ([printed["trace()"], printed["det()"]], [exact.trace(), exact.det()])):
        assert [float(e.xreplace(values)) for e in mine] == pytest.approx(list(map(float, other)), rel=1e-12)


def test_the_papers_entries_are_as_short_as_the_printed_ones():
    text = " ".join(str(derivation(model_of("peng2008"))["jacobian"]).split())
    assert "q*b*E*x/D^2 - r" in text
    assert "-q*b*x^2/D^2" in text
    assert "-s*N/L" in str(derivation(model_of("dubey2014"))["jacobian"])


@pytest.mark.parametrize("name", ["peng2008", "dubey2014", "manna2014", "goddard", "ramsey", "two_controls"])
def test_shortening_folding_and_ordering_keep_the_value(name):
    model = model_of(name)
    style, problem = Style(model), pontryagin(model)
    short = Shortener(model, style.fold)
    point = {symbol: sp.Rational(5 + at, 11) for at, symbol in enumerate((*model.symbols.values(), model.time))}
    costates = {costate: sp.Rational(2 + at, 3) for at, costate in enumerate(problem.costates)}
    for expr in (*problem.adjoints, *problem.switching.values(), *sp.Matrix(model.rates).jacobian(model.states)):
        text = spelt(style.tree(short(expr)))
        for costate, number in costates.items():
            text = text.replace(costate.name, f"({number})")
        back = model.expr(read_formula(text, scope_of(model.declaration)))
        assert float(back.xreplace(point)) == pytest.approx(float(expr.xreplace(point | costates)), rel=1e-12)


def test_a_recurring_denominator_is_named_and_a_large_matrix_lists_its_entries():
    text = str(derivation(model_of(food_chain(5)))["jacobian"])
    assert "D1 = 1 + b1*x1" in text
    assert "J12 = -a1*x1/D1" in text
    assert "J13 =" not in text


def test_a_section_with_nothing_to_say_is_left_out():
    assert derivation(model_of("logistic_nonautonomous")).sections == ("model", "jacobian")
    assert declared(model_of("seirs")).sections == ("model",)
    with pytest.raises(ModelError, match="did you mean equilibria"):
        derivation(model_of("seirs"))["equilibrium"]


def test_a_notebook_gets_mathematics_and_no_markup_from_the_model():
    text = derivation(model_of(HOSTILE))._repr_markdown_()
    assert r"\dot{y} = x - {H'}^{2} y" in text
    assert "<b>" not in text
    assert r"\undefined" not in text


def test_templates_override_the_shape_and_the_sentences(tmp_path):
    (tmp_path / "title.tex.j2").write_text("Mine: << tex.escape(model.name) >>\n")
    (tmp_path / "sentences.toml").write_text('equations = "Es gilt für {states}:"', encoding="utf-8")
    text = derivations(model_of("lorenz"), tmp_path)
    assert "Mine: lorenz" in text
    assert r"Es gilt f\"{u}r $x$, $y$ and $z$:" in text


@pytest.mark.parametrize(
    ("text", "message"),
    [('equation = "a"', "did you mean equations"), ('equations = "{zork}"', "no gap"), ("a b", "key =")],
)
def test_bad_sentences_are_refused(text, message, tmp_path):
    (tmp_path / "sentences.toml").write_text(text)
    with pytest.raises(ModelError, match=message):
        derivations(model_of("lorenz"), tmp_path)
