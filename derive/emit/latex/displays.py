"""Formulas laid out on the page: displayed, alone or in groups, and within a sentence."""

import re
from collections.abc import Sequence
from textwrap import wrap

from derive.emit.latex.lines import Breaker
from derive.emit.latex.metrics import width
from derive.emit.latex.printer import SIGNS, Printer, is_tall
from derive.model.syntax import Node

ROOM = 392.0  # points for a display, beside its number, on a line of 440
_SCREEN, _SHORT_LEFT = 520.0, 36.0
_PIECE = 150.0
_UNBROKEN = 90.0  # a relation that is shorter stays on one line
_GUTTER, _INDENT, _WIDEST_LEFT = 22.0, 12.0, 110.0
_LONG_LIST = 12
_ONE_BLOCK = 6  # a display of more lines may break across pages


def display(rows: Sequence[Node], printer: Printer, stop: str = "") -> str:
    """One or more formulas, aligned at their signs. Commas part them, and `stop` follows the last."""
    lines = _lines(rows, printer, stop, ROOM)
    if len(lines) <= _ONE_BLOCK:
        return _environment("equation", _block(lines))
    return _aligned("align", lines, r" \notag")


def labelled(rows: Sequence[Node], labels: Sequence[str], printer: Printer) -> str:
    """Versions of a formula one above the other, each with a word beside it."""
    lines = []
    for row, label in zip(rows, labels, strict=True):
        first, *rest = Breaker(printer, ROOM - 2 * _INDENT).lines(row)
        lines += [rf"\quad\Label{{{label}}} &{_opening(first)}", *(rf"&\quad {line}" for line in rest)]
    joined = _joined([lines[0] + " &&", *lines[1:]])
    return _environment("flalign*", joined.replace(r"\\", r"\\*") if len(lines) <= _ONE_BLOCK else joined)


def in_cell(node: Node, printer: Printer, room: float) -> str:
    """In display style, on as many lines of a table's cell as it needs."""
    first, *rest = Breaker(printer, room - _INDENT).lines(node)
    lines = [first, *(rf"\quad{{}}{line}" for line in rest)]
    return " \\newline\n".join(rf"\Roomy{{{_source(line)}}}" for line in lines)


def for_notebook(rows: Sequence[Node], printer: Printer, stop: str = "", room: float = _SCREEN) -> str:
    """To stand within any display: without a number, and without any macro of ours."""
    return re.sub(r"\\Fit\{\w+\}", "", _block(_lines(rows, printer, stop, room)))


def inline(node: Node, printer: Printer, room: float) -> str:
    """With places where a paragraph of this width may break it."""
    if width(tex := printer.small(node)) <= (min(room, _PIECE) if node.args else room):
        return f"${{{tex}}}$" if node.kind == "relation" and width(tex) < _UNBROKEN else f"${tex}$"
    first, *rest = Breaker(printer.small, room, _PIECE).pieces(node)
    return "$" + _source(first.tex + "".join(r"\allowbreak" + piece.gap + piece.tex for piece in rest)) + "$"


def _environment(name: str, body: str, argument: str = "") -> str:
    return f"\\begin{{{name}}}{argument}\n{_source(body)}\n\\end{{{name}}}"


def _source(tex: str) -> str:
    """TeX reads a line of limited length, and so do people."""
    lines = (wrap(line, 116, break_long_words=False, break_on_hyphens=False) for line in tex.splitlines())
    return "\n".join("\n  ".join(parts) for parts in lines)


def _lines(rows: Sequence[Node], printer: Printer, stop: str, room: float) -> list[str]:
    marks = [","] * (len(rows) - 1) + [stop]
    return _side_by_side(rows, marks, printer, room) or _stacked(rows, marks, printer, room)


def _block(lines: Sequence[str]) -> str:
    return lines[0].removeprefix("&") if len(lines) == 1 else _aligned("aligned", lines)


