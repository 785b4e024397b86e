import json
from io import BytesIO

import matplotlib
import numpy as np
import pytest

from derive.emit.figures.bifurcation import bifurcation_figure
from derive.emit.figures.phase import phase_portrait
from derive.emit.figures.style import label
from derive.emit.figures.trajectory import trajectory_figure
from derive.emit.figures.yields import yield_figure
from derive.numeric.continuation import bifurcate
from derive.numeric.trajectory import simulate
from derive.numeric.yields import yield_curve
from derive.theory.setting import Setting
from tests.support import system

pytestmark = pytest.mark.filterwarnings("error")


def drawn(axes, name):
    """The points of all the lines with this label."""
    points = np.vstack([line.get_xydata() for line in axes.lines if line.get_label() == name])
    return points[np.isfinite(points).all(axis=1)].T


def decaying(title="", latex=""):
    state = f'beta1 = {{ rate = "-beta1", latex = {json.dumps(latex)} }}'
    return system(f"title = {json.dumps(title)}\n[states]\n{state}\n[initial]\nbeta1 = 1")


def test_labels_are_the_models_own_symbols():
    assert label(decaying(), "beta1") == r"$\beta_{1}$"
    assert label(decaying(latex=r"\hat{b}"), "beta1") == r"$\hat{b}$"
    assert label(decaying(latex=r"\nosuchmacro"), "beta1") == r"$\beta_{1}$"


@pytest.mark.parametrize("text", [r"50% of $\oops{$ & _^", "魚 " * 200, "{" * 30 + "x" + "}" * 30, r"\input{a}"])
def test_any_text_can_be_drawn_even_where_tex_is_switched_on(text):
    with matplotlib.rc_context({"text.usetex": True}):
        figure = trajectory_figure(simulate(Setting(decaying(text, text)), 1))
        figure.savefig(image := BytesIO(), format="png", dpi=40)
    assert image.getvalue().startswith(b"\x89PNG")
    assert not any(item.get_usetex() for item in figure.findobj(matplotlib.text.Text))


def test_a_saved_figure_is_the_same_each_time(tmp_path):
    for name in "ab":
        trajectory_figure(simulate(Setting(decaying()), 1)).savefig(tmp_path / f"{name}.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_nullclines_are_zeros_and_not_poles():
    model = system('real = ["x", "y"]\n[states]\nx = "(y - x)/(x - 0.512)"\ny = "1 - y"')
    (axes,) = phase_portrait(Setting(model)).axes
    x, y = drawn(axes, r"$\mathrm{d}x/\mathrm{d}t = 0$")
    assert np.ptp(x) > 1 and abs(x - y).max() < 0.02
    assert drawn(axes, r"$\mathrm{d}y/\mathrm{d}t = 0$")[1] == pytest.approx(1)
    assert drawn(axes, "stable").ravel() == pytest.approx([1, 1])


def test_the_legend_fits_the_figure():
    figure = phase_portrait(Setting(system('[states]\nx = "x*(1 - y)"\ny = "y*(x - 1)"\n[initial]\nx = 1\ny = 2')))
    (legend,) = figure.legends
    assert len(legend.texts) >= 5 and legend.get_window_extent().width < figure.bbox.width


def test_a_phase_line_points_to_the_stable_equilibrium():
    (axes,) = phase_portrait(Setting(system('[states]\nx = "x*(1 - x)"'))).axes
    arrows = {line.get_marker(): line.get_xdata()[0] for line in axes.lines if line.get_marker() in ("<", ">")}
    assert 0 < arrows[">"] < 1 < arrows["<"]


def test_more_states_are_projected():
    figure = phase_portrait(Setting(system("seirs")))
    assert len(figure.axes) == 6
    leaving = drawn(figure.axes[0], "from unstable equilibria")
    assert leaving[:, -1] == pytest.approx(drawn(figure.axes[0], "stable").ravel(), rel=1e-3)


def test_stable_and_unstable_branches_are_told_apart():
    model = system('real = ["x", "p"]\nparameters = ["p"]\n[states]\nx = "p - x^2"')
    (axes,) = bifurcation_figure(bifurcate(Setting(model), model.symbols["p"], -1, 1)).axes
    assert drawn(axes, "stable")[1].min() >= 0 >= drawn(axes, "unstable")[1].max()
    assert len({line.get_linestyle() for line in axes.lines if line.get_label().endswith("stable")}) == 2
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$p$", "$x$")


def test_the_maxima_are_marked_at_the_tops_of_the_yield_curves():
    catch, rent = yield_figure(yield_curve(Setting(system("schaefer")))).axes
    assert drawn(catch, "MSY")[1] == pytest.approx(drawn(catch, "stable")[1].max(), rel=1e-3)
    assert drawn(rent, "MEY")[1] == pytest.approx(drawn(rent, "stable")[1].max(), rel=1e-3)
