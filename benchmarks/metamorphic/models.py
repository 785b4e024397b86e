"""Small random models. Any dynamics can take any section, so that every word can meet every place."""

import re
from dataclasses import dataclass, field

NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*")
EFFORT = "E"
_VALUES = {
    **{"r": ("1", "2", "3/2"), "K": ("4", "5", "10"), "m": ("1/2", "1/4"), "n": ("1/2", "2", "3"), "N": ("5", "10")},
    **{"a": ("1", "2", "1/2"), "b": ("1", "2", "3"), "g": ("1/2", "1/3"), "p": ("2", "3"), "c": ("1/2", "1")},
    **{"h": ("1", "1/2"), "delta": ("1/10", "1/5"), EFFORT: ("1/5", "1/4")},
}


@dataclass(frozen=True)
class Dynamics:
    """`bifurcations` names a parameter for each kind that occurs. `special` values change the model's structure."""

    rates: dict[str, str]
    bifurcations: dict[str, str] = field(default_factory=dict)
    special: tuple[tuple[str, str], ...] = ()
    infections: dict[str, str] = field(default_factory=dict)
    disease_free: dict[str, str] = field(default_factory=dict)
    real: tuple[str, ...] = ()
    assume: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    solution: dict[str, str] = field(default_factory=dict)


_LOGISTIC, _NO_LIMIT = "r*x*(1 - x/K)", ("K", "oo")
_SIS = {"S": "g*I - b*S*I", "I": "b*S*I - g*I"}
_MASS_ACTION, _PREDATION = {"I": "b*S*I"}, {"y": "a*x*y"}

