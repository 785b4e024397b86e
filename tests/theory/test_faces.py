from random import Random

import numpy as np
import pytest
import sympy as sp

from derive.algebra.evaluate.balls import as_float
from derive.algebra.exact.region import Region
from derive.algebra.expr.logic import map_sides
from derive.algebra.expr.traversal import resolve, size, substitute
from derive.algebra.roots.real_roots import real_roots
from derive.model.faults import ModelError
from derive.numeric.equilibria import equilibria
from derive.theory.conservation import level_set
from derive.theory.faces import faces
from derive.theory.linearisation import face_jacobian
from derive.theory.setting import Setting
from tests.invented import food_chain, invent
from tests.support import system

DUBEY = system("dubey2014")
MODELS = {
    "depensation": {"x": "r*x*(1 - x/K)*(x/M - 1) - q*x"},
    "square root": {"x": "a*sqrt(x) - b*x - h"},
    "quota with a cap": {"x": "r*x*(1 - x/K) - min(h, q*x)"},
    "herd": {"x": "r*x*(1 - x/K) - a*sqrt(x)*y", "y": "c*sqrt(x)*y - d*y"},
    "toggle": {"u": "a/(1 + v^2) - u", "v": "b/(1 + u^2) - v"},
    "closed SIRS": {"S": "w*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - w*R"},
    "enzyme": {"S": "k2*C - k1*S*E", "E": "(k2 + k3)*C - k1*S*E", "C": "k1*S*E - (k2 + k3)*C", "P": "k3*C"},
    "chemostat": {
        "S": "D*(S0 - S) - m1*S*x/(a1 + S) - m2*S*y/(a2 + S)",
        "x": "x*(m1*S/(a1 + S) - D)",
        "y": "y*(m2*S/(a2 + S) - D)",
    },
    "competition": {"x": "x*(r - a*x - b*y)", "y": "y*(s - c*x - d*y)"},
    "three levels": food_chain(3),
    "seven levels": food_chain(7),
}


def formula(model, text):
    return sp.parse_expr(text.replace("^", "**"), dict(model.symbols))


def predicted(model, values):
    """What the formulas say at these values: each point, its eigenvalues, and whether it is stable if they say."""
    for one in faces(model).equilibria:
        family = one.solution
        region = Region(tuple({**values, **family.values}.items()), family.equations).where(*family.conditions)
        for point in real_roots(region, family.roots).points:
            stable = {"stable": True, "unstable": False}.get(one.verdict)
            if one.verdict == "conditional" and all(block.conditions is not None for block in one.blocks):
                tests = [(c, resolve(block.names)) for block in one.blocks for c in block.conditions]
                stable = all(point.satisfies(map_sides(c, lambda e, n=n: substitute(e, n))) for c, n in tests)
            blocks = [[[as_float(point.value(entry)) for entry in row] for row in block.rows] for block in one.blocks]
            spectrum = [z for block in blocks for z in np.linalg.eigvals(block)]
            yield [as_float(point.value(state)) for state in model.states], spectrum, stable


@pytest.mark.parametrize("name", ["dubey2014", "lorenz", "seirs", "harvested_prey", *MODELS])
def test_the_formulas_agree_with_the_numbers(name):
    model = invent(**MODELS[name]) if name in MODELS else DUBEY if name == "dubey2014" else system(name)
    random, seen = Random(1), 0
    for _ in range(4):
        values = {p: sp.Rational(round(1009 * 10 ** random.uniform(-1, 1)), 1009) for p in model.parameters}
        values |= {p: value / 30 for p, value in values.items() if p.name[0] in "dh" or p.name == "tau"}
        start = {state: sp.Rational(random.randint(1, 200), 53) for state in model.states}
        totals = {total: law.subs(start) for total, law in faces(model).totals.items()}
        found = sorted(equilibria(Setting(model, overrides=values | start)), key=lambda p: list(p.state.values()))
        said = sorted(predicted(model, values | totals), key=lambda item: item[0])
        for point, (state, spectrum, stable) in zip(found, said, strict=True):
            np.testing.assert_allclose(state, list(point.state.values()), rtol=1e-10)
            np.testing.assert_allclose(sorted(np.real(spectrum)), sorted(np.real(point.eigenvalues)), 1e-5, 1e-8)
            assert stable in (None, point.stable)
        seen += len(found)
    assert seen >= 4


