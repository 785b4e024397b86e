"""Bytes to TOML data, with the line of every key and a cause for the slips that TOML hides."""

import codecs
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from derive.model import limits
from derive.model.faults import Fault, ModelError
from derive.model.syntax import Origin
from derive.read.grammar import COMMA_FIX
from derive.read.latex import MACROS

KeyPath = tuple[str | int, ...]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TEXT = re.compile(
    r'''(?P<comment>\#[^\n]*)|(?P<basic>"""(?:[^\\]|\\.)*?"""|"(?:[^"\\\n]|\\.)*+")|\'\'\'.*?\'\'\'|'[^'\n]*\'''',
    re.DOTALL,
)
_KEY = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*=")
_FOREIGN_KEY = re.compile(r"(?m)(?:^|(?<=[{,]))[ \t]*+([\w\u0304\u0305]++)(?=[ \t]*=)")


class Digits(str):
    """A TOML float, kept as it was written, since its digits count."""


@dataclass(frozen=True)
class Source:
    file: str
    data: dict[str, Any]
    lines: dict[KeyPath, int]

    def origin(self, path: KeyPath) -> Origin:
        line = next((self.lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.lines), None)
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
        return Origin(self.file, key.lstrip("."), line)


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise ModelError(Fault(f"cannot be read: {reason}", "check the path", Origin(str(path)))) from None
    if len(content) > limits.FILE_BYTES:
        message = f"a model file may have at most {limits.FILE_BYTES:,} bytes"
        raise ModelError(Fault(message, "split its claims over several files", Origin(str(path))))
    return parse_source(decode(content), str(path))


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:200]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_source(text: str, file: str) -> Source:
    if faults := _swallowed_backslashes(text, file):
        raise ModelError(*faults)
    try:
        data = tomllib.loads(_tidy(text), parse_float=lambda digits: Digits(digits.replace("_", "")))
    except (ValueError, RecursionError) as error:
        raise ModelError(_syntax_fault(error, text, file)) from None
    return Source(file, data, _key_lines(text))


def _tidy(text: str) -> str:
    """Outside strings, mend what TOML forbids and people type: Greek keys, no-break spaces, a true minus sign."""
    if text.isascii():
        return text
    parts, at = [], 0
    for found in (*_TEXT.finditer(text), None):
        bare = text[at : found.start() if found else None].translate({0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2212: "-"})
        parts += [_FOREIGN_KEY.sub(lambda key: key[0] if key[1].isascii() else f'"{key[1]}"', bare)]
        parts += [found[0]] if found else []
        at = found.end() if found else at
    return "".join(parts)


def _swallowed_backslashes(text: str, file: str) -> list[Fault]:
    faults = []
    for string in _TEXT.finditer(text):
        for escape in re.finditer(
            r"\\(?:u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|([A-Za-z]+|[,;!{}])|.)", string["basic"] or ""
        ):
            if escape[1] and (escape[1] in MACROS or escape[1][0] not in "tnr"):
                at = string.start() + escape.start()
                low = text.rfind("\n", 0, at) + 1
                line = text[low:].partition("\n")[0]
                message = f"in double quotes, TOML reads the backslash of {escape[0]} as an escape, not as LaTeX"
                origin = Origin(file, "", text.count("\n", 0, at) + 1)
                fix = "put the string in single quotes: '...'"
                faults.append(Fault(message, fix, origin, line, at - low, at - low + len(escape[0])))
                break
        if len(faults) == 50:
            break
    return faults


def _syntax_fault(error: Exception, text: str, file: str) -> Fault:
    if not isinstance(error, tomllib.TOMLDecodeError):
        return Fault("a value is too large or nests too deeply", "write it more simply", Origin(file))
    place = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1]
    column = int(place[2]) - 1 if place else len(line)
    message, fix = str(error).partition(" (at ")[0], "check the quotes, commas and brackets on this line"
    if re.search(r"[0-9], ?[0-9]+\s*(?:[,}#eE]|$)|[0-9][ '\u00a0\u202f][0-9]{3}", _TEXT.sub("", line)):
        message, fix = "a comma or space inside a number could be a decimal point or a separator", COMMA_FIX
    elif re.search("[“”‘’]", _TEXT.sub("", line)):
        message, fix = "curly quotes do not make a TOML string", "use straight quotes"
    elif re.search(r"=\s*(#.*)?$", line):
        message, fix = "the value is missing", "give one, or write {} for a parameter with no default"
    elif "overwrite" in message or "twice" in message:
        message, fix = "this key or section is given twice", "keep one of the two"
    elif re.search(r"=\s*[^\s\"'\[{]", line):
        fix = 'put a formula in quotes, as in x = "r*x"'
    return Fault(
        f"not valid TOML: {message[0].lower()}{message[1:]}", fix, Origin(file, "", number), line, column, column
    )


def _key_lines(text: str) -> dict[KeyPath, int]:
    lines: dict[KeyPath, int] = {}
    counts: dict[str, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            first, *rest = _parts(header[2])
            if header[1] == "[[" and not rest:
                counts[first] = counts.get(first, -1) + 1
            table = (first, counts[first], *rest) if first in counts else (first, *rest)
            lines.setdefault(table, number)
        elif assignment := _ASSIGNMENT.match(line):
            parts = _parts(assignment[1])
            for length in range(1, len(parts) + 1):
                lines.setdefault((*table, *parts[:length]), number)
    return lines


def _parts(dotted: str) -> list[str]:
    return [part.strip("\"'") for part in re.findall(_KEY, dotted)]
