"""Model files as editors save them, and the errors of whole files."""

import codecs
import tomllib
import unicodedata
from decimal import Decimal
from fractions import Fraction

import pytest

from derive.model.faults import ModelError
from derive.model.syntax import unparse
from derive.read.schema import read_file, read_mapping
from tests.support import CASES, PAPERS

CLEAN = """title = "Pêche à l’anchois"
[states]
x = "r·x(1 – x/K) – µ x²"
[parameters]
r = 1.50
K = 9
mu = {}
[[claims]]
ref = "éq. 1"
check = '''dot(x) <=
  r*x'''
"""
HEAD = 'parameters = ["r", "K", "beta", "tau", "nu", "u"]\n[states]\nx = "r*x"\n'


@pytest.fixture
def load(tmp_path):
    def load(content, name="model.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path)

    return load


@pytest.fixture
def faults(load):
    def faults(content):
        try:
            return load(content).rejected
        except ModelError as error:
            return error.faults

    return faults


@pytest.mark.parametrize("path", [*CASES, *PAPERS], ids=lambda path: path.stem)
def test_every_sample_is_read_whole(path):
    model = read_file(path)
    assert model.rejected == ()
    assert len(model.claims) == len(tomllib.loads(path.read_text("utf-8")).get("claims", []))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings_change_nothing(load, encoding, ending):
    model = load(CLEAN.replace("\n", ending).encode(encoding), "my models/model.toml")
    assert model == load(CLEAN)
    assert (model.title, unparse(model.states[0].formula.tree)) == ("Pêche à l’anchois", "r*x*(1 - x/K) - mu*x^2")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode() + b"# \xe9\n",
        codecs.BOM_UTF8 + CLEAN.encode("cp1252"),
        CLEAN.encode("utf-16")[:-1],
        "# Улов".encode("cp1251"),
    ],
    ids=["mixed", "wrong mark", "cut short", "cyrillic"],
)
def test_a_broken_encoding_is_not_guessed(faults, content):
    assert "save it as UTF-8" in str(faults(content)[0])


def test_prose_is_the_same_with_loose_accents_and_no_break_spaces(load):
    assert load(unicodedata.normalize("NFD", CLEAN.replace("e à", "e\u00a0à"))) == load(CLEAN)


def test_greek_keys_and_typeset_signs_need_no_quotes(load):
    model = load('real = ["β₁"]\n[states]\nx\u00a0= "β₁x"\n[parameters]\nβ₁ = −2\n[scenarios.a]\nβ₁ = 3')
    assert (model.parameters[0].name, model.parameters[0].formula.tree.literal) == ("beta1", -2)
    assert list(model.scenarios["a"].values) == ["beta1"]


def test_a_number_keeps_its_digits(load):
    assert load(CLEAN).parameters[0].formula.tree.last_digit == Fraction(1, 100)


@pytest.mark.parametrize("formula", [r"\beta x", r"\frac{r}{K}", r"r - \tau", r"r*\nu", r"\alpha", r"r\,x", r"\rho"])
def test_latex_in_double_quotes_is_named(faults, formula):
    (fault,) = faults(f'{HEAD}y = "{formula}"')
    assert fault.origin.line == 4 and "double quotes" in fault.message and "single quotes" in fault.fix


def test_real_escapes_still_work(load):
    model = load(f'title = "a\\tb\\nnext \\u00e9"\n{HEAD}y = "\\\\beta x"')
    assert (model.title, unparse(model.states[1].formula.tree)) == ("a\tb\nnext é", "beta*x")


@pytest.mark.parametrize("value", ["2,5", "625,570", '"2,5"', '"625,570"', "{ value = 2,5 }", "625 570", "1,234.5"])
def test_a_comma_in_a_number_is_named(faults, value):
    (fault,) = faults(f'[states]\nx = "r*x"\n[parameters]\nr = {value}')
    assert fault.origin.line == 4 and "decimal point" in fault.fix


