"""Formulas typed by hand, or copied from a PDF."""

from fractions import Fraction

import pytest

from derive.read.tokens import Scope
from tests.read.reading import read, refusal, scope_with, tree

READINGS = {
    "precedence": [
        ("-x^2 + a/b/c - (a - b)", "-(x^2) + a/b/c - (a - b)"),
        ("a^b^c", "a^(b^c)"),
        ("x**-2*y", "x^(-2)*y"),
        ("a < b <= c or not a != b and x > 0", "a < b and b <= c or not a != b and x > 0"),
        ("iff(a > b, ln(x) < 0)", "iff(a > b, log(x) < 0)"),
    ],
    "juxtaposition": [
        ("2x(1 - x/K)", "2*x*(1 - x/K)"),
        ("q E x", "q*E*x"),
        ("qEx", "q*E*x"),
        ("(a + b)(a - b)[x]{y}", "(a + b)*(a - b)*x*y"),
        ("x^2y", "x^2*y"),
        ("x^a y", "x^a*y"),
        ("2e-3x + 2E3", "2e-3*x + 2E3"),
        ("2E - 3", "2*E - 3"),
        ("beta(x + y)", "beta*(x + y)"),
        ("a*-b", "a*(-b)"),
    ],
    "greek": [
        ("αβx − Δ", "alpha*beta*x - Delta"),
        ("µ + μ + ϵ + ε + ϕ + φ + π", "mu + mu + epsilon + epsilon + phi + phi + pi"),
        ("𝛼𝑥 + 𝐾", "alpha*x + K"),
        ("β1x", "beta1*x"),
    ],
    "scripts": [
        ("β₁x₁ + k₁₂ + Eₘₐₓ + bₓx", "beta1*x1 + k_12 + E_max + b_x*x"),
        ("x² + x⁻¹ + x¹⁰y + xᵅ + xᴷ + x¹ᐟ³", "x^2 + x^(-1) + x^10*y + x^alpha + x^K + x^(1/3)"),
        ("E_{max} x^{2/3}", "E_max*x^(2/3)"),
    ],
    "signs": [
        ("a − b – c", "a - b - c"),
        ("a·b×c ⋅ x ∗ y ÷ K", "a*b*c*x*y/K"),
        ("√x + √(a b) + ∛x + ½x", "x^(1/2) + (a*b)^(1/2) + x^(1/3) + 1/2*x"),
        ("a ≤ b ≠ c ≥ x", "a <= b and b != c and c >= x"),
        ("a\u00a0+\u2009b\u202fx", "a + b*x"),
        ("x = K", "x == K"),
        ("|x - y| |a|", "abs(x - y)*abs(a)"),
        ("x = K.", "x == K"),
        ("x = K ,", "x == K"),
        ("a +\n  b\n  c", "a + b*c"),
    ],
    "stars": [
        ("x^* + x̄ + x^{*} + x̄₁", "star(x) + star(x) + star(x) + star(x1)"),
        ("y^* + qN^*", "y_star + q*N_star"),
        ("x∗ − y∗ + (1 − x∗/K)x∗²", "star(x) - y_star + (1 - star(x)/K)*star(x)^2"),
        ("x^*y", "star(x)*y"),
    ],
    "time": [
        ("x(t) + u(t) + h(t) + x^*(t)", "x + u + h + star(x)"),
        ("x^2(t) + u²(t)", "x^2 + u^2"),
        ("ẋ + x'(t) + ẍ + h'(t)", "dot(x) + dot(x) + dot(x, 2) + dot(h)"),
        ("dx/dt = d²y/dt²", "dot(x) == dot(y, 2)"),
        ("∂h/∂x + dh/dE", "diff(h, x) + diff(h, E)"),
    ],
    "functions": [
        ("F'(x) + F″(K) + F + w(t)", "F'(x) + F''(K) + F(x) + w(t)"),
        ("F^2(x)", "F(x)^2"),
        ("h'(x)", "diff(h, x, 1)"),
        ("G_x_y(x, y)", "diff(diff(G(x, y), x), y)"),
        ("G_x(y, 0)", "subs(subs(diff(G(x, y), x), y, 0), x, y)"),
        ("objective(table1) - R0()", "objective(table1) - R0()"),
    ],
}


