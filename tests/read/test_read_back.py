"""Every formula that we print, in LaTeX or in plain text, reads back to the same expression."""

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from derive.algebra.expr.functions import Unspecified
from derive.algebra.expr.printing import plain
from derive.emit.latex import latex
from derive.model.faults import ModelError
from derive.model.syntax import unparse
from derive.model.vocabulary import FUNCTIONS
from derive.read.formula import read_formula
from derive.read.schema import scope_of
from tests.support import CASES, PAPERS, system

AWKWARD = system(r"""
functions = ["F(x)", "G(x, y1)", "w(t)"]
real = ["s"]
[states]
x = "1"
y1 = "1"
prey = "1"
[parameters]
d = {}
e = {}
s = {}
E = {}
b_x = {}
E_max = {}
beta1 = {}
lambda = {}
varphi = {}
N_star = {}
x_bar = {}
k_1_2 = {}
xy = {}
cost = { latex = 'c_{\mathrm{unit}}' }
level = { latex = 'L^*' }
""")
USUAL = system('parameters = ["r", "K", "tau", "s"]\nreal = ["s"]\n[states]\nx = "1"\ny1 = "1"')
FORMS = """
({}+{}) ({}-{}) {}*{} {}/({}) ({})^({}) min({},{}) max({},{}) (-{}) ({})^2 ({})^-3 ({})^(2/3) ({})^(-1/2) sqrt({})
({})^(1/3) exp({}) exp(-{}) log({}) abs({}) sin({}) cos({}) tan({}) sinh({}) cosh({}) tanh({}) diff({},x)
"""
APPLIED = ["F({})", "F''({})", "G({},{})", "w'(t)*{}", "subs(diff(G(x,y1),x),x,{})", "diff(diff(G(x,y1),x,2),y1)*{}"]
# A report gives the other words letters of its own, which the model does not declare.
NOTATED = {*FUNCTIONS, "dot", "diff", "limit", "subs", "star", "costate", "stable", "R0"}
NUMBERS = ["1", "2", "(1/2)", "(7/3)", "1.5e-7", "25000000", "0.125", "t", "pi"]


def formulas(model, forms):
    def grown(inner):
        return st.tuples(st.sampled_from(forms), inner, inner).map(lambda parts: parts[0].format(*parts[1:]))

    return st.recursive(st.sampled_from([*model.symbols, *NUMBERS]), grown, max_leaves=7)


def lowered(text, model):
    return model.expr(read_formula(text, scope_of(model.declaration)))


def sampled(expr):
    """A number for the expression, with a different smooth function for each derivative of an unspecified one."""

    def stand_in(call):
        weights = [sum(map(ord, call.label)), *call.orders]
        return 2 + sp.sin(sum(n * (2 + sp.sqrt(k + 2)) for k, n in enumerate([*weights, *call.args])))

    point = {s: sp.Rational(13 + sum(map(ord, s.name)) % 89, 37) for s in expr.free_symbols}
    expr = expr.replace(lambda e: isinstance(e, Unspecified), stand_in)
    return expr.xreplace({s: value.evalf(30) for s, value in point.items()}).evalf(20)


def assert_same(found, expected, text):
    if found != expected:
        wanted = sampled(expected)
        assert not wanted.is_finite or abs(sampled(found) - wanted) <= 1e-12 * (1e-9 + abs(wanted)), text


@pytest.mark.parametrize(
    ("model", "forms"), [(AWKWARD, FORMS.split() + APPLIED), (USUAL, FORMS.split())], ids=["awkward", "usual"]
)
@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_expression_reads_back(model, forms, data):
    try:
        expr = lowered(data.draw(formulas(model, forms)), model)
    except ModelError:
        assume(False)
    for text in (f"${latex(expr, model)}$", plain(expr)):
        assert_same(lowered(text, model), expr, text)


def meaning(node):
    """The tree in SymPy, with every word left unworked."""
    args = [meaning(argument) for argument in node.args]
    operations = {"sum": sp.Add, "product": sp.Mul, "power": sp.Pow, "neg": lambda a: -a, "inv": lambda a: 1 / a}
    if node.kind == "number":
        return sp.Rational(node.literal)
    if node.kind in operations:
        return operations[node.kind](*args)
    known = {"exp": sp.exp, "sqrt": sp.sqrt}
    if (node.kind, node.text) == ("constant", "e"):
        return sp.E
    name = node.text or node.kind
    return known.get(name, sp.Function(name))(*args) if args else sp.Symbol(name, positive=True)


@pytest.mark.parametrize("path", [*CASES, *PAPERS], ids=lambda path: path.stem)
def test_the_rates_and_their_derivatives_read_back(path):
    model = system(path)
    for expr in (*model.rates, *(rate.diff(model.states[0]) for rate in model.rates[:2])):
        for text in (f"${latex(expr, model)}$", plain(expr)):
            assert_same(lowered(text, model), expr, text)


@pytest.mark.parametrize("path", [*CASES, *PAPERS], ids=lambda path: path.stem)
def test_claims_read_back(path):
    model = system(path)
    for claim in model.declaration.claims:
        scope = scope_of(model.declaration).with_symbols(claim.symbols)
        for formula in filter(None, (claim.check, *claim.given, *(value for _, value in claim.point))):
            if any(node.kind == "call" and node.text not in NOTATED for node in formula.tree.walk()):
                continue
            for text in (f"${latex(formula, model)}$", unparse(formula.tree)):
                found, expected = meaning(read_formula(text, scope, logical=None).tree), meaning(formula.tree)
                assert found == expected or sp.expand_mul(found) == sp.expand_mul(expected), text
