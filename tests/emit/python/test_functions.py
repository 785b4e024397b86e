"""Every function of every module, against mpmath."""

import inspect
import subprocess
import sys
from functools import cached_property
from itertools import combinations, product
from random import Random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from derive.algebra.expr.traversal import differentiate, resolve
from derive.theory.conservation import level_set
from derive.theory.epidemic import next_generation
from derive.theory.harvest import fishery
from derive.theory.pontryagin import pontryagin
from derive.theory.singular import singular_arc
from tests.emit.python.awkward import AWKWARD
from tests.emit.python.reference import (
    DIGITS,
    built,
    characteristic,
    determinant,
    drawn,
    floats,
    hurwitz,
    slopes,
    value,
)
from tests.support import CASES, PAPERS, ROOT

SOURCES = {path.stem: path for path in (*PAPERS, *CASES)} | AWKWARD


class Point:
    """A random point of a model, with what the module's functions should give there as attributes of the same name."""

    def __init__(self, model, loaded):
        self.model, self.loaded, self.level, random = model, loaded, level_set(model), Random(1)
        self.p, self.constants = drawn(model, loaded, 0)
        self.problem = pontryagin(model) if model.declaration.control else None
        costates = self.problem.costates if self.problem else ()
        self.vectors = {"y": model.states, "costate": costates, "u": model.controls}
        self.at = self.constants | {s: mp.mpf(random.uniform(0.6, 1.4)) for s in (model.time, *model.states, *costates)}
        self.given = {name: floats([self.at[s] for s in symbols]) for name, symbols in self.vectors.items()}
        self.given |= {"t": float(self.at[model.time]), "p": self.p, "totals": floats(self.all(self.level.laws))}
        self.given["z"] = np.concatenate([self.given["y"], self.given["costate"]])
        self.jacobian = slopes(model.rates, model.states, self.at)
        self.rhs = self.controlled_rhs = self.all(model.rates)

    def all(self, exprs, changes=()):
        return [value(expr, self.at | dict(changes)) for expr in exprs]

    def call(self, name, **changes):
        function, given = getattr(self.loaded, name), self.given | changes
        return function(**{key: given[key] for key in inspect.signature(function).parameters if key in given})

    @cached_property
    def reduced_jacobian(self):
        moves = mp.matrix([[value(way.get(x, 0), self.at) for way in self.level.directions] for x in self.model.states])
        return slopes(self.level.rates, self.model.states, self.at) * moves

    @cached_property
    def spectrum(self):
        found = mp.eig(self.reduced_jacobian)[0]
        return sorted((complex(mp.chop(z, 1e-25)) for z in found), key=lambda z: (-round(z.real, 12), -z.imag))

    def hopf_frequency(self):
        first, second = min(combinations(self.spectrum, 2), key=lambda pair: abs(sum(pair)))
        return abs(first.imag) if first.imag and np.isclose(first, second.conjugate()) else np.nan

    def equilibrium_sensitivities(self):
        equations = (*self.level.rates, *self.level.totals.values())
        by_states, by_parameters = (slopes(equations, v, self.at) for v in (self.model.states, self.model.parameters))
        return -(by_states**-1) * by_parameters if determinant(by_states) else np.nan * floats(by_parameters)

    def branch_test(self):
        rows, pushes = self.reduced_jacobian.tolist(), slopes(self.level.rates, self.model.parameters, self.at)
        if abs(scale := determinant(rows)) > 1e-30:
            return scale * self.reduced_jacobian**-1 * pushes
        replaced = lambda j, k: [[*row[:j], pushes[i, k], *row[j + 1 :]] for i, row in enumerate(rows)]  # noqa: E731
        return [[determinant(replaced(j, k)) for k in range(pushes.cols)] for j in range(len(rows))]

    @cached_property
    def generations(self):
        declared, found = self.model.declaration.epidemic, next_generation(self.model)
        at = self.at | {x: value(expr, self.constants) for x, expr in found.disease_free.items()}
        assert np.allclose(floats(self.all(self.model.rates, at)), 0)
        formulas = [declared.new_infections.get(name) for name in declared.infected]
        new = slopes([self.model.expr(f) if f else sp.S.Zero for f in formulas], found.infected, at)
        transitions = new - slopes([self.model.rate(x) for x in found.infected], found.infected, at)
        return [at[x] for x in self.model.states], new, transitions, new * transitions**-1

    def adjoint_rhs(self):
        interest = value(self.problem.discount, self.at) if self.problem.current_value else 0
        gradient = slopes([self.problem.hamiltonian], self.model.states, self.at)
        return [interest * self.at[costate] - gradient[0, k] for k, costate in enumerate(self.problem.costates)]

    def hamiltonian(self):
        payoff, discount = self.all([self.problem.payoff, self.problem.discount])
        weight = 1 if self.problem.current_value else mp.exp(-discount * self.given["t"])
        return weight * payoff + mp.fdot(self.all(self.problem.costates), self.rhs)

    def optimality_system(self):
        u = self.call("optimal_control")
        return np.concatenate([self.call("controlled_rhs", u=u), self.call("adjoint_rhs", u=u)])

    def optimal_equilibrium_jacobian(self):
        """The Schur complement that eliminates the controls."""
        equations, unknowns = (locus := self.locus("optimal")).equations, locus.unknowns
        whole, n = slopes(equations, unknowns, self.at), 2 * len(self.model.states)
        return whole[:n, :n] - whole[:n, n:] * whole[n:, n:] ** -1 * whole[n:, :n]

    def initial_state(self):
        return self.all(self.model.expr(self.model.declaration.initial[x.name]) for x in self.model.states)

    def singular(self, kind, controls):
        arc = singular_arc(self.problem, controls)
        formulas = {
            "switching_derivatives": lambda: [part for u in controls for part in arc.derivatives[u]],
            "singular_surface": lambda: arc.reduction.surface,
            "singular_costates": lambda: [arc.reduction.costates.get(c, c) for c in self.problem.costates],
            "singular_control": lambda: [resolve(arc.reduction.law)[u] for u in controls],
            "legendre_clebsch": lambda: [arc.legendre_clebsch(u).left for u in controls],
        }
        return self.all(formulas[kind]())

    def locus(self, name):
        if name.startswith("optimal"):
            return pontryagin(self.model, current_value=True).optimal_equilibrium()
        return fishery(self.model).point(name.partition("_")[0])


