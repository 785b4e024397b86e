"""What a document is made of, whatever its format. Formulas are syntax trees."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from derive.model.syntax import Node


@dataclass(frozen=True)
class Styled:
    """Words in `style`: emphasis, code, or the name of a verdict."""

    text: str
    style: str


BREAK = Styled("", "break")  # a new line within a cell of a table
Text = tuple[str | Node | Styled, ...]


@dataclass(frozen=True)
class Paragraph:
    """One that `continues` goes on after a display. `lead` is a run-in heading."""

    kind: ClassVar = "paragraph"
    text: Text
    lead: Text = ()
    continues: bool = False
    formulas: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Display:
    """`formulas` are the rows as SymPy objects. `labels`, if there are any, stand beside the rows."""

    kind: ClassVar = "display"
    rows: tuple[Node, ...]
    stop: str = "."
    formulas: tuple[Any, ...] = ()
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    kind: ClassVar = "table"
    header: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]
    spaced: bool = False


@dataclass(frozen=True)
class Figure:
    kind: ClassVar = "figure"
    name: str
    caption: Text
    pdf: bytes


Block = Paragraph | Display | Table | Figure


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: tuple[Block, ...]


def trees(block: Block) -> Iterator[Node]:
    if isinstance(block, Display):
        yield from block.rows
        return
    if isinstance(block, Table):
        texts = [*block.header, *(cell for row in block.rows for cell in row)]
    else:
        texts = [block.caption] if isinstance(block, Figure) else [block.lead, block.text]
    yield from (part for text in texts for part in text if isinstance(part, Node))
