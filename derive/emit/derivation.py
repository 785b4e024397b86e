"""A model's derivations for the terminal and for notebooks."""

from collections.abc import Iterator, Sequence
from textwrap import fill
from typing import Any

from derive.emit.document import derived, with_model
from derive.emit.document.blocks import Block, Display, Paragraph, Section, Styled, Table, Text
from derive.emit.document.sentences import sentences
from derive.emit.document.spelling import spelt
from derive.emit.document.writer import Writer
from derive.emit.latex.printer import Printer
from derive.emit.markdown import as_markdown, escaped
from derive.emit.render import Folder
from derive.model.faults import printable, refuse, suggestion
from derive.model.syntax import Node
from derive.theory.system import System

_COLUMNS = 100
_TIE = "\N{NO-BREAK SPACE}"


class Derivation:
    """Everything that follows from a model in symbols. `derivation["equilibria"]` is one section of it."""

    def __init__(self, title: str, sections: Sequence[Section], printer: Printer) -> None:
        self._title, self._sections, self._printer = title, tuple(sections), printer

    @property
    def sections(self) -> tuple[str, ...]:
        return tuple(section.key for section in self._sections)

    @property
    def formulas(self) -> tuple[Any, ...]:
        """The results, in the order in which they are printed, as SymPy relations."""
        blocks = (block for section in self._sections for block in section.blocks)
        return tuple(found for block in blocks if isinstance(block, Display | Paragraph) for found in block.formulas)

    def __getitem__(self, key: str) -> "Derivation":
        if key not in self.sections:
            fix = suggestion(str(key), self.sections, f"name one of {', '.join(self.sections)}")
            raise refuse(f"this derivation has no section {key}", fix)
        return Derivation("", [self._sections[self.sections.index(key)]], self._printer)

    def __iter__(self) -> Iterator[str]:
        return iter(self.sections)

    def __str__(self) -> str:
        parts = [_underlined(printable(self._title), "=")] if self._title else []
        for section in self._sections:
            parts += [_underlined(section.title, "-"), *map(_plain, section.blocks)]
        return "\n\n".join(parts)

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        parts = [f"## {escaped(self._title)}"] if self._title else []
        for section in self._sections:
            parts += [f"### {escaped(section.title)}", *(as_markdown(block, self._printer) for block in section.blocks)]
        return "\n\n".join(parts)


def derivation(system: System, templates: Folder = None) -> Derivation:
    out = Writer(system, sentences(templates))
    return _titled(out, derived(out))


def declared(system: System) -> Derivation:
    """The model alone, with nothing derived."""
    return _titled(Writer(system, sentences(None)), [])


def _titled(out: Writer, sections: Sequence[Section]) -> Derivation:
    model = out.system.declaration
    return Derivation(model.title or model.name, with_model(out, sections), out.style.printer)


def _underlined(title: str, mark: str) -> str:
    return f"{title}\n{mark * min(len(title), _COLUMNS)}"


def _words(text: Text, space: str = " ") -> str:
    """`space` stands for the spaces within a formula."""
    parts = (
        spelt(p).replace(" ", space) if isinstance(p, Node) else printable(p.text if isinstance(p, Styled) else p)
        for p in text
    )
    return "".join(parts).strip()


def _plain(block: Block) -> str:
    if isinstance(block, Paragraph):
        words = f"{_words(block.lead, _TIE)} {_words(block.text, _TIE)}".strip()
        return fill(words, _COLUMNS, break_long_words=False, break_on_hyphens=False).replace(_TIE, " ")
    if isinstance(block, Display):
        return "\n".join(f"    {line}" for row in block.rows for line in _plain_lines(row))
    assert isinstance(block, Table)
    rows = [list(map(_words, row)) for row in (block.header, *block.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _plain_lines(row: Node) -> list[str]:
    if not (row.args and row.args[-1].kind == "matrix"):
        return [spelt(row)]
    head, cells = f"{spelt(row.args[0])} = ", [list(map(spelt, line.args)) for line in row.args[-1].args]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (f"[ {'   '.join(map(str.ljust, line, widths))} ]" for line in cells)
    return [(" " * len(head) if at else head) + line for at, line in enumerate(lines)]
