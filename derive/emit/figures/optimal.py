"""An optimal path over time: states, controls and shadow prices, with the junctions marked."""

import numpy as np
from matplotlib.figure import Figure

from derive.emit.figures.style import COLOURS, drawn, label, legend, panels, styled
from derive.emit.latex.notation import Notation
from derive.numeric.compiled import Array
from derive.numeric.optimal import OptimalPath
from derive.theory.pontryagin import pontryagin


@styled
def optimal_figure(path: OptimalPath) -> Figure:
    system, n = path.system, len(path.system.states)
    table = np.array(path.table()[1])
    table = table[table[:, 0] <= _last_time(path, table)]
    price = "shadow price" if pontryagin(system).current_value else "shadow price (present value)"
    notation = Notation(system.declaration)
    curves = [
        *((label(system, x), 1 + k, "state", 0) for k, x in enumerate(system.states)),
        *((label(system, u), 1 + 2 * n + k, "control", 1) for k, u in enumerate(system.controls)),
        *((drawn(f"costate({x})", notation.costate(x.name)), 1 + n + k, price, 2) for k, x in enumerate(system.states)),
    ]
    figure, plots = panels(system, len(curves), label(system, system.time))
    for axes, (name, column, kind, colour) in zip(plots, curves, strict=True):
        values = table[:, column]
        axes.plot(table[:, 0], values, color=COLOURS[colour], label=kind)
        axes.set_ylabel(name)
        if np.ptp(values) < 1e-6 * (size := np.abs(values).max()):  # rounding must not fill the plot
            axes.set_ylim(values[0] - 0.1 * size, values[0] + 0.1 * size)
    for axes in plots:
        for time in path.junctions:
            axes.axvline(time, color=COLOURS[-1], linewidth=0.7, linestyle="--", label="junction", zorder=0)
    plots[0].set_xlim(0, table[-1, 0])
    legend(figure)
    return figure


def _last_time(path: OptimalPath, table: Array) -> float:
    """An infinite path is shown until a while after its states and controls have settled."""
    if path.final_time < np.inf:
        return path.final_time
    n = len(path.system.states)
    shown = np.delete(table, np.r_[0, n + 1 : 2 * n + 1], axis=1)
    moving = np.any(np.abs(shown - shown[-1]) > 0.003 * np.ptp(shown, axis=0) + 1e-9 * np.abs(shown[-1]), axis=1)
    return float(2 * max((*table[moving, 0], *path.junctions), default=table[-1, 0]))