@pytest.mark.parametrize(("text", "meaning"), [pair for pairs in READINGS.values() for pair in pairs])
def test_reads_as(text, meaning):
    assert read(text) == read(meaning)


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("r/2q", "(r/2)*q", "r/(2*q)"),
        ("a/b(x + 1)", "(a/b)*(x + 1)", "a/(b*(x + 1))"),
        ("r/qE", "(r/q)*E", "r/(q*E)"),
        ("a/9×10⁻³", "(a/9)*10^(-3)", "a/(9*10^(-3))"),
        ("2E-3", "2e-3", "2*E - 3"),
        ("x^ab", "x^(a)*b", "x^(a*b)"),
        ("x^-r t", "x^(-r)*t", "x^(-r*t)"),
        ("√2x", "2^(1/2)*x", "(2*x)^(1/2)"),
        ("√x²", "(x^(1/2))^2", "(x^2)^(1/2)"),
        ("2⅕", "2 + 1/5", "2*1/5"),
        ("r x* - y", "x^* -", "x*(-"),
        ("x∗y", "x^* *", "x *"),
        ("x(0)", "x*(0)", "x at 0"),
        ("x(T)", "x*(T)", "x at T"),
        ("r x(t - tau)", "x*(t-tau)", "x at t-tau"),
        ("r(t)", "r*(t)", "r at t"),
        ("h(K)", "h*(K)", "subs(h, x, K)"),
        ("h(x^*)", "h*(x^*)", "subs(h, x, x^*)"),
        ("h'(K)", "diff(h, K)", "subs(diff(h, x), x, K)"),
        ("dx/dE", "diff(x, E)", "sensitivity(x, E)"),
        ("x = K (7)", "factor", "number of an equation"),
        ("x > a\ny > b", "two relations", "product"),
    ],
)
def test_both_readings_are_shown(text, first, second):
    message = refusal(text).message
    assert "two readings" in message and first in message and second in message


@pytest.mark.parametrize(
    ("text", "names", "readings"),
    [("abc", ("ab",), "ab*c or a*b*c"), ("βx", ("beta_x",), "beta_x or beta*x"), ("2E1", ("E1",), "2e+1 or 2*E1")],
)
def test_the_declared_names_can_leave_two_readings(text, names, readings):
    assert readings in refusal(text, scope_with(*names)).message


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("r*gorwth", "gorwth", "did you mean growth"),
        ("β₁ + γ", "γ", "gamma is not declared"),
        ("r*(1 - x", "(", "never closed"),
        ("r*(1 - x]", "]", "closes a ("),
        ("x + ", "", "missing after +"),
        ("2,5", ",", "decimal point"),
        ("625,570", ",", "thousands separator"),
        ("625 570", "570", "thousands separator"),
        ("min(x, 2,5)", "min(x, 2,5)", "decimal point"),
        ("e^x", "e", "exp(1)"),
        ("sin x", "sin", "needs brackets"),
        ("1 + x…", "…", "ellipsis"),
        ("0.333...", ".", "cannot stand here"),
        ("a\u00adb", "\u00ad", "soft hyphen"),
        ("а + b", "а", "cyrillic"),
        ("1 - x*/K", "x*", "x^*"),
        ("5%", "%", "0.05"),
        ("F(x, y)", "F(x, y)", "declared as F(x)"),
        ("G_x(y, x)", "G_x(y, x)", "each other"),
        ("costate(r)", "r", "needs a state"),
        ("objective(tabel1)", "tabel1", "did you mean table1"),
        ("__import__('os')", "_", "no meaning"),
    ],
)
def test_an_error_points_at_its_cause(text, marked, words):
    fault = refusal(text)
    assert text[fault.start : fault.end] == marked
    assert words in str(fault) and fault.fix


def test_an_abbreviation_may_show_its_argument_where_there_is_one_state():
    assert read("h(x) - x", Scope({"x": "state", "h": "definition"})) == "h - x"
    assert "two readings" in refusal("h(x)").message


def test_a_declared_name_hides_a_built_in_one():
    scope = scope_with("trace", "pi", "R0")
    assert read("trace(x + pi) + R0 + R0()", scope) == "trace*(x + pi) + R0 + R0()"
    assert tree("pi", scope).kind == "name"


@pytest.mark.parametrize("text", ["9×10⁻³", "9·10^-3", r"9 \times 10^{-3}", "9e-3"])
def test_scientific_notation_is_a_printed_number(text):
    assert (tree(text).literal, tree(text).last_digit) == (Fraction(9, 1000), Fraction(1, 1000))


@pytest.mark.parametrize("text", ["9*10^-3", "5."])
def test_a_formula_or_a_full_stop_makes_no_printed_number(text):
    assert tree(text).last_digit is None
