"""Random formulas, models and claims, each with something known about its truth. All of it is text."""

import json
import re
from dataclasses import dataclass
from random import Random

from mpmath import mp

from tests.support import declaration
from tests.verify.oracle import Undefined
from tests.verify.recheck import Witness

POSITIVE, REAL = ("x", "a", "b"), ("y", "c")
NAMES = (*POSITIVE, *REAL)
_RATIONAL = ["U + V", "U - V", "U*V", "U + V", "U - V", "U*V", "U/V", "U^2"]
_ALGEBRAIC = ["sqrt(U)", "U^(1/3)", "U^(2/3)", "abs(U)", "min(U, V)", "max(U, V)", "U^(3/2)", "U^(-1)"]
_TRANSCENDENTAL = ["exp(N)", "exp(N*M)", "exp(N - M)", "log(U)", "P^a", "P^(1 - c)", "sin(N)", "cos(N + M)", "tanh(N)"]
FAMILIES = {
    "rational": _RATIONAL,
    "algebraic": _RATIONAL + _ALGEBRAIC,
    "transcendental": 2 * _RATIONAL + _ALGEBRAIC[:4] + _TRANSCENDENTAL,
}

# The two sides are equal wherever both are real.
IDENTITIES = [
    ("(U + V)^2", "U^2 + 2*U*V + V^2"),
    ("U*(V + W)", "W*U + U*V"),
    ("(U^2 - V^2)/(U - V)", "U + V"),
    ("1/U + 1/V", "(U + V)/(U*V)"),
    ("sqrt(U^2)", "abs(U)"),
    ("sqrt(U^2 - 2*U*V + V^2)", "max(U, V) - min(U, V)"),
    ("sqrt(U*V)", "sqrt(abs(U))*sqrt(abs(V))"),
    ("(U^3)^(1/3)", "U"),
    ("(U*V)^(1/3)", "U^(1/3)*V^(1/3)"),
    ("U^(2/3)", "abs(U)^(2/3)"),
    ("1/(sqrt(U^2 + 1) + U)", "sqrt(U^2 + 1) - U"),
    ("abs(U*V)", "abs(U)*abs(V)"),
    ("max(U, V)", "(U + V + abs(U - V))/2"),
    ("log(U*V)", "log(abs(U)) + log(abs(V))"),
    ("log(U^2)", "2*log(abs(U))"),
    ("exp(N + log(U))", "U*exp(N/2)^2"),
    ("exp(N/(1 + P))*exp(N*P/(1 + P))", "exp(N)"),
    ("log(exp(N) + exp(M))", "N + log(1 + exp(M - N))"),
    ("(P*Q)^N", "P^N*exp(N*log(Q))"),
    ("(P^(1/(1 + Q)))^Q", "P/P^(1/(1 + Q))"),
    ("sin(N + M)", "sin(N)*cos(M) + cos(N)*sin(M)"),
    ("cos(2*N)", "1 - 2*sin(N)^2"),
    ("tanh(N)", "1 - 2/(exp(2*N) + 1)"),
    ("diff(U*V, x)", "diff(U, x)*V + U*diff(V, x)"),
    ("dot(U)", "diff(U, x)*dot(x) + diff(U, y)*dot(y)"),
]
# These hold for some signs, or nearly.
FALLACIES = [
    ("sqrt(U^2)", "U"),
    ("sqrt(U^2*V)", "U*sqrt(V)"),
    ("sqrt(U/V)", "sqrt(U*V)/V"),
    ("(U^(2/3))^(3/2)", "U"),
    ("(U^2)^(1/6)", "U^(1/3)"),
    ("(U^4)^(1/2 - 1/4)", "U"),
    ("abs(U + V)", "abs(U) + abs(V)"),
    ("max(U*W, V*W)", "W*max(U, V)"),
    ("exp(log(U^2)/2)", "U"),
    ("(U^2)^a", "U*(U^2)^(a - 1/2)"),
    ("sqrt(1 - sin(N)^2)", "cos(N)"),
    ("min(U, 10^9)", "U"),
    ("U + 10^-40*V", "U"),
    ("log(P + 10^-30)", "log(P)"),
]

