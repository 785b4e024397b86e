r"""Fractions, and the derivatives that look like them: \frac{dx}{dt}, \frac{\partial^2 F}{\partial x \partial y}."""

from derive.read.derivatives import Differential, derivative
from derive.read.latex.cursor import Cursor
from derive.read.latex.functions import applied_to
from derive.read.latex.pieces import PLAIN_FONTS, Piece, Run, flat
from derive.read.tokens import Misread, Token, bracketed, closing

_LONGEST_SLASHED = 8  # pieces before the stroke of dx_1/dt


def fraction(cursor: Cursor) -> list[Token]:
    start = cursor.take().start
    top, bottom = cursor.argument(), cursor.argument()
    return _leibniz(cursor, top.contents, bottom.contents, start) or quotient(cursor, top, bottom, start)


def quotient(cursor: Cursor, top: Piece, bottom: Piece, start: int) -> list[Token]:
    over = Token("OVER", "/", top.end, top.end)
    return bracketed([*cursor.operand(top), over, *cursor.operand(bottom)], start, bottom.end)


def slashed_derivative(cursor: Cursor) -> list[Token]:
    r"""dx/dt or \partial H/\partial x, if one is here."""
    ahead, first = cursor.run[cursor.at : cursor.at + 2 * _LONGEST_SLASHED], cursor.at
    slash = next((at for at, piece in enumerate(ahead[:_LONGEST_SLASHED]) if piece.text == "/"), 0)
    mark, subject = _mark(ahead[:slash])
    if not mark or not _variable(cursor, _order(subject)[1]):
        return []
    end = len(ahead) - len(_mark(ahead[slash + 1 :])[1]) + 1
    while end < len(ahead) and ahead[end].text in ("_", "^"):
        end += 2
    cursor.at += min(end, len(ahead))
    tokens = _leibniz(cursor, ahead[:slash], ahead[slash + 1 : end], ahead[0].start)
    cursor.at = cursor.at if tokens else first
    return tokens


def _mark(run: Run) -> tuple[str, Run]:
    """The d, upright d (as D) or ∂ that the run begins with, and what follows it."""
    if run and run[0].group and flat(run[:1]) == "d":
        return "D", run[1:]
    if len(run) > 1 and run[0].text in PLAIN_FONTS and flat(run[1:2]) == "d":
        return "D", run[2:]
    mark = {"d": "d", r"\partial": "∂"}.get(run[0].text, "") if run else ""
    return (mark, run[1:]) if mark and not (run[1:] and run[1].text == "_") else ("", run)


def _order(run: Run) -> tuple[int, Run]:
    """The n of a leading ^n, and what follows it."""
    digits = flat(run[1:2]) if run and run[0].text == "^" else ""
    return (int(digits), run[2:]) if digits.isascii() and digits.isdigit() and len(digits) < 3 else (1, run)


def _variable(cursor: Cursor, run: Run) -> list[Token]:
    """The run as one name, perhaps with an accent, or as a costate; otherwise nothing."""
    try:  # trying to read a nested fraction would double the work at every level
        tokens = [] if _has_fraction(run) else cursor.read(run)
    except Misread:
        return []
    if tokens and tokens[0][:2] == ("CALL", "costate"):
        return tokens if closing(tokens, 1) == len(tokens) else []
    named = tokens and tokens[0].kind in ("NAME", "CONSTANT") and all(token.kind == "STAR" for token in tokens[1:])
    return tokens if named else []


def _differentials(cursor: Cursor, run: Run, mark: str) -> list[Differential]:
    found: list[Differential] = []
    while run:
        own, run = _mark(run)
        end = next((at for at, piece in enumerate(run) if piece.text == r"\partial"), len(run))
        order, rest = _order(run[:end][-2:])
        name = run[: end if rest else end - 2]
        if (own == "∂") != (mark == "∂") or not own or not (variable := _variable(cursor, name)):
            return []
        found.append((variable, order))
        run = run[end:]
    return found


def _has_fraction(run: Run) -> bool:
    return any(piece.text in (r"\frac", "/") or _has_fraction(piece.group or ()) for piece in run)


def _leibniz(cursor: Cursor, top: Run, bottom: Run, start: int) -> list[Token]:
    mark, rest = _mark(top)
    declared = mark == "d" and any(len(run) > 1 and flat(run) in cursor.scope.roles for run in (top, bottom))
    differentials = _differentials(cursor, bottom, mark) if mark and not declared else []
    if not differentials:
        return []
    order, subject = _order(rest)
    if subject and subject[0].text in ("+", "-", r"\cdot", r"\times", "*"):
        return []
    if order != sum(count for _, count in differentials) or not all(count for _, count in differentials):
        if mark == "d" and "d" in cursor.scope.roles:
            return []
        raise Misread("the orders above and below the line differ", "make them agree", start, cursor.end)
    tokens = cursor.read(subject) if subject else applied_to(cursor, "diff", start)
    if not subject and cursor.peek() == "^":
        raise Misread("it is not clear whether the power is differentiated", "add brackets", start, cursor.end)
    if mark == "d" and (not subject or (tokens and cursor.scope.roles.get(tokens[0].text) == "function")):
        mark = "D"  # nobody writes a quotient so
    return derivative(tokens, differentials, mark, cursor.scope, start, cursor.end)
