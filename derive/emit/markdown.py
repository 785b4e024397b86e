"""Blocks and words as Markdown with mathematics."""

import re

from derive.emit.document.blocks import Block, Display, Paragraph, Styled, Table, Text
from derive.emit.latex.displays import for_notebook
from derive.emit.latex.printer import Printer
from derive.model.faults import printable
from derive.model.syntax import Node


def escaped(text: str) -> str:
    """Markdown, HTML and MathJax all leave this as text."""
    text = re.sub(r"[\\`*_\[\]<>&|#~]", lambda found: f"&#{ord(found[0])};", printable(text))
    return text.replace("$", "<span>&#36;</span>")


def marked_up(text: Text, printer: Printer) -> str:
    def part(item: str | Node | Styled) -> str:
        if isinstance(item, Node):
            return "$" + printer.small(item).replace("|", r"\vert ").strip() + "$"
        return f"`{item.text}`" if isinstance(item, Styled) else escaped(item)

    return "".join(map(part, text)).strip()


def as_markdown(block: Block, printer: Printer) -> str:
    if isinstance(block, Paragraph):
        return f"**{marked_up(block.lead, printer)}** " * bool(block.lead) + marked_up(block.text, printer)
    if isinstance(block, Display):
        return f"$$\n{for_notebook(block.rows, printer, block.stop)}\n$$"
    assert isinstance(block, Table)
    head, *rows = ([marked_up(cell, printer) for cell in row] for row in (block.header, *block.rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
