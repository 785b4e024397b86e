"""Control problems for the tests, written short."""

import json
from functools import cache

import sympy as sp

from derive.numeric.optimal import optimize
from derive.theory.setting import Setting
from tests.support import system


def _table(text, between="=", separator=None):
    pairs = (part.split(between, 1) for part in text.split(separator))
    return "{ " + ", ".join(f'{name.strip()} = "{value.strip()}"' for name, value in pairs) + " }"


def problem(rates, initial, controls, goal, parameters="", real="", final="", **rest):
    """TOML for rates "x: ...; y: ...", controls "u,low,high v,low,high" and a goal such as "max x - u^2"."""
    bounds = ", ".join(f"{name} = {json.dumps(ends)}" for name, *ends in (one.split(",") for one in controls.split()))
    lines = [
        f"real = {json.dumps(real.split())}",
        f"states = {_table(rates, ':', ';')}",
        f"initial = {_table(initial)}",
        f"parameters = {_table(parameters)}",
        "[control]",
        f"variables = {{ {bounds} }}",
        f'{goal[:3]}imize = "{goal[4:]}"',
        f"final = {_table(final)}",
        *(f'{key} = "{value}"' for key, value in rest.items()),
    ]
    return "\n".join(lines)


FREE = "u,-oo,oo"
_CART = {"real": "x v", "horizon": "free", "final": "x=0 v=0"}
PROBLEMS = {
    "tumour": problem("N: 0.3*N*log(1/N) - 0.45*u*N", "N=0.975", "u,0,oo", "min 3*N^2 + u^2", horizon=20),
    "epidemic": problem(
        "S: -S*I/2000000 - u*S; I: S*I/2000000 - I/10 - v*I",
        "S=999990 I=10",
        "u,0,0.05 v,0,0.1",
        "min I + 500000*u^2 + 50000*v^2",
        horizon=120,
    ),
    "vaccine": problem("S: -S*I/2 - u*S; I: S*I/2 - I/10", "S=0.95 I=0.05", "u,0,0.1", "min I + u/2", horizon=60),
    "seasons": problem(
        "x: (1 + sin(2*pi*t)/2)*x*(1 - x) - E*x", "x=0.5", "E,0,0.5", "max E*x - E^2/5", discount=0.1, horizon=5
    ),
    "restocking": problem(
        "x: x*(1 - x) - E*x + v", "x=0.2", "E,0,1 v,0,0.1", "max (2*x - 0.3)*E - 5*v^2", discount=0.05, horizon=10
    ),
    "two_stocks": problem(
        "x: x*(1 - x) - x*y/5 - E*x; y: 0.8*y*(1 - y) - x*y/10 - F*y",
        "x=0.9 y=0.2",
        "E,0,1 F,0,1",
        "max (2*x - 0.3)*E + (3*y - 0.4)*F",
        discount=0.05,
        horizon=8,
    ),
    "catalyst": problem(
        "a: u*(10*b - a); b: u*(a - 10*b) - (1 - u)*b", "a=1 b=0", "u,0,1", "max 0", horizon=1, terminal="1 - a - b"
    ),
    "rayleigh": problem(
        "x: y; y: -x + y*(1.4 - 0.14*y^2) + 4*u",
        "x=-5 y=-5",
        "u,-1,1",
        "min u^2 + x^2",
        real="x y",
        horizon=4.5,
        final="x=0 y=0",
    ),
    "rocket": problem(
        "r: v; v: (3.5*u - 310*v^2*exp(-500*(r - 1)))/m - 1/r^2; m: -7*u",
        "r=1 v=0 m=1",
        "u,0,1",
        "max 0",
        horizon="free",
        terminal="r",
        final="m=0.6",
    ),
    "fastest_stop": problem("x: v; v: u", "x=1 v=1", "u,-1,1", "min 1", **_CART),
    "slide": problem(
        "x: v*sin(a); y: v*cos(a); v: cos(a)",
        "x=0 y=0 v=0",
        "a,-oo,oo",
        "min 1",
        real="x y v",
        horizon="free",
        final="x=pi y=2",
    ),
    "hurry": problem("x: u", "x=0", FREE, "min 1 + u^2", real="x", horizon="free", final="x=5"),
    "mine": problem("x: -q", "x=10", "q,0,oo", "max 5*q - q^2/2 - 1", discount=0.1, horizon="free", final="x=0"),
    "clark": problem("x: x*(1 - x) - E*x", "x=0.2", "E,0,M", "max E*x", "M=1 T=10 d=0.1", discount="d", horizon="T"),
    "cake": problem("x: r*x - c", "x=1", "c,0,oo", "max log(c)", "r=0 T=10", discount=0.1, horizon="T"),
    "stopping": problem("x: v; v: u", "x=1 v=0", FREE, "min x^2 + u^2", real="x v"),
    "lake": problem("x: u - 0.52*x + x^2/(1 + x^2)", "x=0.2", "u,0,oo", "max log(u) - x^2", discount=0.03),
    "advertising": problem("x: sqrt(u) - x/10", "x=1", "u,0,1", "max x - 2*u", horizon=10),
    "set_up_cost": problem("x: u", "x=0", "u,0,3", "max x - (u^3 - 3*u^2 + 4*u)", real="x", horizon=5),
    "widening": problem("x: u", "x=0", "u,0,1+t", "max 4*x - u^2", real="x", horizon=2),
    "twins": problem("x: u; y: v", "x=1 y=1", "u,-1,1 v,-1,1", "min x^2 + y^2", real="x y", horizon=2),
    "optional_cost": problem("x: x + u", "x=5", "u,0,2", "max 2*x - 3*u - B*u^2", "B=1", horizon=2),
    "units": problem(
        "x: r*x*(1 - x/K) - u*x", "x=K/5", "u,0,r", "max u*x/K - u^2/(10*r)", "r=1 K=1", discount="r/10", horizon="20/r"
    ),
    "chatter": problem("x: v; v: u", "x=0 v=1", "u,-1,1", "min x^2", "T=5", real="x v", horizon="T"),
}

model = cache(lambda name: system(PROBLEMS.get(name, name)))


def setting(name, scenario="default", **values):
    found = model(name)
    return Setting(
        found,
        scenario,
        {found.symbols[key]: sp.oo if value == "oo" else sp.Rational(str(value)) for key, value in values.items()},
    )


@cache
def solved(name, scenario="default", **values):
    return optimize(setting(name, scenario, **values))


def kinds(path):
    """The arcs as initials, such as "l s u" for lower, singular, upper."""
    return " ".join("".join(mode[0] for mode in arc.modes.values()) for arc in path.arcs)
