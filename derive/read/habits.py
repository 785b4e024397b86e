"""Notation that depends on what a name is: x(t), F'(x), x^*, |x|. Each pass rewrites tokens into plain calls."""

from derive.model import limits
from derive.read.tokens import Misread, Scope, Token, bracketed, two_readings

_ENDS_OPERAND = ("NAME", "CONSTANT", "NUMBER", "CLOSE", "STAR", "PRIME")
_PARTNERS = {"(": ")", "[": "]", "{": "}", "|": "|"}


def resolve_habits(tokens: list[Token], scope: Scope) -> list[Token]:
    while tokens and tokens[-1].kind in ("STOP", "COMMA"):  # the sentence's punctuation, pasted along
        tokens = tokens[:-1]
    return _resolve_marks(_match_brackets(tokens), scope)


def _match_brackets(tokens: list[Token]) -> list[Token]:
    result: list[Token] = []
    opened: list[Token] = []
    for token in tokens:
        if token.kind == "BAR":
            closes = bool(opened) and opened[-1].text == "|" and result[-1].kind in _ENDS_OPERAND
            result += [] if closes else [token._replace(kind="CALL", text="abs")]
            token = token._replace(kind="CLOSE" if closes else "OPEN")
        if token.kind == "OPEN":
            opened.append(token)
            if len(opened) > limits.NESTING:
                raise _at(token, f"brackets nest more than {limits.NESTING} deep", "name a part under [define]")
        elif token.kind == "CLOSE":
            if not opened:
                raise _at(token, f"this {token.text} closes nothing", "remove it, or add its opening bracket")
            if _PARTNERS[(partner := opened.pop()).text] != token.text:
                raise _at(token, f"this {token.text} closes a {partner.text}", f"write {_PARTNERS[partner.text]}")
        result.append(token)
    if opened:
        raise _at(opened[-1], f"this {opened[-1].text} is never closed", f"add its {_PARTNERS[opened[-1].text]}")
    return result


def _at(token: Token, message: str, fix: str) -> Misread:
    return Misread(message, fix, token.start, token.end)


def _resolve_marks(tokens: list[Token], scope: Scope) -> list[Token]:
    result: list[Token] = []
    at = 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if token.kind == "STAR":
            result = _marked(result, token, scope)
        elif token.kind == "NAME":
            marks = 0
            while at + marks < len(tokens) and tokens[at + marks].kind in ("PRIME", "STAR"):
                marks += 1
            name, used = _named(token, tokens[at : at + marks], tokens[at + marks : at + marks + 3], scope)
            result, at = result + name, at + marks + used
        else:
            result.append(token)
    return result


def _named(token: Token, marks: list[Token], after: list[Token], scope: Scope) -> tuple[list[Token], int]:
    """A name with its primes and accents, and how many of the tokens after them belong to it."""
    name, role = token.text, scope.roles.get(token.text)
    primes = sum(mark.kind == "PRIME" for mark in marks)
    lone = after[1] if [part.kind for part in after[::2]] == ["OPEN", "CLOSE"] and after[0].text == "(" else None
    of_time = lone is not None and (lone.kind, lone.text) == ("CONSTANT", "t")
    if role == "function":
        return _function(token._replace(kind="APPLY", text=name + "'" * primes), marks, after, scope), 0
    if lone and primes and role == "definition" and not of_time:
        return _call("diff", [token], [lone], [_number(primes, token)]), 3
    if lone and (of_time if role == "parameter" else role == "definition" and scope.roles.get(lone.text) == "state"):
        raise two_readings(f"{name} alone", f"{name}*{lone.text}", token.start, after[2].end)
    if primes and role != "state":
        raise _at(token, f"a prime on {name} does not say what varies", f"write diff({name}, x) or dot({name})")
    result = [token]
    for mark in marks:
        result = _marked(result, mark._replace(text="dot") if mark.kind == "PRIME" else mark, scope)
    return result, 3 if of_time else 0


def _function(head: Token, marks: list[Token], after: list[Token], scope: Scope) -> list[Token]:
    name = head.text.rstrip("'")
    for mark in marks:
        if mark.kind == "STAR" and (mark.text != "dot" or scope.functions[name] != ("t",)):
            raise _at(head, f"{name} is a function, and takes no accent", f"write {name}'(x) or {name}(star(x))")
        head = head._replace(text=head.text + "'" * (mark.kind == "STAR"))
    if after and after[0].kind == "OPEN":
        return [head]
    own = [[head._replace(kind="NAME" if v in scope.roles else "CONSTANT", text=v)] for v in scope.functions[name]]
    return [head, *_call("", *own)]  # a bare F stands for F(x)


def _marked(before: list[Token], mark: Token, scope: Scope) -> list[Token]:
    """The tokens so far, with the accent applied to their last operand."""
    if not before or before[-1].kind not in ("NAME", "CLOSE"):
        raise _at(mark, "this mark belongs on a name", "write star(x) or dot(x)")
    if before[-1].kind == "NAME" and (declared := f"{before[-1].text}_{mark.text}") in scope.roles:
        return [*before[:-1], before[-1]._replace(text=declared, end=mark.end)]
    first = _operand_start(before)
    operand = before[first:]
    if mark.text in ("hat", "tilde"):
        raise scope.undeclared(f"{operand[0].text}_{mark.text}", operand[0].start, mark.end)
    if mark.text == "ddot":
        return [*before[:first], *_call("dot", operand, [_number(2, mark)])]
    return [*before[:first], *_call("dot" if mark.text == "dot" else "star", operand)]


def _operand_start(tokens: list[Token]) -> int:
    depth = 0
    for at in reversed(range(len(tokens))):
        depth += (tokens[at].kind == "CLOSE") - (tokens[at].kind == "OPEN")
        if depth == 0:
            return at - (tokens[at].kind == "OPEN" and at > 0 and tokens[at - 1].kind in ("CALL", "APPLY"))
    return 0


def _call(name: str, *arguments: list[Token]) -> list[Token]:
    start, end = arguments[0][0].start, max(argument[-1].end for argument in arguments)
    tokens = [token for argument in arguments for token in (Token("COMMA", ",", end, end), *argument)]
    return bracketed(tokens[1:], start, end, name)


def _number(value: int, at: Token) -> Token:
    return at._replace(kind="NUMBER", text=str(value))
