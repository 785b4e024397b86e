"""The lexer for formulas typed as plain text or pasted as Unicode."""

import re
import unicodedata
from collections.abc import Iterator

from derive.model.names import GREEK
from derive.model.vocabulary import BUILT_IN, KEYWORDS
from derive.read.characters import ACCENTS, SUBSCRIPTS, SUPERSCRIPTS, canonical_name
from derive.read.tokens import Misread, Scope, Token, bracketed, name_token, two_readings

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_GREEK, _LOWERED = "".join(GREEK) + "ς", "".join(SUBSCRIPTS)
_LEXEME = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>{NUMBER})
    | (?P<word>[A-Za-z{_GREEK}][A-Za-z0-9_{_GREEK}{_LOWERED}]*)(?P<accent>[{"".join(ACCENTS)}])?
    | (?P<raised>[{"".join(SUPERSCRIPTS)}]+)
    | (?P<fraction>[½⅓⅔¼¾])
    | (?P<operator>\^\s*(?:\*(?!\*)|\{{\s*\*\s*\}})|\*\*|==|!=|<=|>=|.)""",
    re.VERBOSE | re.DOTALL,
)
_GLYPH = re.compile(rf"(?:[{_GREEK}]|[A-Za-z]+)(?:_[A-Za-z0-9_{_GREEK}]+|[0-9]+[A-Za-z0-9_]*|[{_LOWERED}]+)?|.")
_OPERATORS = {
    **{sign: ("RELATION", sign) for sign in ("==", "!=", "<=", ">=", "<", ">")},
    **{sign: ("OPEN", sign) for sign in "([{"},
    **{sign: ("CLOSE", sign) for sign in ")]}"},
    "=": ("RELATION", "=="),
    "+": ("PLUS", "+"),
    "-": ("MINUS", "-"),
    "*": ("TIMES", "*"),
    "/": ("OVER", "/"),
    "^": ("POWER", "^"),
    "**": ("POWER", "^"),
    ",": ("COMMA", ","),
    ".": ("STOP", "."),
    ";": ("STOP", ";"),
    "'": ("PRIME", "'"),
    "|": ("BAR", "|"),
    "√": ("ROOT", "2"),
    "∛": ("ROOT", "3"),
    "∞": ("CONSTANT", "oo"),
    "∧": ("AND", "and"),
    "∨": ("OR", "or"),
    "¬": ("NOT", "not"),
}
_ADVICE = {
    "&": "write and",
    "!": "write not, or != for 'not equal'",
    "%": "write a fraction, as in 0.05",
    "±": "make one claim for each sign",
    "≈": "write ==; under a scenario a printed number is compared to its last digit",
}


def plain_tokens(text: str, scope: Scope, start: int, end: int) -> list[Token]:
    tokens: list[Token] = []
    for found in _LEXEME.finditer(text, start, end):
        low, high = found.span()
        if found["number"]:
            tokens.append(number_token(found["number"], scope, low))
        elif found["word"]:
            if [token.text for token in tokens[-2:]] == ["objective", "("] and tokens[-2].kind == "CALL":
                tokens.append(Token("NAME", found["word"], low, high))
            else:
                tokens += _word(found, scope, text[high : high + 20].lstrip())
        elif found["raised"]:
            lowered = " " * low + "".join(SUPERSCRIPTS[char] for char in found["raised"])
            tokens += [Token("POWER", "^", low, low), *bracketed(plain_tokens(lowered, scope, low, high), low, high)]
        elif found["fraction"]:
            tokens += _fraction(found["fraction"], tokens, low)
        elif found["operator"]:
            tokens.append(operator_token(found["operator"], low, high))
    return tokens


def number_token(digits: str, scope: Scope, start: int) -> Token:
    mantissa, mark, exponent = digits.partition("E")
    if mark and "E" in scope.roles and exponent[0] in "+-":
        product = f"{mantissa}*E {exponent[0]} {exponent[1:]}"
        raise two_readings(f"the number {mantissa}e{exponent}", product, start, start + len(digits))
    return Token("NUMBER", digits, start, start + len(digits))


def operator_token(sign: str, start: int, end: int) -> Token:
    if sign.startswith("^") and "*" in sign:
        return Token("STAR", "star", start, end)
    if sign not in _OPERATORS:
        shown = sign if sign.isprintable() else f"U+{ord(sign):04X}"
        raise Misread(f"the character {shown} has no meaning here", _ADVICE.get(sign, "remove it"), start, end)
    return Token(*_OPERATORS[sign], start, end)


def _fraction(char: str, before: list[Token], at: int) -> list[Token]:
    top, bottom = unicodedata.normalize("NFKD", char).split("⁄")
    if before and before[-1].kind == "NUMBER":
        whole = before[-1]
        raise two_readings(f"{whole.text} + {top}/{bottom}", f"{whole.text}*{top}/{bottom}", whole.start, at + 1)
    parts = (("NUMBER", top), ("OVER", "/"), ("NUMBER", bottom))
    return bracketed([Token(kind, text, at, at + 1) for kind, text in parts], at, at + 1)


def _word(found: re.Match[str], scope: Scope, following: str) -> list[Token]:
    (start, end), name = found.span(), canonical_name(found["word"])
    if name in KEYWORDS:
        return [Token(name.upper(), name, start, end)]
    if is_call(name, scope, following):
        return [Token("CALL", name, start, end)]
    if found["accent"] and f"{name}_{ACCENTS[found['accent']]}" in scope.roles:
        return [Token("NAME", f"{name}_{ACCENTS[found['accent']]}", start, end)]
    names = _names(found["word"], scope, start, end, following.startswith(("(", "'")))
    tokens = [name_token(part, scope, start, end) for part in names]
    return [*tokens, Token("STAR", ACCENTS[found["accent"]], start, end)] if found["accent"] else tokens


def is_call(name: str, scope: Scope, following: str) -> bool:
    """A declared name hides a built-in one, except before empty brackets, which cannot be a factor."""
    if name not in BUILT_IN or not following.startswith(("(", "[", "{")):
        return False
    return name not in scope.roles or following[1:].lstrip().startswith(")")


def _names(word: str, scope: Scope, start: int, end: int, called: bool) -> Iterator[str]:
    name = canonical_name(word)
    glyphs = _GLYPH.findall(word)
    if scope.knows(name):
        yield name
    elif not word.isascii() and (twin := spelling_twin(name, scope)):
        yield twin
    elif word.isascii():
        yield from scope.product(name, start, end, called)
    elif len(glyphs) > 1:
        for glyph in glyphs:
            yield from _names(glyph, scope, start, end, called)
    else:
        letters = re.match("[A-Za-z]+(?=[A-Za-z])", word)
        if letters is None:
            raise scope.undeclared(name, start, end, called)
        yield from _names(letters[0], scope, start, end, False)
        yield from _names(word[letters.end() :], scope, start, end, called)


def spelling_twin(name: str, scope: Scope) -> str | None:
    """The one declared name that differs only in an underscore: a typeset subscript does not show it."""
    twins = [known for known in scope.roles if known.replace("_", "") == name.replace("_", "")]
    return twins[0] if len(twins) == 1 else None