def test_dubey_has_its_cubic_quadratic_and_quartic():
    found = faces(DUBEY).equilibria
    assert ["".join(map(str, one.zero)) for one in found] == ["BNE", "NE", "BE", "E", "N", ""]
    assert [one.verdict[0] for one in found] == list("uuccuc")
    cubic, quadratic, quartic = found[3:]
    printed = "alpha2*beta2*L*K, (alpha2*beta1 + alpha1*beta2)*L*K, r*s + alpha1*beta1*L*K + s*alpha2*L*K"
    printed = formula(DUBEY, printed + ", (alpha1*L - r)*s*K")
    in_cubic, in_quartic = (sp.Poly(*one.solution.equations, *one.solution.roots) for one in (cubic, quartic))
    assert [sp.expand(a - b) for a, b in zip(in_cubic.all_coeffs(), printed, strict=True)] == [0] * 4
    assert [c.gap.doit() for c in cubic.solution.conditions] == [formula(DUBEY, "r - alpha1*L")]
    assert (cubic.most, quartic.most, in_quartic.degree()) == (1, 1, 4) and not quadratic.solution.roots


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        (
            "peng2008",
            "[b*q*E*x/D^2 - r, -b*q*x^2/D^2, a*alpha*beta*(p - tau)*q*E^2/D^2, -a*alpha*beta*(p - tau)*q*E*x/D^2]",
        ),
        (
            "dubey2014",
            "[-r*B/K - alpha2*N*B + q*n*E*B/D^2, -alpha1*B - alpha2*B^2, -q*B*(1 + n*B)/D^2,"
            "beta1*N + 2*beta2*N*B, -s*N/L, 0,"
            "alpha0*q*(p - tau)*E*(1 + m*E)/D^2, 0, -alpha0*q*m*(p - tau)*B*E/D^2]",
        ),
    ],
)
def test_the_jacobian_is_no_longer_than_the_printed_one(name, printed):
    model = system(name)
    entries = sp.parse_expr(printed.replace("^", "**"), {**model.symbols, "D": model.definitions["D"]})
    for own, theirs in zip(sp.flatten(face_jacobian(level_set(model), ())), map(sp.S, entries), strict=True):
        assert sp.cancel(own - theirs) == 0 and size(own) <= size(theirs)


def test_peng_effort_is_linear_in_the_stock():
    model = system("peng2008")
    found = faces(model)
    x, effort = model.states
    assert found.undefined == ((x,),) and not sp.cancel(found.equilibria[1].solution.values[effort] / x).has(x, sp.log)


def test_the_branches_of_a_quadratic_are_told_apart():
    assert [one.verdict for one in faces(invent(**MODELS["depensation"])).equilibria] == [
        "stable",
        "stable",
        "unstable",
    ]


def test_a_long_chain_has_one_face_for_each_level():
    found = faces(invent(**food_chain(14)))
    assert [len(one.zero) for one in found.equilibria] == list(range(14, -1, -1)) and not found.left_out
    interior = found.equilibria[-1].solution
    assert len(interior.roots) == len(interior.equations) == 1 and max(map(size, interior.values.values())) < 60


def test_faces_that_are_left_out_are_named():
    model = invent(**{f"x{i}": f"x{i}*(1 - x{i})" for i in range(8)})
    found = faces(model)
    listed = {one.zero for one in found.equilibria}
    assert {(), model.states} <= listed and len(listed) < 256
    for bits in range(256):
        zero = tuple(state for at, state in enumerate(model.states) if bits >> at & 1)
        assert zero in listed or any(set(face) <= set(zero) for face in found.left_out)


def test_what_cannot_be_solved_is_kept_as_an_equation():
    model = system('functions = ["F(x)"]\nparameters = ["q"]\n[states]\nx = "F(x) - q*x"')
    origin, other = (one.solution for one in faces(model).equilibria)
    assert [c.sign for c in origin.conditions] == ["=="] and len(other.roots) == len(other.equations) == 1


@pytest.mark.parametrize(
    "rates", [{"x": "min(x, y) - 0.6*x", "y": "0.4*x - y"}, {"x": "x^n - x"}, {"x": "x*(a - b*y)", "y": "y*(x - d)"}]
)
def test_no_verdict_where_linearisation_has_none(rates):
    assert "undecided" in [one.verdict for one in faces(invent(**rates)).equilibria]


def test_an_assumption_can_settle_a_power_at_zero():
    assert faces(invent(assume=["n > 1"], x="x^n - x")).equilibria[0].verdict == "stable"


def test_a_continuum_has_free_roots():
    interior = faces(invent(S="-b*S*I", I="b*S*I - g*I", R="g*I")).equilibria[-1].solution
    assert len(interior.roots) == 1 and not interior.equations


def test_new_names_avoid_those_of_the_model():
    model = invent(x="A1*y - T*x", y="T*x - A1*y + J_11*(z - y)", z="J_11*(y - z) + w - z", w="z - w")
    found = faces(model)
    made = {symbol.name for symbol in (*found.totals, *found.equilibria[0].blocks[0].names)}
    assert len(made) > 8 and made.isdisjoint({"A1", "T", "J11"})


def test_time_is_refused():
    with pytest.raises(ModelError, match="depend on time"):
        faces(invent(x="sin(t) - x"))