_LINEARISED = ["det()", "hurwitz(2)", "jacobian(y, x)", "sensitivity(x, a)", "sensitivity(trace(), b)"]
_PRICED = ["hamiltonian()", "dot(costate(x))", "dot(u)", "dot(switching(u))", "dot(x*costate(y), 2)"]
WORDS = {
    "equilibrium": _LINEARISED,
    "hopf(a)": ["crossing()", "frequency()", "sensitivity(a, b)"],
    "fold(a)": ["trace()", "sensitivity(a, b)"],
    "msy": ["sensitivity(x, b)", "charpoly(1)"],
    "mey": ["sensitivity(u, a)", "det()"],
    "bionomic": ["sensitivity(u, a)", "trace()"],
    "interior-control": [*_PRICED, "sensitivity(u, a)"],
    "singular": _PRICED,
    "optimal-equilibrium": [*_PRICED, "sensitivity(x, a)"],
}


@dataclass
class Case:
    """One model with one claim."""

    rates: tuple[str, str]
    claim: dict
    tables: str = ""

    @property
    def text(self):
        keys = "\n".join(f"{key} = {_toml(value)}" for key, value in self.claim.items())
        claim = f'[[claims]]\nref = "random"\n{keys}'
        head = f'real = {json.dumps(REAL)}\nparameters = ["a", "b", "c"]\n'
        return f'{head}[states]\nx = "{self.rates[0]}"\ny = "{self.rates[1]}"\n{self.tables}\n{claim}\n'

    def truth(self, point):
        """Of the check at the point, by mpmath; None where that is not an admissible point of the place."""
        model = declaration(self.text)
        with mp.workdps(1000):
            try:
                found = Witness(model, model.claims[0], point)
                return found.holds(model.claims[0].check.tree) if found.is_on_the_place() else None
            except Undefined:
                return None

    def completed(self, witness):
        """A name that cancels, as in a - a, need not be in a witness; nor a costate that dH/du does not hold."""
        costates = ["costate(x)", "costate(y)"] if self.claim.get("at") == "interior-control" else []
        return dict.fromkeys([*NAMES, *costates], "1") | witness

    def left_side(self, witness):
        model = declaration(self.text)
        with mp.workdps(1000):
            found = Witness(model, model.claims[0], self.completed(witness))
            return float(found.value(model.claims[0].check.tree.args[0], found.at))


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'{key} = "{text}"' for key, text in value.items()) + " }"
    return json.dumps(value)


def put(template, parts):
    return re.sub(r"\b[A-Za-z]\b", lambda name: f"({parts[name[0]]})" if name[0] in parts else name[0], template)


