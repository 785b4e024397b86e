"""A rough optimum by CasADi and IPOPT. Radau's rule, unlike the midpoint rule, keeps a singular control smooth."""

import operator
from functools import lru_cache, reduce
from importlib.util import find_spec
from typing import Any

import numpy as np
import sympy as sp

from derive.algebra.expr.traversal import by_name, symbols_in, without_real_roots
from derive.numeric.optimal.direct.sketch import Salvage, Sketch
from derive.numeric.optimal.problem.program import Formulas

HINT = 'install CasADi: in a clone of derive-ode, run pip install ".[control]"'

_NODES, _MATRIX = (1 / 3, 1.0), ((5 / 12, -1 / 12), (3 / 4, 1 / 4))
_GAIN = 100.0  # on the objective, so that IPOPT leaves a control close to a bound that it should be at
_OPTIONS = {
    "print_time": False,
    "inputs_check": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-9,
        "acceptable_tol": 1e-6,
        "max_iter": 300,
        "bound_relax_factor": 0.0,
        "mu_strategy": "adaptive",
        "nlp_scaling_method": "none",
    },
}


def has_casadi() -> bool:
    try:
        return find_spec("casadi") is not None
    except (ImportError, ValueError):
        return False


def by_ipopt(guess: Sketch) -> Sketch:
    """If it does not converge, the result says so."""
    task, program, scales, grid = guess.task, guess.task.program, guess.scales, guess.grid
    n, cells, steps = program.n, len(guess.middles), np.diff(grid)
    solver, parameters = _solver(program.formulas, cells)
    unit = np.concatenate([scales.controls, scales.states, scales.states])
    inner = guess.sample(grid[:-1] + steps * _NODES[0])[:, program.x]
    bounds, floor = program.bounds(guess.middles)[0], np.tile(program.floors * scales.states, (cells, 2))

    def flat(first: Any, rest: Any) -> Any:
        return np.append(first / scales.states, np.hstack(rest) / unit)

    low, high = flat(floor[0, :n], [bounds[:, 0], floor]), flat(np.inf, [bounds[:, 1], np.full_like(floor, np.inf)])
    task.fix_ends(scales, low, high)
    factor = -program.sense * _GAIN / scales.value
    salvage = task.salvage or Salvage(*np.zeros((3, n)))
    numbers = [factor, program.discount, task.is_last and not task.salvage, *(program.values[s] for s in parameters)]
    data = np.concatenate([grid, unit, salvage.target, salvage.prices, program.sense * salvage.pull, numbers])
    first = flat(guess.states[0], [guess.controls, inner, guess.states[1:]])
    found = solver(x0=first, p=data, lbx=low, ubx=high, lbg=0, ubg=0)
    solution = found["x"].full().ravel()
    rest = solution[n:].reshape(cells, -1) * unit
    states = np.vstack([solution[:n] * scales.states, rest[:, -n:]])
    # The multipliers of a cell add up to the costate at its start.
    left = found["lam_g"].full().reshape(cells, 2, n).sum(axis=1) / (
        factor * scales.states * task.weights(grid[:-1])[:, None]
    )
    costates = (left + np.vstack([left[1:], left[-1] + (left[-1] - left[-2]) * steps[-1] / steps[-2]])) / 2
    value = -float(found["f"]) * scales.value / _GAIN
    return Sketch(task, grid, states, costates, rest[:, : program.m], value, bool(solver.stats()["success"]))


@lru_cache(maxsize=8)
def _solver(formulas: Formulas, cells: int) -> tuple[Any, list[sp.Symbol]]:
    """The grid, the scales and the parameters are data, so one solver serves every start."""
    import casadi as ca

    n, m = formulas.n, len(formulas.variables) - 2 * formulas.n - 1
    rows = (*formulas.field[:n], formulas.field[-2], formulas.terminal)
    parameters = by_name(symbols_in(rows) - set(formulas.variables))
    symbols = (*formulas.variables[: n + 1], *formulas.variables[2 * n + 1 :], *parameters)
    point = ca.SX.sym("point", len(symbols))
    known = dict(zip(symbols, ca.vertsplit(point), strict=True))
    *running, terminal = (ca.SX(_converted(without_real_roots(row), known, ca)) for row in rows)
    field, closing = ca.Function("field", [point], [ca.vertcat(*running)]), ca.Function("closing", [point], [terminal])
    sizes = (cells + 1, m, n, n, n, n, n, 1, 1, 1, len(parameters))
    data = [ca.SX.sym("data", size) for size in sizes]
    grid, control_unit, unit, _, target, prices, pull, factor, discount, is_last, values = data
    first, rest = ca.SX.sym("first", n), ca.SX.sym("rest", m + 2 * n, cells)
    x = ca.horzcat(first, rest[m + n :, :-1])
    begins, steps = grid[:-1].T, ca.diff(grid).T
    stages, controls = (rest[m : m + n, :], rest[m + n :, :]), ca.diag(control_unit) @ rest[:m, :]
    slopes, total = [], 0
    for node, weight, stage in zip(_NODES, _MATRIX[-1], stages, strict=True):
        times = begins + node * steps
        found = field.map(cells)(ca.vertcat(times, ca.diag(unit) @ stage, controls, ca.repmat(values, 1, cells)))
        slopes.append(ca.diag(1 / unit) @ found[:n, :] * ca.repmat(steps, n, 1))
        total += weight * ca.sum2(steps * ca.exp(-discount * (times - grid[0])) * found[n, :])
    defects = ca.vertcat(
        *(x + a * slopes[0] + b * slopes[1] - stage for (a, b), stage in zip(_MATRIX, stages, strict=True))
    )
    end = unit * stages[1][:, -1]
    last = ca.if_else(is_last, closing(ca.vertcat(grid[-1], end, controls[:, -1], values)), 0)
    last += ca.dot(prices - pull * (end - target) / 2, end - target)
    total += ca.exp(-discount * (grid[-1] - grid[0])) * last
    program = {"x": ca.vertcat(first, ca.vec(rest)), "p": ca.vertcat(*data), "f": factor * total, "g": ca.vec(defects)}
    return ca.nlpsol("sketch", "ipopt", program, _OPTIONS), parameters


def _converted(expr: sp.Expr, known: dict[sp.Expr, Any], ca: Any) -> Any:
    if expr not in known:
        folds = {sp.Add: operator.add, sp.Mul: operator.mul, sp.Pow: operator.pow, sp.Max: ca.fmax, sp.Min: ca.fmin}
        if expr.is_number:
            known[expr] = float(expr)
        elif expr.func in folds:
            known[expr] = reduce(folds[expr.func], (_converted(part, known, ca) for part in expr.args))
        else:
            name = {sp.Abs: "fabs", sp.Heaviside: "heaviside"}.get(expr.func, expr.func.__name__)
            known[expr] = getattr(ca, name)(_converted(expr.args[0], known, ca))
    return known[expr]
