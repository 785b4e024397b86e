"""Phase portraits: a line for one state, a plane with nullclines for two, and projections for more."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from derive.emit.figures.style import COLOURS, canvas, fit_scale, label, legend, styled
from derive.numeric import equilibria as steady
from derive.numeric.compiled import Array, compiled
from derive.numeric.trajectory.orbits import orbits
from derive.theory.setting import Setting

_MARKS = {True: ("stable", "black"), False: ("unstable", "white"), None: ("undecided", "0.65")}
_PROJECTIONS = 6


@dataclass(frozen=True)
class _Scene:
    """`rest` has a row for each equilibrium; `path` and each of `departures` have a row for each state."""

    setting: Setting
    rest: Array
    stable: list[bool | None]
    path: Array | None
    departures: list[Array]

    def label(self, at: int, around: str = "%s") -> str:
        return label(self.setting.system, self.setting.system.states[at], around)

    def rates(self) -> Callable[..., Array]:
        return compiled(self.setting.numbers(*self.setting.system.rates), self.setting.system.states)

    def window(self, at: int) -> tuple[float, float]:
        """Round the equilibria, the initial values and as much of the orbits as does not run far off."""
        anchors = np.array([*self.rest[:, at], *([] if self.path is None else self.path[at, :1]), 0.0])
        reach = 5 * abs(anchors).max()
        paths = [path[at] for path in (self.path, *self.departures) if path is not None]
        shown = np.concatenate([anchors, *(path for path in paths if abs(path).max() < (reach or 1e6))])
        margin = 0.2 * np.ptp(shown) or 1.0
        return 0.0 if self.setting.system.states[at].is_positive else shown.min() - margin, shown.max() + margin


@styled
def phase_portrait(setting: Setting, equilibria: steady.Equilibria | None = None) -> Figure:
    """With the orbit of the initial values, if there are any."""
    system = setting.system
    points = (steady.equilibria(setting) if equilibria is None else equilibria).points
    rest = np.reshape([list(point.state.values()) for point in points], (-1, len(system.states)))
    path, departures = orbits(setting, list(rest))
    scene = _Scene(setting, rest, [point.stable for point in points], path, departures)
    with np.errstate(all="ignore"):
        figure = {1: _line, 2: _plane}.get(len(system.states), _projections)(scene)
    legend(figure)
    return figure


def _line(scene: _Scene) -> Figure:
    figure, window, rates = canvas(scene.setting.system), scene.window(0), scene.rates()
    axes = figure.add_subplot(xlabel=scene.label(0), ylabel=scene.label(0, r"\mathrm{d}%s/\mathrm{d}t"), xlim=window)
    grid = np.linspace(*window, 800)
    (values,) = rates(grid)
    axes.axhline(0, color="0.3", linewidth=0.7)
    finite = values[np.isfinite(values)]
    if len(finite) and abs(finite).max() > 30 * (usual := np.quantile(abs(finite), 0.9)) > 0:  # a pole
        values = np.where(abs(values) < 5 * usual, values, np.nan)
    axes.plot(grid, values)
    for low, high in pairwise(sorted({*window, *scene.rest[:, 0]})):
        middle = (low + high) / 2
        if high - low > 0.04 * np.ptp(window) and abs(rate := rates(middle)[0]) > 0:
            axes.plot(middle, 0, ">" if rate > 0 else "<", color="0.3", ms=6)
    _mark(axes, scene.rest[:, 0], 0 * scene.rest[:, 0], scene.stable)
    return figure


def _plane(scene: _Scene) -> Figure:
    figure, windows, rates = canvas(scene.setting.system, 4.8), (scene.window(0), scene.window(1)), scene.rates()
    axes = figure.add_subplot(xlabel=scene.label(0), ylabel=scene.label(1), xlim=windows[0], ylim=windows[1])
    # Just inside the window, where a rate that vanishes on an axis already has a sign.
    across, up = (np.linspace(low + 1e-6 * (high - low), high, 301) for low, high in windows)
    field = np.ma.masked_invalid(rates(*np.meshgrid(across, up)))
    if field.count() and field.any():
        u, v = field / np.ma.hypot(field[0] / np.ptp(across), field[1] / np.ptp(up))
        axes.streamplot(across, up, u, v, color="0.72", linewidth=0.55, arrowsize=0.7, density=0.9, zorder=1)
    for at in (0, 1):
        style: dict[str, Any] = {"color": COLOURS[at], "label": scene.label(at, r"\mathrm{d}%s/\mathrm{d}t = 0")}
        for line in _nullclines(axes, lambda x, y, at=at: rates(x, y)[at], across, up):
            axes.plot(*line, "-" if at == 0 else "--", **style)
        for side in (0, 1):
            edge = (0 * up, up) if side == 0 else (across, 0 * across)
            if windows[side][0] == 0 and not rates(*edge)[at].any():
                axes.plot(*edge, "-" if at == 0 else "--", clip_on=False, zorder=3, **style)
    _orbits(axes, scene, 0, 1)
    return figure


def _nullclines(axes: Axes, rate: Callable[..., Array], across: Array, up: Array) -> Iterator[Array]:
    """Where the rate is 0, without the curves on which it changes sign through a pole."""
    values = np.ma.masked_invalid(rate(*np.meshgrid(across, up)))
    if not values.count() or not values.min() < 0 < values.max():
        return
    contours = axes.contour(across, up, values, levels=[0.0])
    contours.remove()
    cell = np.array([across[1] - across[0], up[1] - up[0]])
    for points in contours.allsegs[0]:
        around = [abs(rate(*(points + cell * way).T)) for way in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        yield np.where(abs(rate(*points.T)) <= 0.5 * np.fmax.reduce(around), points.T, np.nan)


def _projections(scene: _Scene) -> Figure:
    """On every pair of up to four states; for more, on neighbours in the state order."""
    count = len(scene.setting.system.states)
    pairs = list(combinations(range(count), 2)) if count <= 4 else [(k, (k + 1) % count) for k in range(0, count, 2)]
    pairs, columns = pairs[:_PROJECTIONS], 2 if len(pairs) == 4 else 3
    rows = -(-len(pairs) // columns)
    figure = canvas(scene.setting.system, 0.8 + 2.0 * rows)
    for place, (first, second) in enumerate(pairs, 1):
        axes = figure.add_subplot(rows, columns, place, xlabel=scene.label(first), ylabel=scene.label(second))
        axes.locator_params(nbins=4)
        _orbits(axes, scene, first, second)
        for direction, at, limit in (("x", first, axes.set_xlim), ("y", second, axes.set_ylim)):
            fit_scale(axes, direction, scene.rest[:, at])
            limit(*scene.window(at))
    return figure


def _orbits(axes: Axes, scene: _Scene, first: int, second: int) -> None:
    for path in scene.departures:
        axes.plot(path[first], path[second], color=COLOURS[2], linewidth=0.7, label="from unstable equilibria")
    if scene.path is not None:
        axes.plot(scene.path[first], scene.path[second], color="black", linewidth=0.9)
        axes.plot(scene.path[first, :1], scene.path[second, :1], "kx-", ms=5, lw=0.9, label="from the initial values")
    _mark(axes, scene.rest[:, first], scene.rest[:, second], scene.stable)


def _mark(axes: Axes, across: Array, up: Array, stable: list[bool | None]) -> None:
    for kind, (text, fill) in _MARKS.items():
        if any(chosen := [one is kind for one in stable]):
            style: dict[str, Any] = {"mfc": fill, "mec": "black", "ms": 6, "zorder": 6 if kind else 5, "clip_on": False}
            axes.plot(across[chosen], up[chosen], "o", label=text, **style)
