"""The widths of a table's columns, so that together they never pass the margin."""

from collections.abc import Sequence

from derive.emit.document.blocks import BREAK, Styled, Table, Text
from derive.emit.latex.metrics import text_width, width
from derive.emit.latex.printer import Printer
from derive.model.syntax import Node

LINE, _PADDING, _LABEL = 440.0, 12.0, 84.0


def column_widths(table: Table, printer: Printer) -> list[int]:
    """Each has what it needs if there is room; otherwise the widest ones share what the others leave."""
    needs = [max(_need(cell, printer) for cell in column) + 6 for column in zip(table.header, *table.rows, strict=True)]
    if sum(needs) > LINE:  # a label may as well take two lines
        needs[0] = min(needs[0], _LABEL) if table.spaced or needs[0] < max(needs) else needs[0]
    return [int(min(need, _cap(needs, LINE - _PADDING * (len(needs) - 1)))) for need in needs]


def _cap(needs: Sequence[float], room: float) -> float:
    for at, need in enumerate(sorted(needs)):
        if need > (share := room / (len(needs) - at)):
            return share
        room -= need
    return LINE


def _need(cell: Text, printer: Printer) -> float:
    if BREAK in cell:
        return max(_need(cell[: cell.index(BREAK)], printer), _need(cell[cell.index(BREAK) + 1 :], printer))
    return sum(_part(part, printer) for part in cell)


def _part(part: str | Node | Styled, printer: Printer) -> float:
    if isinstance(part, Node):
        return width(printer(part)) + _PADDING if part.kind == "displayed" else width(printer.small(part))
    return text_width(part) if isinstance(part, str) else 1.15 * text_width(part.text)
