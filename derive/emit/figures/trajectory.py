"""Time series."""

import numpy as np
from matplotlib.figure import Figure

from derive.emit.figures.style import COLOURS, canvas, label, legend, panels, styled
from derive.numeric.trajectory import Trajectory

_PANELS = 12


@styled
def trajectory_figure(trajectory: Trajectory) -> Figure:
    """One panel for each state. Time is logarithmic if most of the change comes in its first thousandth."""
    system, times = trajectory._setting.system, trajectory.times
    if len(trajectory.states) <= _PANELS:
        figure, plots = panels(system, len(trajectory.states), label(system, system.time))
        for axes, (name, values) in zip(plots, trajectory.states.items(), strict=True):
            axes.plot(times, values, linewidth=1.4 if len(times) < 3000 else 0.8)
            axes.set_ylabel(label(system, name))
            if trajectory.stop and abs(values).max() > 1e4 * (usual := np.quantile(abs(values), 0.3)) > 0:
                axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
    else:
        figure = canvas(system, 5.0)
        plots = [figure.add_subplot(xlabel=label(system, system.time))]
        for at, (name, values) in enumerate(trajectory.states.items()):
            dashes = ("-", "--", ":", "-.")[at // len(COLOURS) % 4]
            plots[0].plot(times, values, dashes, label=label(system, name) if at < 32 else None)
    for axes in plots if trajectory.stop else ():
        axes.axvline(trajectory.reached, color="0.4", linewidth=0.8, linestyle=":", label="the solution stops")
    if (first := _first_change(trajectory)) is not None:
        plots[0].set_xscale("log")
        plots[0].set_xlim(first / 3, trajectory.reached)
    elif not trajectory.stop:
        plots[0].set_xlim(0, trajectory.until)
    legend(figure)
    return figure


def _first_change(trajectory: Trajectory) -> float | None:
    """When the states start to move, if a linear axis would hide most of their movement."""
    values = np.array(list(trajectory.states.values()))
    spans = np.ptp(values, axis=1, keepdims=True)
    travelled = (abs(np.diff(values)) / np.where(spans > 0, spans, 1.0)).sum(axis=0).cumsum()
    if not len(travelled) or not travelled[-1]:
        return None
    early, late = trajectory.times[1:][travelled.searchsorted(travelled[-1] * np.array([0.003, 0.8]))]
    return float(early) if late < 1e-3 * trajectory.reached else None
