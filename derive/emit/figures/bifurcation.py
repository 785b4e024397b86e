"""Bifurcation diagrams."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from derive.emit.figures.style import COLOURS, fit_scale, label, legend, panels, styled
from derive.numeric.continuation import Branch, Diagram

LINES: dict[bool | None, dict[str, Any]] = {
    True: {"label": "stable", "color": COLOURS[0], "linewidth": 1.8, "zorder": 3},
    False: {"label": "unstable", "color": COLOURS[1], "linewidth": 1.1, "linestyle": (0, (4, 2.5))},
    None: {"label": "undecided", "color": "0.4", "linewidth": 1.3, "linestyle": ":"},
}
_MARKS = {
    ("fold", None): ("fold", "^", "black"),
    ("branch", None): ("branch point", "s", "white"),
    ("hopf", "supercritical"): ("Hopf, supercritical", "o", "black"),
    ("hopf", "subcritical"): ("Hopf, subcritical", "o", "white"),
}
_PANELS = 12


@styled
def bifurcation_figure(diagram: Diagram) -> Figure:
    """One panel for each state, up to twelve."""
    system = diagram._setting.system
    names = [state.name for state in system.states[:_PANELS]]
    figure, plots = panels(system, len(names), label(system, diagram.parameter))
    for axes, name in zip(plots, names, strict=True):
        for stable, style in LINES.items():
            for line in _once([branch for branch in diagram.branches if branch.stable is stable], name):
                axes.plot(*line, **style)
        for point in diagram.points:
            text, marker, fill = _MARKS.get((point.kind, point.criticality), ("Hopf", "D", "0.6"))
            axes.plot(point.value, point.state[name], marker, mfc=fill, mec="black", ms=5, label=text, zorder=4)
        axes.set_ylabel(label(system, name))
        fit_scale(axes, "y", _sizes(diagram, name))
    if diagram.low > 0 and diagram.high > 200 * diagram.low:
        plots[0].set_xscale("log")
    plots[0].set_xlim(diagram.low, diagram.high)
    legend(figure)
    return figure


def _once(branches: list[Branch], name: str) -> list[tuple[Any, Any]]:
    """With level stretches joined where they overlap: dashes that lie on one another would pass for a solid line."""
    lines: dict[object, tuple[Any, Any]] = {}
    for branch in sorted(branches, key=lambda branch: branch.values.min()):
        across, up = branch.values, branch.states[name]
        if np.ptp(up) > 1e-9 * abs(up).max():
            lines[tuple(f"{value:.6g}" for value in (*across[[0, -1]], *up[[0, -1]]))] = across, up
            continue
        level = f"{up[0]:.6g}"
        if level in lines and lines[level][0][1] < across.min():
            lines[len(lines)] = lines.pop(level)
        spanned = [*across, *lines[level][0]] if level in lines else across
        lines[level] = [min(spanned), max(spanned)], [up[0], up[0]]
    return list(lines.values())


def _sizes(diagram: Diagram, name: str) -> list[float]:
    """The height of each stretch that is wide enough to be seen, and of its middle if it runs off to infinity."""
    found = []
    for branch in diagram.branches:
        if np.ptp(branch.values) > 0.02 * (diagram.high - diagram.low):
            sizes = abs(branch.states[name])
            middle = sizes[abs(branch.values - (branch.values.min() + branch.values.max()) / 2).argmin()]
            found += [sizes.max(), middle] if sizes.max() > 1e3 * middle else [sizes.max()]
    return found