class Author:
    def __init__(self, seed, family):
        self.random, self.operations = Random(f"{family} {seed}"), FAMILIES[family]

    def parts(self, depth):
        """U, V and W are any formulas; N and M are names; P and Q are positive."""
        choice = self.random.choice
        positive = {key: choice([*POSITIVE, "x + a", "a/b", "1 + y^2"]) for key in "PQ"}
        return {key: self.formula(depth) for key in "UVW"} | {key: choice(NAMES) for key in "NM"} | positive

    def formula(self, depth):
        if depth == 0 or self.random.random() < 0.15:
            return self.random.choice([*NAMES, *NAMES, "x", "y", "1", "2"])
        return put(self.random.choice(self.operations), self.parts(depth - 1))

    def point(self):
        """Small values, so that differences and pivots often vanish."""
        positive = {name: self.random.choice(["1", "1", "2", "1/2", "3"]) for name in POSITIVE}
        return positive | {name: self.random.choice(["0", "1", "-1", "2", "-2", "-1/2"]) for name in REAL}

    def rewriting(self, rules):
        """Two formulas that differ by one of the rules, within the same surroundings, and then by an identity."""
        parts, around = self.parts(1), self.parts(1)
        context = self.random.choice([rule for rule in self.operations if "U" in rule])
        sides = [put(context, around | {"U": put(side, parts)}) for side in self.random.choice(rules)]
        parts, sign = self.parts(1), self.random.choice("+*")
        return [
            f"({side}) {sign} ({put(more, parts)})"
            for side, more in zip(sides, self.random.choice(IDENTITIES), strict=True)
        ]

    def identity(self):
        """True, on the whole space or at every equilibrium."""
        left, right = self.rewriting(IDENTITIES)
        if self.random.random() < 0.7:
            return Case(("a*x - x*y", "c - b*y + x"), {"check": f"{left} == {right}"})
        extra = put("U*dot(x) + V*dot(y)", self.parts(1))
        return Case(self.rates_through(self.point()), {"at": "equilibrium", "check": f"{left} + {extra} == {right}"})

    def fallacy(self):
        """A changed identity, and a point at which it is false."""
        while True:
            left, right = self.rewriting(FALLACIES if self.random.random() < 0.6 else IDENTITIES)
            names = list(re.finditer(r"\b[xyabc12]\b(?!\)$)", right))
            if self.random.random() < 0.4 and "diff" not in right:
                at = self.random.choice(names)
                right = right[: at.start()] + self.random.choice([*NAMES, "3"]) + right[at.end() :]
            case = Case(("a*x - x*y", "c - b*y + x"), {"check": f"{left} == {right}"})
            if any(case.truth(self.point()) is False for _ in range(4)):
                return case

    def zero_at(self, point, depth):
        """A formula that vanishes at the point, and often has a factor or a coefficient that does."""
        formula = self.formula(depth)
        shifted = f"{formula} - ({put(formula, point)})"
        match self.random.randrange(4 if depth else 1):
            case 1:
                return f"({self.zero_at(point, depth - 1)})*({self.formula(depth - 1)})"
            case 2:
                return (
                    f"({self.zero_at(point, depth - 1)})*{self.random.choice('xy')} + {self.zero_at(point, depth - 1)}"
                )
        return shifted

    def rates_through(self, point):
        while True:
            case = Case((self.zero_at(point, 2), self.zero_at(point, 2)), {"at": "equilibrium", "check": "0 == 0"})
            if case.truth(point):
                return case.rates

    def planted(self):
        """A claim about equilibria that is false at one known equilibrium, and perhaps nowhere else."""
        while True:
            point = self.point()
            zeros = [self.zero_at(point, 1) for _ in range(3)]
            check = self.random.choice(
                [
                    " or ".join(f"{name} != {value}" for name, value in point.items()),
                    " + ".join(f"({zero})^2" for zero in zeros) + " > 0",
                    f"{zeros[0]} != 0",
                    f"{zeros[0]} > 0 or {zeros[1]} < 0",
                    self.random.choice(["stable()", "not stable()", "det() != 0", "trace() < 0", "det() > 0"]),
                ]
            )
            given = [f"{self.zero_at(point, 1)} {sign} 0" for sign in (">=", "==") if self.random.random() < 0.3]
            case = Case(self.rates_through(point), {"at": "equilibrium", "given": given, "check": check})
            if case.truth(point) is False:
                return case

    def rest_point(self):
        """A point of a triangular model that is at rest for all parameters, or the same with a slip; and which."""
        while True:
            x = self.random.choice(["a", "a/b", "a + b", "b - c", "sqrt(a)", "c^2", "1"])
            y = put(self.formula(1), {"x": x, "y": "b"})
            is_true = self.random.random() < 0.5
            # A factor that can vanish gives further equilibria, and a slip might be one of them.
            first, second = (self.formula(1) if is_true else f"1 + ({self.formula(1)})^2" for _ in range(2))
            rates = f"(x - ({x}))*({first}) + (y - ({y}))*{self.random.choice('012')}", f"(({y}) - y)*({second})"
            kept = self.random.choice(["x", "y", "xy"])
            values = self.point()
            values |= {"x": put(x, values), "y": put(y, values)}
            if not Case(rates, {"at": "equilibrium", "check": "0 == 0"}).truth(values):
                continue
            point = {name: text for name, text in (("x", x), ("y", y)) if name in kept}
            point[kept[0]] += "" if is_true else self.random.choice([" + 10^-20*a", " + (a - b)^2", " + pi"])
            return Case(rates, {"at": "equilibrium", "point": point}), is_true

    def measurement(self):
        """A false value for a word, at any place of a harvested predator and its prey."""
        choice = self.random.choice
        place, bend = (
            choice(list(WORDS)),
            put(choice(self.operations), dict.fromkeys("UNP", "x") | dict.fromkeys("VM", "b")),
        )
        rates = (
            f"x*(a - x) - y*{choice(['x', 'x/(1 + x)', 'x^2'])} - u*x",
            f"c*({bend}) + y*({choice(['x', 'x - y', 'b*x'])} - b)",
        )
        cost = "b*u" if place == "singular" else choice(["b*u^2", "b*u^2*x", "u^3 + b*u"])
        tables = f"""
            [harvest]
            effort = "u"
            catch = "u*x"
            rent = "u*x - {cost}"
            [control]
            variables = {{ u = [0, "oo"] }}
            {choice(["maximize", "minimize"])} = "u*x - {cost} + {choice(["y", "y^2", "x*y"])}"
            discount = "{choice(["0", "1/10", "b"])}"
            hamiltonian = "{choice(["present", "current"])}"
        """
        return Case(rates, {"at": place, "check": f"{choice(WORDS[place])} == 12345/7"}, tables)
