"""An outline as a LaTeX document. The templates give it its shape, and this gives them the pieces."""

import re
from collections.abc import Sequence

from derive.emit.document import derived, with_model
from derive.emit.document.blocks import BREAK, Display, Section, Styled, Table, Text
from derive.emit.document.sentences import sentences
from derive.emit.document.tables import column_widths
from derive.emit.document.writer import Writer
from derive.emit.latex.displays import display, in_cell, inline, labelled
from derive.emit.latex.printer import Printer
from derive.emit.latex.text import escape
from derive.emit.render import Folder, render
from derive.model.syntax import Node
from derive.theory.system import System

_WORD = 190.0  # points, beyond which a word may break anywhere


class Typesetter:
    """What a template calls to turn a part of the outline into LaTeX."""

    def __init__(self, printer: Printer) -> None:
        self._printer = printer

    escape = staticmethod(escape)

    def text(self, text: Text, room: float = 340.0) -> str:
        """No unbreakable part of a formula is wider than `room` points."""
        return re.sub(" +", " ", "".join(self._part(part, room) for part in text)).strip()

    def _part(self, part: str | Node | Styled, room: float) -> str:
        if part == BREAK:
            return r"\newline "
        if isinstance(part, Styled):  # a typewriter's narrow letters are as wide as the others
            widest = min(room, _WORD) / (2 if part.style == "code" else 0.9)
            return rf"\{part.style.title()}{{{escape(part.text, widest)}}}"
        if isinstance(part, Node) and part.kind == "displayed":
            return in_cell(part.args[0], self._printer, room)
        return inline(part, self._printer, room) if isinstance(part, Node) else escape(part, min(room, _WORD))

    def display(self, block: Display) -> str:
        if block.labels:
            return labelled(block.rows, list(map(escape, block.labels)), self._printer)
        return display(block.rows, self._printer, block.stop)

    def widths(self, table: Table) -> list[int]:
        return column_widths(table, self._printer)

    def row(self, cells: Sequence[Text], widths: Sequence[int]) -> str:
        return " & ".join(map(self.text, cells, widths))


def document(template: str, out: Writer, sections: Sequence[Section], templates: Folder, folder: str = "") -> str:
    """`folder` holds the figures."""
    context = {"model": out.system.declaration, "sections": sections, "words": out.sentences, "folder": folder}
    return render(f"latex/{template}", templates, tex=Typesetter(out.style.printer), **context)


def derivations(system: System, templates: Folder = None) -> str:
    """A document of everything that follows from the model in symbols. It is the same on every run."""
    out = Writer(system, sentences(templates))
    return document("derivations.tex.j2", out, with_model(out, derived(out)), templates)