def _aligned(name: str, lines: Sequence[str], tag: str = "") -> str:
    columns = 1 + lines[0].count(r"&\qquad")
    if columns == 1:
        return _environment(name, _joined(lines, tag))
    return _environment(f"{name}at", _joined(lines, tag), f"{{{columns}}}")


def _joined(lines: Sequence[str], tag: str = "") -> str:
    ends = [tag + (r" \\[2pt]" if is_tall(line) else r" \\") for line in lines[:-1]]
    return "\n".join(line + end for line, end in zip(lines, [*ends, ""], strict=True))


def _opening(line: str) -> str:
    """After an &, TeX would space a leading minus as if it stood between two terms."""
    return "{-}" + line[1:] if line.startswith("-") else line


def _halves(row: Node, printer: Printer) -> tuple[str, str]:
    if row.kind != "relation":
        return "", printer(row)
    return printer(row.args[0]), f"{SIGNS[row.text]} {printer(row.args[1])}"


def _side_by_side(rows: Sequence[Node], marks: Sequence[str], printer: Printer, room: float) -> list[str]:
    """Short formulas share a line, or stand in columns."""
    cells = [
        (left, right + mark) for (left, right), mark in zip((_halves(r, printer) for r in rows), marks, strict=True)
    ]
    if sum(width(left + right) + _GUTTER for left, right in cells) - _GUTTER <= room:
        first, *rest = (f"{left} {right}".strip() for left, right in cells)
        return [r" \qquad ".join([first, *map(_opening, rest)])]
    for count in (4, 3, 2) if len(rows) > 3 and all(0 < width(left) < _SHORT_LEFT for left, _ in cells) else ():
        columns = [cells[at::count] for at in range(count)]
        need = sum(max(width(cell[side]) for cell in column) for column in columns for side in (0, 1))
        if need + _GUTTER * (count - 1) <= room and (len(rows) > 2 * count or len(rows) % count == 0):
            texts = [f"{left} &{right}" for left, right in cells]
            return [r" &\qquad ".join(texts[at : at + count]) for at in range(0, len(texts), count)]
    return _flowed(rows, marks, printer, room) if len(rows) > _LONG_LIST else []


def _flowed(rows: Sequence[Node], marks: Sequence[str], printer: Printer, room: float) -> list[str]:
    """A long list of uneven formulas, with as many on each line as fit."""
    lines: list[str] = []
    is_open = False
    for row, mark in zip(rows, marks, strict=True):
        first, *rest = Breaker(printer, room - _INDENT).lines(row)
        if is_open and not rest and width(longer := rf"{lines[-1]} \qquad {_opening(first)}") <= room:
            lines[-1] = longer
        else:
            lines += [f"&{_opening(first)}", *(rf"&\quad {line}" for line in rest)]
        lines[-1], is_open = lines[-1] + mark, not rest
    return lines


def _stacked(rows: Sequence[Node], marks: Sequence[str], printer: Printer, room: float) -> list[str]:
    halves = [_halves(row, printer) for row in rows]
    left, right = (max(width(pair[side]) for pair in halves) for side in (0, 1))
    at_signs = all(row.kind == "relation" for row in rows) and (left <= _WIDEST_LEFT or left + right <= room)
    lines = []
    for row, mark, (head, tail) in zip(rows, marks, halves, strict=True):
        if not at_signs:
            first, *rest = Breaker(printer, room - _INDENT).lines(row)
            found = [f"&{_opening(first)}", *(rf"&\quad {line}" for line in rest)]
        elif left + width(tail) <= room:
            found = [f"{head} &{tail}"]
        else:
            first, *rest = Breaker(printer, room - left - width("=") - 3).lines(row.args[1])
            found = [f"{head} &{SIGNS[row.text]} {first}", *(rf"&\quad {line}" for line in rest)]
        lines += [*found[:-1], found[-1] + mark]
    return lines
