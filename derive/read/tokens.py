"""What the two lexers hand to the grammar, and the declared names that guide them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from derive.model.faults import suggestion
from derive.model.names import GREEK_NAMES
from derive.model.vocabulary import BUILT_IN, CONSTANTS


class Token(NamedTuple):
    kind: str  # a terminal of the grammar
    text: str
    start: int
    end: int


class Misread(Exception):
    """A fault at a position in the formula being read."""

    def __init__(self, message: str, fix: str, start: int, end: int) -> None:
        super().__init__(message)
        self.message, self.fix, self.start, self.end = message, fix, start, end


def two_readings(first: str, second: str, start: int, end: int) -> Misread:
    return Misread(f"this has two readings: {first} or {second}", "write the one that you mean", start, end)


@dataclass(frozen=True)
class Scope:
    """The names that a formula may use. A role is state, control, parameter, definition or function."""

    roles: Mapping[str, str]
    functions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    latex: Mapping[str, str] = field(default_factory=dict)
    sections: frozenset[str] = frozenset()
    scenarios: tuple[str, ...] = ("default",)

    def with_symbols(self, names: tuple[str, ...]) -> "Scope":
        return replace(self, roles={**dict.fromkeys(names, "parameter"), **self.roles}) if names else self

    def knows(self, name: str) -> bool:
        return name in self.roles or name in CONSTANTS

    def splits(self, word: str) -> list[tuple[str, ...]]:
        """Up to two ways to read `word` as known names side by side."""
        ways: dict[int, list[tuple[str, ...]]] = {len(word): [()]}
        for start in reversed(range(len(word))):
            ends = [end for end in range(min(len(word), start + 64), start, -1) if self.knows(word[start:end])]
            ways[start] = [(word[start:end], *rest) for end in ends for rest in ways[end]][:2]
        return ways[0]

    def undeclared(self, name: str, start: int, end: int, called: bool = False) -> Misread:
        if name in BUILT_IN:
            return Misread(f"{name} needs brackets", f"write {BUILT_IN[name].usage}", start, end)
        if name == "e":
            return Misread("e is not declared", "for Euler's number write exp(1), and exp(x) for e^x", start, end)
        where = f'list "{name}(x)" under functions' if called else "declare it under [parameters]"
        near = [*self.roles, *(BUILT_IN if called else ())]
        return Misread(f"{name} is not declared", suggestion(name, near, where), start, end)

    def product(self, word: str, start: int, end: int, called: bool = False) -> tuple[str, ...]:
        """The names that an undeclared word is a product of."""
        # A Greek letter that was never declared, or a doubled key, must not pass as a product.
        ways = [] if word in GREEK_NAMES or word in BUILT_IN or len(word) > 200 else self.splits(word)
        ways = [way for way in ways if len(set(way)) == len(way)]
        if not ways:
            raise self.undeclared(word, start, end, called)
        if len(ways) > 1:
            raise two_readings("*".join(ways[0]), "*".join(ways[1]), start, end)
        return ways[0]


def name_token(name: str, scope: Scope, start: int, end: int) -> Token:
    return Token("NAME" if name in scope.roles else "CONSTANT", name, start, end)


def bracketed(tokens: list[Token], start: int, end: int, call: str = "") -> list[Token]:
    """The tokens as one operand, or as the arguments of `call`."""
    head = [Token("CALL", call, start, start)] if call else []
    return [*head, Token("OPEN", "(", start, start), *tokens, Token("CLOSE", ")", end, end)]
