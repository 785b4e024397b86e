"""Ibrahim's optimal paths, against CasADi with IPOPT."""

from importlib.util import find_spec
from time import perf_counter

import numpy as np

import derive
from benchmarks.corpus import symbolic_claims
from benchmarks.fishery import P1, Fishery, K, by_casadi, reference
from benchmarks.measure import faster, fresh, require, seconds, table
from derive.api.catalogue import bundled_path

# Each distinct problem of the paper's figures, once.
PROBLEMS = {
    "ibrahim2020_compensation": {
        "fig3": Fishery(None, 631344, 550000, 20),
        "fig4b": Fishery(None, 631344, 750000, 20),
        "fig5": Fishery(None, 295384, 550000, 20),
        "fig6b": Fishery(None, 394444, 550000, 20),
        "fig7a": Fishery(None, 394444, 90000, 20),
        "fig7b": Fishery(None, 394444, 110000, 20),
    },
    "ibrahim2020_depensation": {
        "fig11": Fishery(1e5, 1454477, 200000, 10),
        "fig12b": Fishery(1e5, 1454477, 500000, 10),
        "fig13b": Fishery(1e5, 2908954, 200000, 10),
        "fig14": Fishery(1e5, 1454477, 100000, 10),
        "fig16a": Fishery(1e5, 1454477, 90000, 10),
        "fig16b": Fishery(1e5, 1454477, 110000, 10),
    },
}
FISHERIES = {name: fishery for own in PROBLEMS.values() for name, fishery in own.items()}


def run():
    if not find_spec("casadi"):
        print("Skipped: CasADi is not installed. It comes with the extra `control`.")
        return
    turns = [(fresh(_ours), fresh(_theirs)) for _ in range(3)]
    ours, theirs = (sorted(runs, key=_total)[1] for runs in zip(*turns, strict=True))
    rows = []
    for name, fishery in FISHERIES.items():
        (time, objective, stock, price), (their_time, their_objective, their_stock) = ours[name], theirs[name]
        best, path = reference(fishery, _times(fishery), stock, price)
        errors = [abs(value - best) / (P1 * K) for value in (objective, their_objective)]  # two optima are 0
        errors += [np.abs(values - path).max() / path.max() for values in (stock, their_stock)]
        require(all(error < 1e-4 for error in errors[:2]), f"{name}: {objective}, {their_objective} and {best} differ")
        rows.append([name, seconds(time), seconds(their_time), *(f"{error:.0e}" for error in errors)])
    table(["Problem", "derive", "CasADi", "Objective error, derive", "CasADi", "Stock error, derive", "CasADi"], rows)
    table(["", "derive", "CasADi", "Times faster", "Target"], [["in total", *faster(_total(ours), _total(theirs), 3)]])


def _ours():
    """The first path of a model pays for reading it, without its claims, and for deriving its optimality system."""
    toy = {"variables": {"u": [-1, 1]}, "minimize": "y^2 + u^2", "horizon": 1}
    derive.declare(states={"y": "u"}, real=["y"], initial={"y": 2}, control=toy).optimize()  # for the imports
    found = {}
    for name, scenarios in PROBLEMS.items():
        model = None
        for scenario, fishery in scenarios.items():
            start = perf_counter()
            model = model or derive.declare(name, **symbolic_claims(bundled_path(name))[0])
            path = model.optimize(scenario)
            time = perf_counter() - start
            points = [{str(symbol): value for symbol, value in path.at(t).items()} for t in _times(fishery)]
            found[scenario] = time, path.objective, *(np.array([p[key] for p in points]) for key in ("x", "costate(x)"))
    return found


def _theirs():
    by_casadi(Fishery(None, 1e5, 1e5, 1), 5)  # for the imports
    found = {}
    for name, fishery in FISHERIES.items():
        start = perf_counter()
        answer = by_casadi(fishery)
        found[name] = perf_counter() - start, *answer
    return found


def _times(fishery):
    return np.linspace(0, fishery.horizon, 1001)


def _total(found):
    return sum(answer[0] for answer in found.values())
