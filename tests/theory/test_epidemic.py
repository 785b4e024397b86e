from random import Random

import numpy as np
import pytest
import sympy as sp

from derive.algebra.evaluate.balls import Evaluator, as_float
from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.expr.traversal import substitute
from derive.model.faults import ModelError
from derive.theory.epidemic import next_generation
from tests.invented import invent


def epidemic(new, infected=(), free="", **rest):
    gains = ", ".join(f'{name} = "{gain}"' for name, gain in new.items())
    tables = f"[epidemic]\ninfected = {list(infected or new)}\nnew_infections = {{ {gains} }}\n"
    return invent(tables=tables + (f"disease_free = {{ {free} }}" if free else ""), **rest)


def simple(incidence="b*S*I", births="L - m*S", losses="g*I", **rest):
    return epidemic({"I": incidence}, S=f"{births} - {incidence}", I=f"{incidence} - ({losses})", **rest)


BITES = {"I": "b*S*V/(S + I)", "V": "c*U*I/(S + I)"}
MIXING = {f"I{i}": f"(1 - I{i})*({' + '.join(f'b{i}{j}*I{j}' for j in range(3))})" for i in range(3)}
FORCE = "S*(b1*I1 + b2*I2 + b3*I3)"
KNOWN = {
    "vector and host": (
        lambda: epidemic(
            BITES,
            S=f"L - m*S - {BITES['I']}",
            I=f"{BITES['I']} - g*I",
            U=f"r*U*(1 - U/K) - {BITES['V']}",
            V=f"{BITES['V']} - n*V",
        ),
        "sqrt(b*c*K*m/(L*g*n))",
    ),
    "two strains": (
        lambda: epidemic(
            {"I": "a*S*I", "J": "b*S*J"}, S="1 - S - a*S*I - b*S*J", I="a*S*I - g*I + I*J", J="b*S*J - h*J - I*J"
        ),
        "Max(a/g, b/h)",
    ),
    "stages": (
        lambda: epidemic(
            {"I1": FORCE}, ["I1", "I2", "I3"], S=f"1 - S - {FORCE}", I1=f"{FORCE} - (g + m)*I1",
            I2="g*I1 - (g + m)*I2", I3="g*I2 - m*I3",
        ),
        "b1/(g + m) + b2*g/(g + m)**2 + b3*g**2/(m*(g + m)**2)",
    ),
    "leaky vaccine": (
        lambda: epidemic(
            {"I": "b*(S + k*V)*I"}, S="m - b*S*I - (m + f)*S", V="f*S - k*b*V*I - m*V", I="b*(S + k*V)*I - g*I"
        ),
        "b*(m + k*f)/(g*(m + f))",
    ),
    "assumed total": (lambda: simple("b*S*I/N", "g*I", assume=["S + I == N"]), "b/g"),
    "given total": (lambda: simple(births="g*I", free='S = "b"'), "b**2/g"),
    "logistic hosts": (lambda: simple("b*S*I/(S + I)", "r*S*(1 - S/K)"), "b/g"),
    "Gompertz hosts": (lambda: simple(births="r*S*log(K/S)"), "b*K/g"),
    "limited treatment": (lambda: simple("b*S*I/(1 + I)", losses="g*I + min(r*I, k)"), "b*L/(m*(g + r))"),
    "quadratic hosts": (lambda: simple(births="L + S - S^2"), "b*(1 + sqrt(1 + 4*L))/(2*g)"),
    "three groups": (lambda: epidemic(MIXING, **{x: f"{gain} - 8*{x}" for x, gain in MIXING.items()}), None),
}  # fmt: skip


@pytest.mark.parametrize("name", KNOWN)
def test_r0_is_the_known_formula_and_the_threshold_of_invasion(name):
    make, printed = KNOWN[name]
    model, random = make(), Random(2)
    found = next_generation(model)
    slopes = sp.Matrix([model.rate(x) for x in found.infected]).jacobian(found.infected)
    for _ in range(8):
        values = {p: sp.Rational(round(100 * 10 ** random.uniform(-1, 1)), 101) for p in model.parameters}
        point = Point(Region(tuple(values.items())), {})
        number = as_float(point.value(found.number))
        assert all(point.satisfies(condition) for condition in found.conditions)
        if printed:
            assert number == pytest.approx(float(sp.parse_expr(printed, dict(model.symbols)).subs(values)))
        state = {x: substitute(value, values) for x, value in found.disease_free.items()}
        assert all(as_float(Evaluator({}, values | state)(rate)) == 0 for rate in model.rates)
        growth = np.linalg.eigvals(np.array(slopes.subs(values).subs(state), dtype=float)).real.max()
        assert (growth > 0) == (number > 1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"births": "0", "R": "g*I"}, "not unique"),
        ({"births": "0", "R": "g*I", "free": "S = 1"}, "not unique"),
        ({"births": "S*(1 - S/K)*(S/M - 1)"}, "not unique"),
        ({"births": "S*(1 - S/K - P)", "P": "P*(S - d)"}, "not unique"),
        ({"births": "exp(-S) - m*S"}, "no closed form"),
        ({"free": "S = 0"}, "rate of S is not 0"),
        ({"losses": "g*I - a"}, "rate of I is not 0"),
        ({"losses": "I^2"}, "never left"),
        ({"losses": "-I"}, "negative entry"),
        ({"incidence": "b*S*I^p"}, "no derivative"),
        ({"incidence": "(2 + sin(t))*S*I"}, "depend on time"),
    ],
)
def test_what_has_no_r0_is_refused(changes, words):
    with pytest.raises(ModelError, match=words):
        next_generation(simple(**changes))


def test_a_given_state_that_is_at_rest_only_sometimes_says_when():
    model = simple("b*S*I/N", free='S = "N"')
    (condition,) = next_generation(model).conditions
    births, deaths, total = (model.symbols[name] for name in "LmN")
    assert condition.sign == "==" and condition.gap.subs(births, deaths * total).doit() == 0
