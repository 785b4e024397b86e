"""Lines of Python source: code broken at its weakest joints, and text that can only ever be text."""

import json
import re
import textwrap
from collections.abc import Iterable

WIDTH = 120
_PROSE_WIDTH = 100
# Spelt out, since what Python calls printable changes with its version of Unicode.
_INVISIBLE = re.compile("[\x00-\x20\x7f-\xa0\u200b-\u200f\u2028-\u202e\u2060-\u2069\ud800-\udfff\ufeff]+")
_JOINT = re.compile(r"""(?<=, )|(?P<quoted>"(?:\\.|[^"\\])*")|\*\*|(?= (?:or|[-+&|=<>]|[<>=!]=) )|[][(){}*/]""")


def prose(text: str, indent: int = 0, hang: int = 0) -> str:
    """Any text as lines of a docstring, from which nothing can escape, not even into a doctest."""
    words = re.sub(">(?=>)", "> ", _INVISIBLE.sub(" ", text)).strip()
    width = _PROSE_WIDTH if max(words, default=" ") < "\u1100" else _PROSE_WIDTH // 2  # some letters are twice as wide
    if '"' in words or "\\" in words:
        width = WIDTH // 2 - 4  # room for the escapes
    first, later = " " * indent, " " * (indent + hang)
    lines = textwrap.wrap(words, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)
    return re.sub(r'\\|"(?="|$)', r"\\\g<0>", "\n".join(lines))


def literal(text: str) -> str:
    """A Python string, in ASCII."""
    return '"' + "".join(json.dumps(c)[1:-1] if c <= "\uffff" else f"\\U{ord(c):08x}" for c in text) + '"'


def broken(code: str, indent: int, hang: int = 0) -> list[str]:
    """Code in as many lines as it needs. It must stand within brackets, or in a docstring."""
    joints, lines, start, margin = _joints(code), [], 0, indent
    while len(code) - start > (room := WIDTH - margin):
        ahead = [joint for joint in joints if start < joint[0]]
        within = [joint for joint in ahead if joint[0] <= start + room] or ahead[:1]
        if not within:
            break
        late = [joint for joint in within if joint[0] > start + room // 4] or within
        end, depth, _ = min(late, key=lambda joint: (joint[1], joint[2], -joint[0]))
        lines.append(" " * margin + code[start:end].strip())
        start, margin = end, indent + hang + 4 * min(depth, 3)
    return [*lines, " " * margin + code[start:].strip()]


def _joints(code: str) -> list[tuple[int, int, int]]:
    """Where a line may end: the position, the depth in brackets, and how tightly the two sides bind."""
    found, depth = [], 0
    for match in _JOINT.finditer(code):
        text = match.group()
        if text in ("(", "[", "{"):
            depth += 1
            found.append((match.end(), depth, 4))
        elif text in (")", "]", "}"):
            depth -= 1
        elif not match["quoted"]:
            tightness = 3 if text == "**" else 2 if text else 0 if code[match.start() - 2] == "," else 1
            found.append((match.start(), depth, tightness))
    return found


def statement(head: str, code: str, indent: int) -> list[str]:
    """`head` is such as "x = " or "return "."""
    margin = " " * indent
    if indent + len(head) + len(code) <= WIDTH:
        return [margin + head + code]
    return [f"{margin}{head}(", *broken(code, indent + 4), f"{margin})"]


def listing(opening: str, items: Iterable[str], closing: str, indent: int = 0) -> str:
    """Short items between brackets: on one line if they fit, and else packed."""
    parts, margin = list(items), " " * indent
    is_lone_tuple = len(parts) == 1 and (opening == "(" or opening.endswith(" ("))
    line = margin + opening + ", ".join(parts) + "," * is_lone_tuple + closing
    if len(line) <= WIDTH:
        return line
    return "\n".join([margin + opening, *broken(", ".join(parts) + ",", indent + 4), margin + closing])