STOCKS = (
    Dynamics({"x": _LOGISTIC}, {"branch": "r"}, (_NO_LIMIT,), solution={"x": "K/(1 + C*exp(-r*t))"}),
    Dynamics(
        {"x": f"{_LOGISTIC} - m*x"}, {"branch": "m"}, (_NO_LIMIT, ("m", "r"), ("m", "0")), infections={"x": "r*x"}
    ),
    Dynamics({"x": "a - m*x"}, special=(("m", "0"), ("a", "0")), solution={"x": "a/m + C*exp(-m*t)"}),
    Dynamics({"x": "r*sqrt(x) - m*x"}, special=(("m", "0"),)),
)
POPULATIONS = (
    Dynamics({"x": f"{_LOGISTIC} - m"}, {"fold": "m"}, (_NO_LIMIT, ("m", "0"), ("m", "r*K/4"))),
    Dynamics({"x": "r*x^2*(1 - x/K) - m*x"}, {"fold": "m"}, (_NO_LIMIT, ("m", "0"))),
    Dynamics({"x": "r*x*log(K/x)"}, solution={"x": "K*exp(C*exp(-r*t))"}),
    Dynamics({"x": "a - b*x^2"}, {"fold": "a"}, (("b", "0"), ("a", "0")), real=("x", "a")),
    Dynamics({"x": "a*x - b*x^3"}, {"branch": "a"}, (("b", "0"), ("a", "0")), real=("x", "a")),
    Dynamics({"x": "(x - a)*(b - x)"}, {"branch": "a"}, (("a", "b"), ("a", "0"))),
    Dynamics({"x": "a*exp(-r*t) - m*x"}, special=(("r", "0"), ("m", "r")), solution={"x": "a*exp(-r*t)/(m - r)"}),
    # Symbolic powers, kinks and unspecified functions.
    Dynamics({"x": "r*x^n - m*x"}, special=(("n", "1"), ("n", "0"), ("n", "2"), ("m", "r"))),
    Dynamics({"x": "r*x*(1 - (x/K)^n)"}, special=(("n", "1"), ("n", "0"))),
    Dynamics({"x": "r*min(x, K) - m*x"}, special=(("m", "r"), ("m", "0"))),
    Dynamics({"x": "a - m*abs(x - b)"}, special=(("a", "0"), ("b", "0"), ("a", "m*b"))),
    Dynamics({"x": "a - m*x - r*max(x - b, 0)"}, special=(("a", "m*b"), ("m", "0"), ("b", "0"))),
    Dynamics(
        {"x": "F(x) - m*x"}, {"branch": "m"}, (("m", "0"),), assume=("F''(x) < 0", "F(0) == 0"), functions=("F(x)",)
    ),
    Dynamics({"x": "F(x) - m"}, {"fold": "m"}, (("m", "0"),), assume=("F''(x) < 0",), functions=("F(x)",)),
)
COMMUNITIES = (
    Dynamics(
        {"x": f"{_LOGISTIC} - a*x*y", "y": "a*x*y - m*y"},
        {"branch": "m"},
        (_NO_LIMIT, ("m", "0"), ("m", "a*K")),
        _PREDATION,
        {"x": "K"},
    ),
    Dynamics(
        {"x": "x*(1 - x - a*y)", "y": "r*y*(1 - y - b*x)"}, {"branch": "a"}, (("a", "1/b"), ("a", "1"), ("b", "a"))
    ),
    Dynamics({"x": "b*y - a*x", "y": "g*x - b*y"}, {"branch": "a"}, (("a", "g"), ("g", "0"))),
    Dynamics({"x": "b - m*x", "y": "x - a*y"}, special=(("a", "0"), ("m", "0"), ("a", "m")), real=("x", "y")),
    Dynamics({"x": "y - (a + b)*x", "y": "x - y"}, special=(("a", "1 - b"),)),
)
OSCILLATORS = (
    Dynamics({"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}, {"hopf": "b"}, (("b", "1 + a^2"), ("a", "1"))),
    Dynamics(
        {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - m*y"},
        {"hopf": "K", "branch": "m"},
        (_NO_LIMIT, ("m", "1/2")),
        {"y": "x*y/(1 + x)"},
        {"x": "K"},
    ),
    Dynamics(
        {"x": "m*x - b*y - a*x*(x^2 + y^2)", "y": "b*x + m*y - a*y*(x^2 + y^2)"},
        {"hopf": "m"},
        (("a", "0"), ("b", "0"), ("m", "0")),
        real=("x", "y", "m", "a"),
    ),
    Dynamics({"x": "y", "y": "(m - a*x^2)*y - b*x"}, {"hopf": "m"}, (("a", "0"), ("b", "0")), real=("x", "y", "m")),
)
EPIDEMICS = (
    Dynamics(_SIS, {"branch": "b"}, (("g", "0"), ("g", "b")), _MASS_ACTION, {"S": "N"}, assume=("S + I == N",)),
    Dynamics(_SIS, {"branch": "b"}, (("g", "0"), ("g", "b")), _MASS_ACTION, {"S": "1"}),
    Dynamics(
        {"S": "a - b*S*I - m*S", "I": "b*S*I - (g + m)*I"}, {"branch": "b"}, (("g", "0"), ("a", "m")), _MASS_ACTION
    ),
    Dynamics(
        {"S": "a*(S + I) - m*S - b*S*I + g*I", "I": "b*S*I - (g + m)*I"},
        special=(("a", "m"), ("g", "0")),
        infections=_MASS_ACTION,
        disease_free={"S": "1"},
    ),
    Dynamics(
        {"S": "a*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - a*R"},
        {"branch": "b"},
        (("a", "0"), ("a", "g")),
        _MASS_ACTION,
        {"S": "N", "R": "0"},
        assume=("S + I + R == N",),
    ),
    Dynamics(
        {"I": "b*I*(1 - I) - g*I - a*I/(1 + 4*I)"}, {"fold": "b", "branch": "b"}, (("a", "0"),), {"I": "b*I*(1 - I)"}
    ),
)
_ALL = (*STOCKS, *POPULATIONS, *COMMUNITIES, *OSCILLATORS, *EPIDEMICS)

_LINEAR = (("maximize", "(p*X - c)*E"), ("maximize", "p*E*X"), ("maximize", "p*X + c*E"))
_LINEAR += (("minimize", "(Y - p)^2"), ("minimize", "(Y - p)^2 + c*X^2"))
_NONLINEAR = (
    ("maximize", "p*E*X - h*E^2"),
    ("maximize", "(p*X - c)*E - h*E^2"),
    ("minimize", "X^2 + h*E^2"),
    ("maximize", "log(E*X)"),
)


def random_model(random, sections, places, is_solved):
    """A model file as a table, and its dynamics. `is_solved` asks for a control problem that is quick in numbers."""
    pool = STOCKS if is_solved else _ALL
    wishes = [(lambda d, kind=kind: kind in d.bifurcations) for kind in places if kind in ("hopf", "fold", "branch")]
    wishes += [lambda d: d.infections] * ("epidemic" in sections)
    wishes += [lambda d: len(d.rates) == 1] * ("control" in sections and random.random() < 0.7)
    for wish in wishes:
        pool = [dynamics for dynamics in pool if wish(dynamics)] or pool
    dynamics = random.choice(pool)
    rates = dict(dynamics.rates)
    model = {"real": list(dynamics.real), "assume": list(dynamics.assume), "functions": list(dynamics.functions)}
    model["states"] = rates
    stock = "I" if "I" in rates else "x"
    if {"harvest", "control"} & sections:
        catch = random.choice([f"E*{stock}"] * 4 + ["E"] * (not dynamics.infections and not is_solved))
        rates[stock] += f" - {catch}"
        if "S" in rates:  # treatment, which keeps the total
            rates["S"] += f" + {catch}"
    if "harvest" in sections:
        rent = f"p*{catch} - {random.choice(['c*E', 'c*E', 'c*E^2'])}"
        model["harvest"] = {"effort": EFFORT, "catch": catch, "rent": rent}
    if "control" in sections:
        model["control"] = _control(random, stock, random.choice(list(rates)), places, is_solved)
        if not is_solved and not dynamics.infections and random.random() < 0.2:
            _add_stocking(model, stock)
    if "epidemic" in sections:
        infections = dynamics.infections or {stock: "0"}
        model["epidemic"] = {"infected": list(infections), "new_infections": infections}
        model["epidemic"] |= {"disease_free": dynamics.disease_free} if dynamics.disease_free else {}
    used = set(NAME.findall(repr(model))) - ({EFFORT} if "control" in sections else set())
    model["parameters"] = {name: random.choice(values) for name, values in _VALUES.items() if name in used}
    model["initial"] = {state: random.choice(["1", "2", "1/2"]) for state in rates}
    if "N" in used:
        model["initial"]["S"] = " - ".join(["N", *(model["initial"][state] for state in rates if state != "S")])
    return model, dynamics


def _control(random, stock, target, places, is_solved):
    payoffs = _LINEAR if "singular" in places else _NONLINEAR if "interior-control" in places else _LINEAR + _NONLINEAR
    sense, payoff = random.choice(payoffs)
    control = {
        "variables": {EFFORT: [0, random.choice([2, 3])]},
        sense: payoff.replace("X", stock).replace("Y", target),
    }
    control["hamiltonian"] = random.choice(["present", "current"])
    control |= {"discount": "delta"} if random.random() < 0.7 else {}
    if not is_solved and random.random() < 0.1:
        return control | {"horizon": "free"}
    return control | ({"horizon": random.choice([2, 3])} if is_solved or random.random() < 0.3 else {})


def _add_stocking(model, stock):
    """A second control, which has a quadratic cost."""
    control = model["control"]
    model["states"][stock] += " + w"
    control["variables"]["w"] = [0, "oo"]
    sense, sign = ("maximize", "-") if "maximize" in control else ("minimize", "+")
    control[sense] += f" {sign} w^2"
