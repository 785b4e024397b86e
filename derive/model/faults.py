"""What is wrong with an input, said so that its author can mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from derive.model.syntax import Formula, Node, Origin

_WINDOW = 50


@dataclass(frozen=True)
class Fault:
    message: str
    fix: str = ""
    origin: Origin = Origin()
    text: str = ""
    start: int = 0
    end: int = 0

    def __str__(self) -> str:
        origin = self.origin
        file = f"{origin.file}:{origin.line}" if origin.line else origin.file
        lines = [": ".join(part for part in (file, origin.key, self.message) if part), *self._pointer()]
        return "\n".join(map(printable, [*lines, f"  fix: {self.fix}"] if self.fix else lines))

    def _pointer(self) -> list[str]:
        if not self.text:
            return []
        low, high = max(0, self.start - _WINDOW), min(self.end, self.start + _WINDOW) + _WINDOW
        before, after = "..." if low else "", "..." if high < len(self.text) else ""
        marks = "^" * max(1, min(self.end, high) - self.start)
        return [f"    {before}{self.text[low:high]}{after}", "    " + " " * (len(before) + self.start - low) + marks]


def printable(line: str) -> str:
    """A control character from a file must not reach the terminal."""
    return "".join(char if char.isprintable() else " " for char in line)


class ModelError(ValueError):
    """Bad input. `faults` holds everything that was found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolverError(RuntimeError):
    """A computation on valid input gave no answer. The message says why, and what to try."""


def refuse(message: str, fix: str = "", formula: Formula | None = None, node: Node | None = None) -> ModelError:
    """The error for one fault, pointing at `node` in `formula` where they are known."""
    if formula is None:
        return ModelError(Fault(message, fix))
    node = node or formula.tree
    return ModelError(Fault(message, fix, formula.origin, formula.text, node.start, node.end))


def one_of(choices: Iterable[str]) -> str:
    shown = list(islice(choices, 21))
    return f"use one of {', '.join(shown[:20])}{', ...' * (len(shown) > 20)}" if shown else "declare one first"


def suggestion(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The likely fix for a misspelt word."""
    from difflib import get_close_matches  # only an error needs it

    options = sorted(choices)
    same_letters = [option for option in options if option.lower().replace("_", "") == word.lower().replace("_", "")]
    # Comparing is slow, so among very many names only those with nearly the same letters are tried.
    nearest = sorted(options, key=lambda option: len(set(option) ^ set(word[:100])))[:30]
    close = same_letters or get_close_matches(word[:100], nearest, n=1)
    if not close:
        return otherwise
    return f"did you mean {close[0]}?" + (f" If not, {otherwise}" if otherwise else "")
