"""The figure that goes with a numerical result."""

from importlib import import_module
from typing import TYPE_CHECKING

from derive.model.faults import refuse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = {
    "Trajectory": ("trajectory", "trajectory_figure"),
    "Diagram": ("bifurcation", "bifurcation_figure"),
    "YieldCurve": ("yields", "yield_figure"),
    "OptimalPath": ("optimal", "optimal_figure"),
}


def plot(result: object) -> "Figure":
    """A Matplotlib figure of what `simulate`, `bifurcate`, `yield_curve` or `optimize` returned."""
    if type(result).__name__ not in _FIGURES:
        fix = "plot the result of simulate, bifurcate, yield_curve or optimize, or call model.phase_portrait()"
        raise refuse(f"there is no figure for a {type(result).__name__}", fix)
    module, function = _FIGURES[type(result).__name__]
    return getattr(import_module(f"derive.emit.figures.{module}"), function)(result)
