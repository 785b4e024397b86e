"""Yield-effort curves."""

from matplotlib.figure import Figure

from derive.emit.figures.bifurcation import LINES
from derive.emit.figures.style import label, legend, panels, styled
from derive.numeric.yields import YieldCurve

_MARKS = {"msy": ("MSY", "o", "black"), "mey": ("MEY", "D", "white"), "bionomic": ("bionomic", "s", "0.6")}


@styled
def yield_figure(curve: YieldCurve) -> Figure:
    """The sustainable catch, and beneath it the rent if there is one."""
    system = curve._setting.system
    quantities = ["catch"] if curve.branches[0].rent is None else ["catch", "rent"]
    figure, plots = panels(system, len(quantities), f"effort {label(system, curve.effort)}")
    for axes, quantity in zip(plots, quantities, strict=True):
        axes.axhline(0, color="0.6", linewidth=0.6)
        for branch in sorted(curve.branches, key=lambda branch: not branch.stable):
            axes.plot(branch.values, getattr(branch, quantity), **LINES[branch.stable])
        for point in curve.points:
            text, marker, fill = _MARKS[point.kind]
            axes.plot(point.effort, getattr(point, quantity), marker, mfc=fill, mec="black", ms=5, label=text, zorder=4)
        axes.set_ylabel(f"sustainable {quantity}")
    if len(plots) > 1 and 0 < 3 * (best := plots[1].dataLim.y1) < -plots[1].dataLim.y0:
        plots[1].set_ylim(-2 * best, 1.2 * best)  # deep losses would flatten the part that matters
    plots[0].set_xlim(left=0)
    legend(figure)
    return figure