def test_all_errors_come_at_once_with_their_lines(faults):
    text = r"""titel = "a"
assume = [
  "r > 0",
  "r < Kk",
]
[states]
x = "r*x*(1 - x/K"
y = "\beta*y"
[parameters]
r =
K = 2,5
q = -1/3
beta = "-1/3"
beta = 2
[define]
A = "B"
B = "A"
C = "C + 1"
[[claims]]
ref = "1"
check = "costate(x) == 0"
[[claims]]
ref = "1"
at = "equilibrum"
check = "x == K"
"""
    expected = {
        1: "did you mean title",
        4: "did you mean K",
        7: "never closed",
        8: "single quotes",
        10: "value is missing",
        11: "decimal point",
        12: "in quotes",
        13: "to real",
        14: "twice",
        16: "cycle: A -> B -> A",
        18: "cycle: C -> C",
        21: "needs a [control] section",
        23: "another claim has the ref",
        24: "did you mean equilibrium",
    }
    found = faults(text)
    assert [fault.origin.line for fault in found] == list(expected)
    for fault in found:
        assert expected[fault.origin.line] in str(fault) and fault.fix
        assert f"model.toml:{fault.origin.line}: " in str(fault)


@pytest.mark.parametrize(
    "line", ['check = "x == k2"', r'check = "x == \beta"', "check = x == K", "check =", 'chek = "x == K"', "ref = 5"]
)
def test_one_bad_claim_does_not_stop_the_others(load, line):
    good = '[[claims]]\nref = "{}"\ncheck = "x > 0"\n'
    model = load(f'{HEAD}{good.format("a")}[[claims]]\nref = "b"\n{line}\n{good.format("c")}')
    assert [claim.ref for claim in model.claims] == ["a", "c"]
    assert model.rejected and {fault.origin.line for fault in model.rejected} <= {7, 9}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no states"),
        (f"```toml\n{HEAD}```", "Markdown"),
        (f"format = 2\n{HEAD}", "upgrade"),
        (f'{HEAD}real = ["r"]', "above the first"),
        (f'{HEAD}r = "1"', "already declared"),
        (f'{HEAD}"a b" = "1"', "cannot be a name"),
        (f'{HEAD}y = {{ about = "prey" }}', "rate = "),
        (f'{HEAD}y = "trace()"', "claims only"),
        (f"{HEAD}y = “r*y”", "straight quotes"),
        (f"{HEAD}y = 'F'(x)'", "'''"),
        (f'{HEAD}[define]\nalpha = "1"\n"α" = "2"', "twice"),
        (f"{HEAD}[initial]\nx = -1", "to real"),
        (f'{HEAD}[initial]\nx = "2*x"', "constant"),
        (f"{HEAD}[scenarios.a]\nk = 1", "did you mean K"),
        (f'{HEAD}[scenarios.a]\nr = "K"\nK = "r"', "cycle"),
        (f"{HEAD}[scenarios.default]\nr = 1", "overrides nothing"),
        (f'{HEAD}[harvest]\ncatch = "x"', "effort is missing"),
        (f"{HEAD}[control]\nvariables = {{ u = [0, 1] }}", "maximize and minimize"),
        (f'{HEAD}[control]\nvariables = {{ u = [0, 2,5] }}\nmaximize = "x"', "decimal point"),
        (f'{HEAD}[epidemic]\ninfected = ["z"]', "not a state"),
        (f'{HEAD}[[claims]]\nref = "a"\nat = "msy"\ncheck = "x > 0"', "[harvest]"),
        (f'{HEAD}[[claims]]\nref = "a"\ncheck = "R0() > 1"', "[epidemic]"),
        (f'{HEAD}[[claims]]\nref = "a"\ncheck = "eigenvalue(1) == 1"', "scenario"),
        (f'{HEAD}[[claims]]\nref = "a"\ncheck = "x"', "a relation belongs"),
        (f'{HEAD}[[claims]]\nref = "a"\nsolution = {{ r = "t" }}', "not a state"),
        (b"PK\x03\x04\x00\x00" + bytes(range(40, 120)), "not a text file"),
    ],
)
def test_an_error_names_its_cause(faults, text, words):
    assert any(words in str(fault) for fault in faults(text))


def test_a_path_that_is_no_file_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "missing.toml"):
        with pytest.raises(ModelError, match="cannot be read"):
            read_file(path)


def test_a_correction_inherits_the_other_keys(load):
    claim = '[[claims]]\nref = "a"\nat = "hopf(β)"\npoint = { x = 1 }\ncorrected = { check = "x == K" }'
    corrected = load(HEAD + claim).claims[0].corrected
    assert (str(corrected.at[0]), corrected.point, corrected.check.text) == ("hopf(beta)", (), "x == K")


def test_a_mapping_takes_python_numbers():
    values = {"a": Fraction(1, 4), "b": Decimal("0.25"), "c": 0.25, "d": None}
    model = read_mapping({"states": {"x": "a*b*c*d"}, "parameters": values}, "model")
    assert [item.formula and item.formula.text for item in model.parameters] == ["1/4", "0.25", "0.25", None]
