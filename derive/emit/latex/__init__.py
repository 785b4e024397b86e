"""Formulas and documents in LaTeX."""

from derive.emit.latex.style import Printable, style_of
from derive.emit.render import Folder
from derive.theory.system import System


def latex(item: Printable, system: System) -> str:
    """A formula, a relation or a syntax tree on one line, in the model's own symbols and abbreviations."""
    style = style_of(system)
    return style.printer(style.tree(item))


def derivations(system: System, templates: Folder = None) -> str:
    """A document of everything that follows from the model in symbols. It is the same on every run."""
    # The outline prints its formulas with this package, so it cannot be imported before it.
    from derive.emit.latex.document import document
    from derive.emit.outline import derived, with_model
    from derive.emit.outline.sentences import sentences
    from derive.emit.outline.writer import Writer

    out = Writer(system, sentences(templates))
    return document("derivations.tex.j2", out, with_model(out, derived(out)), templates)