VALUES = {
    **dict.fromkeys(("rhs", "controlled_rhs"), lambda s: s.rhs),
    "jacobian": lambda s: s.jacobian,
    "reduced_jacobian": lambda s: s.reduced_jacobian,
    "parameter_jacobian": lambda s: slopes(s.model.rates, s.model.parameters, s.at),
    "conserved_totals": lambda s: s.all(s.level.laws),
    "trace": lambda s: -characteristic(s.jacobian)[0],
    "determinant": lambda s: determinant(s.jacobian),
    "characteristic_coefficients": lambda s: characteristic(s.jacobian),
    "hurwitz_determinants": lambda s: hurwitz(characteristic(s.jacobian)),
    "eigenvalues": lambda s: s.spectrum,
    "is_stable": lambda s: s.spectrum[0].real < 0,
    "fold_test": lambda s: determinant(s.reduced_jacobian),
    "hopf_test": lambda s: hurwitz(characteristic(s.reduced_jacobian))[-2],
    "disease_free_equilibrium": lambda s: s.generations[0],
    "infection_matrix": lambda s: s.generations[1],
    "transition_matrix": lambda s: s.generations[2],
    "next_generation_matrix": lambda s: s.generations[3],
    "basic_reproduction_number": lambda s: max(map(abs, mp.eig(s.generations[3])[0])),
    "catch": lambda s: value(fishery(s.model).catch, s.at),
    "rent": lambda s: value(fishery(s.model).rent, s.at),
    "running_payoff": lambda s: value(s.problem.payoff, s.at),
    "horizon": lambda s: value(s.problem.horizon, s.at),
    "switching_functions": lambda s: slopes([s.problem.hamiltonian], s.model.controls, s.at).tolist()[0],
    "transversality": lambda s: s.all(relation.gap for relation in s.problem.transversality),
    "interior_control": lambda s: s.all(law.interior for law in s.problem.laws),
    "control_rhs": lambda s: s.all(s.problem.euler().values()),
    **{
        f"{place}_conditions": lambda s, place=place: s.all(s.locus(place).equations)
        for place in ("msy", "mey", "bionomic", "optimal_equilibrium")
    },
}


def expected(point, name):
    if name in VALUES:
        return VALUES[name](point)
    if hasattr(Point, name):
        return getattr(point, name)()
    own = [u for u in point.problem.linear if name.endswith(f"_{u}")]
    return point.singular(name.removesuffix(f"_{own[0]}") if own else name, tuple(own or point.problem.linear))


def assert_roots(equations, unknowns, at):
    """Each equation is 0, on the scale of what it gains when an unknown moves by its own size."""
    nudged = [{**at, x: at[x] * (1 + 1e-6) + 1e-9} for x in unknowns]
    for equation in equations:
        here = value(equation, at)
        assert abs(here) <= 1e-3 * sum(abs(value(equation, there) - here) for there in nudged) + 1e-13


def check_equilibria(point, name):
    for y in point.call(name):
        assert_roots(
            point.model.rates, point.model.states, point.at | dict(zip(point.model.states, map(mp.mpf, y), strict=True))
        )
        assert np.allclose(point.call("conserved_totals", y=y) if point.level.laws else [], point.given["totals"])


def check_points(point, name):
    locus = point.locus(name)
    for found in point.call(name):
        assert list(found) == [x.name for x in locus.unknowns]
        at = point.at | {x: mp.mpf(found[x.name]) for x in locus.unknowns}
        assert_roots(locus.equations, locus.unknowns, at)
        assert all(value(c.gap, at) * {"<": -1, ">": 1}[c.sign] > 0 for c in locus.conditions)


