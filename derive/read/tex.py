"""LaTeX source as nested pieces, the way TeX sees it, without the marks that only set space and size."""

import re
from typing import NamedTuple

from derive.model import limits
from derive.model.names import GREEK, GREEK_VARIANTS
from derive.read.characters import SUBSCRIPTS, SUPERSCRIPTS
from derive.read.tokens import Misread

_LEXEME = re.compile(
    r"(?P<layout>\\(?:begin|end)\s*\{(?:align|aligned|equation|eqnarray|gather|gathered|multline|split)\*?\}"
    r"|\\(?:label|tag|hspace|phantom)\*?\s*\{[^{}]*\}|\\\\(?:\[[0-9.]+[a-z]{2}\])?|\\(?:left|right)\s*\."
    r"|\\[,;:!> \n()\[\]]|[\s&~]"
    r"|\\(?:left|right|middle|[bB]igg?[lrm]?|q?quad|displaystyle|textstyle|nonumber|notag|limits|allowbreak)(?![A-Za-z]))"
    rf"|(?P<lowered>[{''.join(SUBSCRIPTS)}]+)|(?P<raised>[{''.join(SUPERSCRIPTS)}]+)|\\[A-Za-z]+|\\.|.",
    re.DOTALL,
)
FONTS = {
    rf"\{name}"
    for name in ("mathrm", "mathit", "mathbf", "mathsf", "text", "textrm", "textit", "mbox", "operatorname", "bm")
} | {r"\boldsymbol"}
_SWITCHES = (r"\rm", r"\it", r"\bf")
_SYNONYMS = {r"\overline": r"\bar", r"\widehat": r"\hat", r"\widetilde": r"\tilde", r"\ast": "*", r"\star": "*"}


class Piece(NamedTuple):
    """A character, a macro, or (with `group` set) a pair of braces. `spaced` tells of a gap before it."""

    text: str
    start: int
    end: int
    group: tuple["Piece", ...] | None = None
    spaced: bool = False

    @property
    def contents(self) -> tuple["Piece", ...]:
        return (self,) if self.group is None else self.group


def pieces(text: str, start: int, end: int) -> tuple[Piece, ...]:
    stack: list[tuple[int, list[Piece]]] = [(start, [])]
    spaced = False
    for found in _LEXEME.finditer(text, start, end):
        low, high = found.span()
        if found["layout"] or found[0] in _SWITCHES:
            spaced = True
            continue
        if found[0] == "{":
            stack.append((low, []))
            if len(stack) > limits.NESTING:
                raise Misread(f"braces nest more than {limits.NESTING} deep", "name a part under [define]", low, high)
        elif found[0] == "}":
            if len(stack) == 1:
                raise Misread("this } closes nothing", "remove it, or add its {", low, high)
            opened, inside = stack.pop()
            stack[-1][1].append(Piece("{}", opened, high, tuple(inside)))
        elif found["lowered"] or found["raised"]:
            mark, table = ("_", SUBSCRIPTS) if found["lowered"] else ("^", SUPERSCRIPTS)
            script = tuple(Piece(_spelling(table[char]), at, at + 1) for at, char in enumerate(found[0], low))
            stack[-1][1].extend([Piece(mark, low, low), Piece("{}", low, high, script)])
        else:
            stack[-1][1].append(Piece(_spelling(found[0]), low, high, spaced=spaced))
        spaced = False
    if len(stack) > 1:
        raise Misread("this { is never closed", "add its }", stack[-1][0], stack[-1][0] + 1)
    return tuple(stack[0][1])


def _spelling(text: str) -> str:
    return "\\" + GREEK[text] if text in GREEK else _SYNONYMS.get(text, text)


def flat(run: tuple[Piece, ...]) -> str:
    r"""The letters of a name or subscript: \mathrm{max} and \max are both `max`."""
    parts = (flat(p.group) if p.group is not None else p.text.lstrip("\\") for p in run if p.text not in FONTS)
    return "".join(GREEK_VARIANTS.get(part, part) for part in parts).replace("infty", "inf")


def shape(run: tuple[Piece, ...]) -> str:
    """A spelling that is the same for runs that differ only in fonts and in braces that change nothing."""
    parts, scripted = [], False
    for piece in run:
        if piece.text in FONTS:
            continue
        inner = piece.text + " " * piece.text.startswith("\\") if piece.group is None else shape(piece.group)
        parts.append(f"{{{inner}}}" if scripted else inner)
        scripted = piece.text in ("_", "^", r"\bar", r"\hat", r"\tilde")
    return "".join(parts)
