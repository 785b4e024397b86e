"""The look that all figures share, and labels that are safe whatever text the model file holds."""

import math
import textwrap
import warnings
from collections.abc import Callable, Iterable
from functools import cache, wraps
from io import BytesIO
from itertools import accumulate
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler

from derive.model.names import latex_name
from derive.theory.system import System

P = ParamSpec("P")
T = TypeVar("T")

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
WIDTH = 6.3  # inches: the text width of a one-column page
_FONT = "STIXGeneral"
_STYLE: dict[Any, Any] = {
    "text.usetex": False,  # a user's matplotlibrc must not hand a model's text to TeX
    "font.family": _FONT,
    "font.size": 10,
    "mathtext.fontset": "stix",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.labelsize": 11,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "derive",
}
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Decorates each function that draws: the style holds while it runs, and the user's settings are left alone."""

    @wraps(draw)
    def within(*args: P.args, **options: P.kwargs) -> T:
        with matplotlib.rc_context(_STYLE):
            return draw(*args, **options)

    return within


class _Figure(Figure):
    """Ticks and mathematics are laid out only on saving, so the style has to hold then too."""

    def savefig(self, fname: Any, **options: Any) -> None:
        if isinstance(fname, str | Path) and "format" not in options:
            options.setdefault("metadata", _UNDATED.get(Path(fname).suffix.lower()))
        styled(super().savefig)(fname, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=110)
        return image.getvalue()


def canvas(system: System, height: float = 3.8) -> Figure:
    """An empty figure under the model's title."""
    figure = _Figure(figsize=(WIDTH, height), layout="constrained")
    title = _printable(system.declaration.title or system.declaration.name)
    figure.suptitle(textwrap.fill(title, int(13 * WIDTH), max_lines=2, placeholder=" ..."), size=11, parse_math=False)
    return figure


def panels(system: System, count: int, across: str) -> tuple[Figure, list[Axes]]:
    """So many plots over one horizontal axis labelled `across`: in one column, or in two from five on."""
    columns = 1 if count <= 4 else 2
    rows = -(-count // columns)
    figure = canvas(system, 3.6 if rows == 1 else 1.0 + 1.55 * rows)
    found: list[Axes] = []
    for at in range(count):
        found.append(figure.add_subplot(rows, columns, at + 1, sharex=found[0] if found else None))
        if at >= count - columns:
            found[-1].set_xlabel(across)
        else:
            found[-1].tick_params(labelbottom=False)
            found[-1].xaxis.get_offset_text().set_visible(False)
    figure.align_ylabels()
    return figure, found


def legend(figure: Figure) -> None:
    """One legend beneath the plots, with each label once."""
    entries = {
        name: handle for axes in figure.axes for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    for rows in range(1, len(entries) + 1):  # as few as fit the figure's width
        columns = -(-len(entries) // rows)
        drawn = figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
        if columns == 1 or drawn.get_window_extent().width < 0.97 * figure.bbox.width:
            return
        drawn.remove()


def label(system: System, symbol: sp.Symbol | str, around: str = "%s") -> str:
    r"""A name as mathematics, within a pattern such as `\dot{%s}`. A `latex` field is used if it can be drawn."""
    name = "t" if symbol == system.time else str(symbol)
    declared = next((item.latex for item in system.declaration.quantities if item.name == name), "")
    if symbol == system.time and system.time.name != "t":
        return "time"
    options = (around % tex for tex in (declared.strip().strip("$"), latex_name(name)) if tex)
    return drawn(name, *options)


def drawn(words: str, *options: str) -> str:
    """The first of these formulas that can be drawn, or else the words."""
    return next((f"${tex}$" for tex in options if _can_draw(tex)), text(words))


def text(words: str, width: int = 40) -> str:
    """Any text, to be shown as it stands in a label or a legend."""
    shown = _printable(words)
    return (shown if len(shown) <= width else shown[: width - 3] + "...").replace("$", r"\$")


def _printable(words: str) -> str:
    glyphs = get_font(findfont(FontProperties(family=[_FONT]))).get_charmap()
    return "".join(char if char.isprintable() and ord(char) in glyphs else "?" for char in " ".join(words.split()))


@cache
@styled
def _can_draw(tex: str) -> bool:
    # The parser's time grows exponentially with nesting.
    depth = max(accumulate((char == "{") - (char == "}") for char in tex))
    if len(tex) > 80 or depth > 4 or tex.count("\\") > 8 or "$" in tex or _printable(tex) != tex:
        return False
    try:
        with warnings.catch_warnings(action="error"):
            size = MathTextParser("path").parse(f"${tex}$", 72, FontProperties(family=[_FONT], size=10))
    except Exception:  # the parser has no one kind of error
        return False
    return bool(0 < size.width < 200 and size.height < 50)


def fit_scale(axes: Axes, direction: str, sizes: Iterable[float]) -> None:
    """Logarithmic away from 0, if the things to be shown differ so much in size that the small would be lost."""
    found = [abs(size) for size in sizes if size]
    if found and max(found) > 25 * min(found):
        linear = 10.0 ** math.floor(math.log10(max(min(found), 1e-8 * max(found))))
        (axes.set_xscale if direction == "x" else axes.set_yscale)("symlog", linthresh=linear)