def check_singular_states(point, name):
    own = tuple(u for u in point.problem.linear if name.endswith(f"_{u}"))
    for y in point.call(name):
        at = point.at | dict(zip(point.model.states, map(mp.mpf, y), strict=True))
        assert_roots(singular_arc(point.problem, own or point.problem.linear).reduction.surface, point.model.states, at)


def check_optimal_control(point, name):
    """No control on a grid within the bounds, and none close by, does better."""
    bounds = [floats(point.all(point.model.bounds[u])) for u in point.model.controls]
    sense = 1 if point.problem.maximize else -1
    for scale in (1, -1, 0.1, -20):
        costate = scale * point.given["costate"]
        best = point.call(name, costate=costate)
        assert all(low <= u <= high for u, (low, high) in zip(best, bounds, strict=True))
        if np.isfinite(best).all():
            tries = [
                np.clip([*np.linspace(-9, 9, 37), u - 1e-4, u, u + 1e-4], *ends)
                for u, ends in zip(best, bounds, strict=True)
            ]
            others = point.call("hamiltonian", costate=costate, u=np.transpose(list(product(*tries))))
            own = sense * point.call("hamiltonian", costate=costate, u=best)
            assert np.nanmax(sense * others) <= own + 1e-13 * abs(own)


def check_boundary_value_problem(point, name):
    y, z, n = point.given["y"], point.given["z"], len(point.model.states)
    is_free, is_endless = point.problem.horizon is None, point.problem.horizon is sp.oo
    fun, bc = point.loaded.boundary_value_problem(y - 1, point.p, *[y + 2] * is_endless)
    t, unknown = (2.0, [np.array([2.0])]) if is_free else (point.call("horizon"), [])
    stretch = 2 if is_free else 1
    np.testing.assert_allclose(fun(0.25, z, *unknown), stretch * point.call("optimality_system", t=0.25 * stretch))
    ends = [-2] * n if is_endless else point.call("transversality", t=t, u=point.call("optimal_control", t=t))
    assert np.allclose(bc(z, z, *unknown), [*[1] * n, *ends])


def check_hopf_tensors(point, name):
    """These mean something at Hopf points only, where test_module.py tries them. Here: the derivatives they rest on."""
    states, entries = point.model.states, point.level.jacobian
    first, second = point.call("_jacobian_slopes"), point.call("_jacobian_curvatures")
    variables = (*states, *point.model.parameters)
    found = dict(zip((*point.loaded._SLOPES, *point.loaded._CURVATURES), (*first, *second), strict=True))
    for i, j in product(range(len(entries)), repeat=2) if name == "first_lyapunov_coefficient" else ():
        wanted = floats(slopes([entries[i][j]], variables, point.at))[0]
        np.testing.assert_allclose([found.get((i, j, k), 0) for k in range(len(variables))], wanted, 1e-9, 1e-20)
        wanted = floats(slopes([differentiate(entries[i][j], x) for x in states], states, point.at))
        own = np.array([[found.get((i, j, k, m), 0) for m in range(len(states))] for k in range(len(states))])
        np.testing.assert_allclose((own + own.T) / 2, wanted, 1e-9, 1e-20)
    assert np.isnan(point.call(name)).all() >= np.isnan(point.call("hopf_frequency"))


PROPERTIES = {
    **dict.fromkeys(("first_lyapunov_coefficient", "crossing_speeds"), check_hopf_tensors),
    "closed_form_equilibria": check_equilibria,
    **dict.fromkeys(("msy_points", "mey_points", "bionomic_points", "optimal_equilibria"), check_points),
    "singular_states": check_singular_states,
    "optimal_control": check_optimal_control,
    "boundary_value_problem": check_boundary_value_problem,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", SOURCES)
def test_every_function(model):
    system, _, loaded = built(SOURCES[model])
    with mp.workdps(DIGITS):
        point = Point(system, loaded)
        for name in (name for name in loaded.__all__ if name.islower()):
            if check := next((check for start, check in PROPERTIES.items() if name.startswith(start)), None):
                check(point, name)
                continue
            found, wanted = point.call(name), expected(point, name)
            wanted = np.array(wanted) if name == "eigenvalues" else floats(wanted)
            assert np.shape(found) == wanted.shape, name
            noise = 1e-12 * np.max(np.abs(wanted), where=np.isfinite(wanted), initial=bool(point.level.laws))
            np.testing.assert_allclose(found, wanted, rtol=1e-8, atol=noise, err_msg=name)
            if "y" in inspect.signature(getattr(loaded, name)).parameters:
                grid = point.call(name, y=np.multiply.outer(point.given["y"], np.ones((2, 3))))
                assert grid.shape == (*wanted.shape, 2, 3), name
                np.testing.assert_allclose(grid[..., 1, 2], wanted, rtol=1e-8, atol=noise, err_msg=name)


def test_modules_are_clean_under_ruff(tmp_path):
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(built(source)[1], encoding="utf-8")
    for command in (["check"], ["format", "--check"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--no-cache", "--config", ROOT / "pyproject.toml", tmp_path]
        done = subprocess.run(ruff, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
