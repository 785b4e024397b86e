"""The pen with which each section is written."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy as sp

from derive.algebra.expr.logic import And, Logic, Or, Relation, sides
from derive.algebra.expr.matrices import Rows
from derive.algebra.expr.traversal import size
from derive.emit.arrange import relation
from derive.emit.document.blocks import Block, Display, Paragraph, Section, Styled, Text
from derive.emit.document.sentences import GAP, NUMBER
from derive.emit.document.shorten import Shortener
from derive.emit.document.spelling import spelt
from derive.emit.latex.displays import ROOM
from derive.emit.latex.metrics import width
from derive.emit.latex.printer import is_tall
from derive.emit.latex.style import Style
from derive.emit.latex.words import LETTERS
from derive.model.syntax import Node
from derive.theory.abbreviations import recurring_denominators
from derive.theory.system import System

_LONGEST = 700  # pieces of the longest formula that is printed: about half a page
_LARGEST_MATRIX = 8
_INLINE = 190.0


class Row(NamedTuple):
    """A formula to print, and the same in SymPy with every abbreviation of the model written out."""

    tree: Node
    formula: Any = None


def _enclosed(item: Row | Node) -> Node:
    """In a list, which means "and", a choice needs brackets."""
    tree = item.tree if isinstance(item, Row) else item
    return Node("tuple", "", (tree,)) if tree.kind == "or" or (tree.kind, tree.text) == ("call", "iff") else tree


class Writer:
    """`renamed` holds the document's own names for symbols that a derivation made up."""

    def __init__(self, system: System, sentences: Mapping[str, str]) -> None:
        self.system, self.style, self.sentences = system, Style(system), sentences
        self.notation, self.short = self.style.notation, Shortener(system, self.style.fold)
        self.renamed: dict[sp.Symbol, sp.Symbol] = {}
        self._blocks: list[Block] = []
        self._denominators = 0

    def section(self, key: str) -> list[Section]:
        """Ends the section. One with nothing to say is left out."""
        blocks, self._blocks = tuple(self._blocks), []
        return [Section(key, self.sentences[f"title_{key}"], blocks)] if blocks else []

    def add(self, block: Block) -> None:
        self._blocks.append(block)

    def text(self, key: str, /, **gaps: Any) -> Text:
        """A list fills its gap as "a, b and c", and the first list or number settles singular or plural."""
        counts = [len(v) if isinstance(v, list) else v for v in gaps.values() if isinstance(v, list | int)]
        parts = GAP.split(NUMBER.sub(r"\1" if counts[:1] == [1] else r"\2", self.sentences[key]))
        return tuple(p for at, part in enumerate(parts) for p in (self.words(gaps[part]) if at % 2 else [part]) if p)

    def words(self, item: Any) -> Text:
        if isinstance(item, list):
            item = [_enclosed(one) if len(item) > 1 and isinstance(one, Row | Node) else one for one in item]
            joints = [*[", "] * (len(item) - 2), self.sentences["list_and"], ""][-len(item) :]
            return tuple(part for one, joint in zip(item, joints, strict=False) for part in (*self.words(one), joint))
        if isinstance(item, tuple) and not isinstance(item, Row):
            return item
        return (str(item),) if isinstance(item, str | int) else (item if isinstance(item, Styled) else self.tree(item),)

    def begin(self, key: str = "", /, lead: Text = (), **gaps: Any) -> None:
        """A new paragraph."""
        self._close()
        self.add(Paragraph(self.text(key, **gaps) if key else (), lead))

    def say(self, key: str, /, **gaps: Any) -> None:
        """A further sentence of the paragraph, or after a display, the rest of one."""
        text, last = self.text(key, **gaps), self._blocks[-1] if self._blocks else None
        if isinstance(last, Paragraph):
            self._blocks[-1] = replace(last, text=(*last.text, *[" "] * bool(last.text), *text))
            return
        if isinstance(last, Display) and isinstance(text[0], str) and text[0][0].islower():
            self._blocks[-1] = replace(last, stop=",")
        self.add(Paragraph(text, continues=isinstance(last, Display)))

    def state(self, key: str, rows: Sequence[Row], stop: str = ".", /, **gaps: Any) -> None:
        """The sentence `key` goes on with these formulas: in the text if they are short, and otherwise displayed."""
        texts = [self.style.printer(row.tree) for row in rows]
        self.say(key, count=len(rows), **gaps)
        last = self._blocks[-1]
        if sum(map(width, texts)) > _INLINE or any(is_tall(tex) or r"\cdots" in tex for tex in texts):
            self.show(rows)
        elif isinstance(last, Paragraph):
            formulas = (*last.formulas, *(row.formula for row in rows if row.formula is not None))
            self._blocks[-1] = replace(last, text=(*last.text, " ", *self.words(list(rows)), stop), formulas=formulas)

    def _close(self) -> None:
        if self._blocks and self._blocks[-1] == Paragraph(()):
            self._blocks.pop()

    def show(self, rows: Iterable[Row]) -> None:
        found = list(rows)
        formulas = tuple(row.formula for row in found if row.formula is not None)
        self.add(Display(tuple(_enclosed(row) if found[1:] else row.tree for row in found), ".", formulas))
        if any(node.kind == "omitted" for row in found for node in (row.tree, *row.tree.args)):
            self.say("too_long")

    def is_shown(self, rows: Sequence[Row]) -> bool:
        """Whether these formulas are the last in this section to define what the first of them does."""
        displays = (block.rows for block in reversed(self._blocks) if isinstance(block, Display))
        last = next((own for own in displays if own[0].text == "==" and own[0].args[0] == rows[0].tree.args[0]), ())
        return last == tuple(row.tree for row in rows)

    def tree(self, item: Any, powers_of: sp.Symbol | None = None) -> Node:
        if isinstance(item, Row | Node):
            return item.tree if isinstance(item, Row) else item
        if isinstance(item, Relation):
            return relation(self.tree(item.left, powers_of), item.sign, self.tree(item.right))
        parts = sides(item) if isinstance(item, Logic) else [item]
        if any(size(part) > 20 * _LONGEST or size(self.style.fold(part)) > _LONGEST for part in parts):
            return Node("omitted")
        if isinstance(item, And | Or):
            return (
                Node(type(item).__name__.lower(), "", tuple(map(self.tree, item.parts)))
                if item.parts
                else self.style.tree(item)
            )
        return self.style.tree(self._own(item), powers_of)

    def _own(self, formula: Any) -> Any:
        return formula.xreplace(self.renamed) if self.renamed else formula

    def equation(self, left: sp.Expr | Node, right: sp.Expr | Node, sign: str = "==") -> Row:
        tree = relation(self.tree(left), sign, self.tree(right))
        if isinstance(right, Node) or tree.args[1].kind == "omitted":
            return Row(tree)
        subject = sp.Symbol(spelt(left)) if isinstance(left, Node) else left
        return Row(tree, sp.Rel(self._own(subject), self._own(right), sign, evaluate=False))

    def value(self, left: sp.Expr | Node, right: sp.Expr) -> Row:
        """An equation whose right side is shortened. If that is just an abbreviation, its meaning follows."""
        row = self.equation(left, self.short(right))
        found = row.tree.args[1]
        if found.kind == "name" and (meaning := self.system.meanings.get(found.text)):
            row = Row(relation(row.tree.args[0], "==", relation(found, "==", meaning.tree)), row.formula)
        return row

    def condition(self, logic: Logic, powers_of: sp.Symbol | None = None) -> Row:
        if powers_of is None and isinstance(logic, Relation):
            logic = self.short.relation(logic)
        tree = self.tree(logic, powers_of)
        printed = not any(node.kind == "omitted" for node in tree.walk())
        return Row(tree, self._own(logic._sympy_()) if printed else None)

    def symbol(self, choices: str | tuple[str, ...], *indices: int | str) -> sp.Symbol:
        """A name that the model does not use, on the letter of a word or on one of these letters."""
        letter = self.notation.letter(*(LETTERS[choices] if isinstance(choices, str) else choices))
        return sp.Symbol(self.notation.indexed(letter, *indices), real=True)

    def name_denominators(self, exprs: Iterable[sp.Expr]) -> None:
        fold = self.style.fold
        folded = [fold(expr) for expr in exprs]
        found, rows = sorted(recurring_denominators(folded), key=size), []
        for base in found:
            self._denominators += 1
            symbol = self.symbol(("D", "Q", "G"), *[self._denominators] * (len(found) > 1 or self._denominators > 1))
            rows.append(self.equation(symbol, base))
            fold.learn(symbol, base)
        if rows:
            self.say("denominators", names=[row.tree.args[0] for row in rows])
            self.show(rows)

    def matrix(self, label: sp.Symbol | Node, rows: Rows) -> Row | None:
        """None if it would not fit on the line."""
        if max(len(rows), len(rows[0])) > _LARGEST_MATRIX:
            return None
        if len(rows) == len(rows[0]) == 1:
            return self.equation(label, rows[0][0])
        cells = tuple(Node("row", "", tuple(map(self.tree, row))) for row in rows)
        tree = relation(self.tree(label), "==", Node("matrix", "", cells))
        if width(self.style.printer(tree)) > ROOM or any(cell.kind == "omitted" for row in cells for cell in row.args):
            return None
        subject = sp.MatrixSymbol(spelt(tree.args[0]), len(rows), len(rows[0]))
        return Row(tree, sp.Eq(subject, self._own(sp.ImmutableMatrix(rows)), evaluate=False))

    def show_matrix(self, key: str, letter: sp.Symbol, rows: Rows, places: Sequence[int] = ()) -> None:
        """The sentence `key` and the matrix, or else the sentence `key`_entries and those that are not 0."""
        if whole := self.matrix(letter, rows):
            self.say(key, matrix=letter)
            self.show([whole])
            return
        self.say(f"{key}_entries", matrix=letter)
        self.show(self.entries(letter, rows, places))

    def entries(self, letter: sp.Symbol, rows: Rows, places: Sequence[int] = ()) -> list[Row]:
        index = places or range(1, len(rows) + 1)
        return [
            self.equation(sp.Symbol(self.notation.indexed(letter.name, index[i], index[j]), real=True), entry)
            for i, row in enumerate(rows)
            for j, entry in enumerate(row)
            if entry != 0
        ]
