"""Formulas in LaTeX."""

from derive.emit.latex.style import Printable, style_of
from derive.theory.system import System


def latex(item: Printable, system: System) -> str:
    """A formula, a relation or a syntax tree on one line, in the model's own symbols and abbreviations."""
    style = style_of(system)
    return style.printer(style.tree(item))
