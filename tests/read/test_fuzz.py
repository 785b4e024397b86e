"""Whatever comes in, nothing but a result or a ModelError comes out."""

import contextlib
import tomllib
from pathlib import Path

from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from derive.model.faults import ModelError
from derive.model.syntax import Origin, unparse
from derive.read.formula import read_formula
from derive.read.schema import read_declaration, read_mapping
from derive.read.source import decode, parse_source
from derive.read.toml_lines import key_lines
from tests.read.reading import python_value, read, scope_with
from tests.support import CASES

SEEDED = settings(max_examples=300, derandomize=True, deadline=None, database=None)
SCOPE = scope_with("d", "level", "cost", latex={"level": "x^*", "cost": r"\bar c_1"})
WORDS = r"""
x y r d e t E h u F G G_x N dx dt 1 2 0 .5 1e3 + - * / ^ ** _ ' , . = < | ( ) [ ] { } $ & and not exp min diff
objective costate R0 \frac \sqrt \ln \log \max \left \right \left| \right| \{ \} \bar \dot \hat \lambda \beta
\partial \mathrm \lim_{x\to0} \left. \right|_{x=1} \det J ^+ \iff \text \over \prime \quad \\ \times \cdot ^* ^{ _{
}{ (t) {d} ² ⁻ ⁽ ₁ √ ½ ∗ × ∂ β ̄ ∞
"""
SOUP = st.lists(st.sampled_from([*WORDS.split(), " ", " ", "\n"]), max_size=12).map("".join)
SAMPLES = [path.read_text("utf-8") for path in CASES if path.stat().st_size < 1200]
KEYS = """
states parameters define initial scenarios harvest control epidemic claims functions real assume format title x r u
rate value latex effort catch variables maximize horizon final infected new_infections ref at check point solution
given symbols scenario tolerance corrected expect
"""
LEAVES = st.sampled_from(
    ["x", "r*x", "x > 0", "F(x)", "hopf(r)", "default", "", "u", 1, -2.5, True, None, float("nan")]
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=3),
)


@settings(SEEDED, max_examples=1500)
@given(SOUP | st.text(max_size=12))
def test_a_formula_is_read_or_refused(text):
    try:
        tree = read_formula(text, SCOPE, logical=None).tree
    except ModelError as error:
        assert error.faults[0].fix in str(error) and 0 <= error.faults[0].start <= len(text)
    else:
        assert read(read(unparse(tree), SCOPE), SCOPE) == read(unparse(tree), SCOPE)


@SEEDED
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(
            st.integers(0, 1200),
            st.integers(0, 4),
            st.binary(max_size=2) | st.sampled_from([bytes([b]) for b in b"\n\"'[]{}=,.\\#"]),
        ),
        max_size=3,
    ),
)
def test_a_damaged_file_is_read_or_refused(sample, edits):
    content = sample.encode()
    for at, length, insert in edits:
        content = content[: at % len(content)] + insert + content[at % len(content) + length :]
    try:
        source = parse_source(decode(content, Origin("m.toml")), "m.toml")
        model = read_declaration(source, "m")
    except ModelError as error:
        assert str(error).startswith("m.toml")
    else:
        assert set(source.slips.values()) <= set(model.rejected)


@SEEDED
@given(st.dictionaries(st.sampled_from(KEYS.split()[:14]), VALUES, max_size=3))
def test_any_data_is_read_or_refused(data):
    with contextlib.suppress(ModelError):
        assert read_mapping({"states": {"x": "r*x"}, "parameters": ["r"], **data}, "m").states


def _grown(inner):
    return st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", " - -", "*-"]), inner).map("".join),
        st.tuples(inner, st.sampled_from(["^2", "^-1", "^a^2", "**-b"])).map("".join),
        st.tuples(st.sampled_from(["({})", "-{}", "sin({})", "max({}, a)"]), inner).map(lambda p: p[0].format(p[1])),
    )


@SEEDED
@given(st.recursive(st.sampled_from(["a", "b", "x", "2.0", "0.5"]), _grown, max_leaves=8))
def test_precedence_is_that_of_python(text):
    values = {"a": 1.3, "b": 0.7, "x": 2.1}
    try:
        expected = python_value(text, values)
    except (ArithmeticError, TypeError):
        assume(False)
    assert python_value(read(text), values) == approx(expected)


def test_every_key_has_its_line():
    for path in CASES:
        text = Path(path).read_text("utf-8")
        lines, rows = key_lines(text, ""), text.split("\n")
        for at, claim in enumerate(tomllib.loads(text).get("claims", [])):
            assert claim["ref"] in rows[lines["claims", at, "ref"] - 1]
