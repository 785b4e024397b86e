"""The shape of TOML text, which tomllib does not give: where its strings are, and on which line each key is."""

import re
from dataclasses import dataclass

from derive.model import limits
from derive.model.faults import Fault, ModelError
from derive.model.syntax import Origin

KeyPath = tuple[str | int, ...]

# Every closing quote is optional, so that an unclosed string is passed once and not tried again from each character.
STRINGS = re.compile(
    r'''\#[^\n]*+|"""(?:[^\\"]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\[^\n])*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?""",
    re.DOTALL,
)
_LEXEME = re.compile(STRINGS.pattern + r"""|[\n\[\]{},=]|[^\s\[\]{},=.#"']++""", re.DOTALL)
_FOREIGN_KEY = r"(?m)(?:^|(?<=[{,.\[]))[ \t]*+([\w\u0302-\u0305]++)(?=[ \t]*[=.\]])"
_STAND_INS = {**dict.fromkeys((0xA0, 0x202F, 0x3000, *range(0x2000, 0x200C), 0xFEFF), " "), 0x2212: "-", 0x2013: "-"}


def tidy(text: str) -> str:
    """Outside strings, mend what TOML forbids and people type: Greek keys, no-break spaces, a true minus sign."""
    if text.isascii():
        return text
    parts, at = [], 0
    for found in (*STRINGS.finditer(text), None):
        bare = text[at : found.start() if found else None]
        if not bare.isascii():
            bare = re.sub(_FOREIGN_KEY, _quoted, bare.translate(_STAND_INS))
        parts += [bare, found[0] if found else ""]
        at = found.end() if found else at
    return "".join(parts)


def _quoted(key: re.Match[str]) -> str:
    return key[0] if key[1].isascii() or not key[1][0].isalpha() else f'"{key[1]}"'


@dataclass
class _Level:
    """An open table or array, and the key or the position within it."""

    path: KeyPath
    index: int | None = None
    key: KeyPath = ()
    in_value: bool = False


def key_lines(text: str, file: str) -> dict[KeyPath, int]:
    """The first line of each table, key and member of an array. This also runs on text that is not valid."""
    lines: dict[KeyPath, int] = {}
    counts: dict[KeyPath, int] = {}
    levels, line, header = [_Level(())], 1, 0
    for count, found in enumerate(_LEXEME.finditer(text)):
        word, level = found[0], levels[-1]
        if len(levels) + len(level.key) > limits.NESTING or count > limits.FILE_PIECES:
            message = f"a file may have at most {limits.FILE_PIECES:,} keys, values and marks, {limits.NESTING} deep"
            raise ModelError(Fault(message, "look for an unclosed bracket, or split the file", Origin(file, "", line)))
        if word == "\n" and len(levels) == 1:
            levels[0], header = _Level(level.path), 0
        elif word == "\n" or word[0] == "#":
            pass
        elif word in "[]" and len(levels) == 1 and not level.in_value:
            header += word == "["
            if word == "]" and level.key:
                levels[0] = _Level(_table(level.key, header == 2, counts))
                _note(lines, (), levels[0].path, line)
        elif word in "]}" and len(levels) > 1:
            levels.pop()
        elif word == "," and len(levels) > 1:
            levels[-1] = _Level(level.path, None if level.index is None else level.index + 1)
        elif word == "=" and level.index is None:
            level.in_value = True
            _note(lines, level.path, level.key, line)
        elif level.index is None and not level.in_value:
            level.key += (word.strip("\"'"),)
        else:
            path = level.path + (level.key if level.index is None else (level.index,))
            lines.setdefault(path, line)
            levels += [_Level(path, 0 if word == "[" else None)] if word in "[{" else []
        line += word.count("\n")
    return lines


def _note(lines: dict[KeyPath, int], table: KeyPath, key: KeyPath, line: int) -> None:
    for length in range(1, len(key) + 1):
        lines.setdefault(table + key[:length], line)


def _table(key: KeyPath, is_member: bool, counts: dict[KeyPath, int]) -> KeyPath:
    """[claims.corrected] belongs to the latest [[claims]]."""
    if is_member and len(key) == 1:
        counts[key] = counts.get(key, -1) + 1
    return (key[0], counts[key[:1]], *key[1:]) if key[:1] in counts else key
