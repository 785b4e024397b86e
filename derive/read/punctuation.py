"""What comes along with a pasted formula: the sentence's full stop, line breaks, bars, and asterisks."""

from derive.model import limits
from derive.read.tokens import ENDS_OPERAND, STARTS_OPERAND, Misread, Scope, Token, too_deep, two_readings

_PARTNERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_NOTHING = Token("", "", -1, -1)


def resolve_punctuation(tokens: list[Token], scope: Scope) -> list[Token]:
    """The tokens without line breaks and closing punctuation, and with brackets that match."""
    tokens = _join_lines(tokens)
    if tokens and tokens[-1].kind in ("STOP", "COMMA"):
        tokens = tokens[:-1]
    _refuse_equation_number(tokens)
    tokens = _match_brackets(tokens)
    neighbours = zip([_NOTHING, *tokens], tokens, [*tokens[1:], _NOTHING], strict=False)
    return [_asterisk(*three, scope) if three[1].kind == "TIMES" else three[1] for three in neighbours]


def _join_lines(tokens: list[Token]) -> list[Token]:
    """A line may continue the one before, but two equations must not run together into a chain."""
    lines: list[list[Token]] = [[]]
    for token in tokens:
        if token.kind == "BREAK":
            lines.append([])
        else:
            lines[-1].append(token)
    joined: list[Token] = []
    related = False
    for at, line in enumerate(lines := [line for line in lines if line]):
        last, first = joined[-1] if joined else _NOTHING, line[0]
        if last.kind == first.kind == "MINUS":
            raise two_readings("a - b, with the sign repeated", "a - (-b)", last.start, first.end)
        ahead = [*line, *(lines[at + 1][:1] if at + 1 < len(lines) else ())]  # & comes just before the = sign
        logic = next((token.kind for token in ahead if token.kind in ("RELATION", "AND", "OR", "IFF")), "")
        runs_on = last.kind in (*ENDS_OPERAND, "BAR") and first.kind in (*STARTS_OPERAND, "BAR")
        if related and logic == "RELATION" and runs_on:
            raise two_readings("two relations, joined by and", "one chain, with a product here", last.start, first.end)
        for token in line:
            related = token.kind == "RELATION" or (related and token.kind not in ("AND", "OR", "IFF"))
        joined += line
    return joined


def _refuse_equation_number(tokens: list[Token]) -> None:
    if [token.kind for token in tokens[-3:]] == ["OPEN", "NUMBER", "CLOSE"] and len(tokens) > 3:
        before, opening, number, last = tokens[-4:]
        apart = before.kind in (*ENDS_OPERAND, "STOP", "COMMA") and before.end < opening.start < opening.end
        if apart and number.text[0] != "0":
            raise two_readings(f"a factor *{number.text}", "the number of an equation", opening.start, last.end)


def _match_brackets(tokens: list[Token]) -> list[Token]:
    result: list[Token] = []
    opened: list[Token] = []
    for token in tokens:
        if token.kind == "BAR":
            may_close = bool(opened) and opened[-1].text == "|" and result[-1].kind in ENDS_OPERAND
            closes = token.text == "right" or (token.text == "|" and may_close)
            result += [] if closes else [token._replace(kind="CALL", text="abs")]
            token = token._replace(kind="CLOSE" if closes else "OPEN", text="|")
        if token.kind == "OPEN":
            opened.append(token)
            if len(opened) > limits.NESTING:
                raise too_deep(token.start, token.end)
        elif token.kind == "CLOSE":
            _check_partner(opened.pop() if opened else None, token)
        result.append(token)
    if opened:
        raise _never_closed(opened[-1])
    return result


def _check_partner(opening: Token | None, token: Token) -> None:
    # A bracket that takes no room stands for a brace or a $, and a written one cannot be its partner.
    if opening and opening.start < opening.end and token.start == token.end:
        raise _never_closed(opening)
    if opening is None or (opening.start == opening.end and token.start < token.end):
        fix = "remove it, or add its opening bracket"
        raise Misread(f"this {token.text} closes nothing", fix, token.start, token.end)
    if _PARTNERS[opening.text] != token.text:
        fix = f"write {_PARTNERS[opening.text]}"
        raise Misread(f"this {token.text} closes a {opening.text}", fix, token.start, token.end)


def _never_closed(token: Token) -> Misread:
    return Misread(f"this {token.text} is never closed", f"add its {_PARTNERS[token.text]}", token.start, token.end)


def _asterisk(before: Token, token: Token, after: Token, scope: Scope) -> Token:
    """Copied from a PDF, the equilibrium x^* is x∗ or x*, and x* - y would pass for a product."""
    if token.text == "×" or before.kind != "NAME" or before.end != token.start:
        return token
    name, span, typeset = before.text, (before.start, token.end), token.text == "∗"
    starred = scope.roles.get(name) in ("state", "control") or scope.accented(name, "star") is not None
    if after.kind in ("PLUS", "MINUS"):
        if typeset and after.start > token.end:
            return token._replace(kind="STAR", text="star")
        if typeset or starred or after.start > token.end:
            raise two_readings(f"{name}^* {after.text} ...", f"{name}*({after.text}...)", *span)
    elif after.kind in STARTS_OPERAND:
        if typeset and starred:
            raise two_readings(f"{name}^* * ...", f"{name} * ...", *span)
    elif typeset:
        return token._replace(kind="STAR", text="star")
    elif starred:
        raise Misread("this * has nothing to multiply", f"add the factor, or write {name}^* for an equilibrium", *span)
    return token
