"""The generated Jacobian of Dubey's model against SymPy's lambdify."""

import importlib.util
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import timeit

import numpy as np
import sympy as sp

import derive
from benchmarks.measure import faster, require, table


def run():
    model = derive.load("dubey2014")
    module = _imported(model)
    p = module.Parameters()
    matrix = sp.Matrix(list(model.rates.values())).jacobian(model.states)
    parameters = [symbol for symbol in model.parameters if symbol in matrix.free_symbols]
    values = [float(getattr(p, symbol.name)) for symbol in parameters]
    random = np.random.default_rng(0)
    point, grid = random.uniform(1, 100, 3), random.uniform(1, 100, (3, 10**6))

    def rows(label, cse):
        whole = sp.lambdify([*model.states, *parameters], matrix, cse=cse)
        entries = sp.lambdify([*model.states, *parameters], list(matrix), cse=cse)

        def into_one_array():
            """A lambdified matrix fails on arrays, since a constant entry does not broadcast."""
            result = np.empty((9, grid.shape[1]))
            for k, entry in enumerate(entries(*grid, *values)):
                result[k] = entry
            return result.reshape(3, 3, -1)

        one = _race(lambda: module.jacobian(0.0, point, p), lambda: whole(*point, *values), 5000)
        floats = _race(lambda: module.jacobian(0.0, point, p), lambda: whole(*point.tolist(), *values), 5000)
        million = _race(lambda: module.jacobian(0.0, grid, p), into_one_array, 1)
        yield ["one point", label, *faster(*one, None if cse else 3)]
        yield ["one point", f"{label}, handed Python floats", *faster(*floats)]
        yield ["a million points", label, *faster(*million, None if cse else 2.5)]

    found = [*rows("plain `lambdify`", False), *rows("`lambdify` with `cse=True`", True)]
    table(["Jacobian at", "Against", "derive", "Peer", "Times faster", "Target"], found)


def _race(ours, theirs, calls):
    """The best of 25 turns each, taken alternately."""
    require(np.allclose(ours(), theirs(), rtol=1e-10, atol=1e-12), "the Jacobians differ")
    turns = [[timeit(function, number=calls) / calls for function in (ours, theirs)] for _ in range(25)]
    return map(min, zip(*turns, strict=True))


def _imported(model):
    with TemporaryDirectory() as folder:
        path = Path(folder, f"{model.name}.py")
        path.write_text(model.python(), encoding="utf-8")
        spec = importlib.util.spec_from_file_location(model.name, path)
        sys.modules[model.name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module
