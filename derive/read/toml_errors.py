"""The causes behind TOML's errors, and the slip that it does not notice: LaTeX in double quotes."""

import re

from derive.model import limits
from derive.model.faults import Fault
from derive.model.syntax import Origin
from derive.read.tokens import COMMA_FIX
from derive.read.toml_lines import STRINGS

_ESCAPE = r"\\(?:u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|([A-Za-z]+|[,;:!(){}\[\]|])|.)"
# A real \t, \n or \r may come before any word, so only these count as macros.
_MACROS = r"t(?:au|heta|imes|frac|ext[a-z]*|ilde|anh?|ag|o)|n(?:u|eq?|eg|abla|onumber|otag)|r(?:ho|ight|m|angle|vert)"
_ASSIGNMENT = r"""\s*+(?:[\w.-]++|"[^"]*+"|'[^']*+')\s*+="""
_CAUSES = (
    (
        r"[0-9], ?[0-9]++\s*+(?:[,.}#eE]|$)|[0-9][ '’\u00a0\u202f][0-9]{3}",
        "a comma or space inside a number could be a decimal point or a separator",
        COMMA_FIX,
    ),
    (r"^\s*+```", "this line is a Markdown fence", "remove it"),
    ("[“”‘’„]", "curly quotes do not make a TOML string", "use straight quotes"),
    (r"=\s*+(?:$|[,}])", "the value is missing", "give one, or write {} for a parameter with no default"),
    (r"=\s*+-?(?:\.[0-9]|[0-9]++\.(?![0-9]))", "a decimal point needs a digit on each side", "write, say, 0.5 or 5.0"),
)


def without_swallowed_backslashes(text: str, written: list[str], file: str) -> tuple[str, list[Fault]]:
    """The text with each such string's backslashes taken out, and a fault for each."""
    faults: list[Fault] = []

    def checked(string: re.Match[str]) -> str:
        if string[0][0] != '"' or "\\" not in string[0]:
            return string[0]
        escapes = (escape for escape in re.finditer(_ESCAPE, string[0]) if escape[1])
        macro = next((e for e in escapes if e[1][0] not in "tnr" or re.fullmatch(_MACROS, e[1])), None)
        if macro is None:
            return string[0]
        if len(faults) <= limits.FAULTS:
            number = text.count("\n", 0, string.start() + macro.start()) + 1
            message = f"in double quotes, TOML reads the backslash of {macro[0][:80]} as an escape, not as LaTeX"
            line = written[number - 1]
            at = max(line.find(macro[0]), 0)
            fix = "put the string in single quotes: '...', or '''...''' if it has a prime"
            faults.append(Fault(message, fix, Origin(file, "", number), line, at, at + len(macro[0])))
        return re.sub(r'\\["\\]?', "", string[0])

    return (STRINGS.sub(checked, text) if "\\" in text else text), faults


def syntax_fault(error: Exception, rows: list[str], written: list[str], file: str) -> tuple[Fault, str | None]:
    """The fault, and a valid line to stand in for its line where one is sure to leave the others as they were."""
    place = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
    number = int(place[1]) if place else max((at for at, row in enumerate(rows, 1) if row.strip()), default=1)
    row, line = rows[number - 1], written[number - 1]
    column = min(int(place[2]) - 1, len(line)) if place else len(line)
    reason = str(error).partition(" (at ")[0][:200]
    twice = "overwrite" in reason or "twice" in reason
    message, fix = ("this key or section is given twice", "keep one of the two") if twice else _cause(reason, row)
    fault = Fault(f"not valid TOML: {message}", fix, Origin(file, "", number), line, column, column)
    key, bare = re.match(_ASSIGNMENT, row), STRINGS.sub("", row)
    spreads = bare.count("[") > bare.count("]") or '"""' in row or "'''" in row or "array" in reason
    if not key or spreads or (bare.count("{") > bare.count("}") and bare.rstrip().endswith(("{", ","))):
        return fault, None
    return fault, "" if twice else f'{key[0]} "1"'


def _cause(reason: str, row: str) -> tuple[str, str]:
    bare = STRINGS.sub(lambda string: "" if string[0][0] == "#" else '""', row)
    for pattern, message, fix in _CAUSES:
        if re.search(pattern, bare) or (fix == COMMA_FIX and re.search(r"=\s*+[0-9]++'[0-9]{3}", row)):
            return message, fix
    message = reason[0].lower() + reason[1:]
    if re.search(r"'[^']*+'[('*]", row):
        return "a prime ends a string in single quotes", "put the formula in '''...'''"
    if "array" in reason:
        return message, "add the missing ] or comma, on this line or above it"
    if re.search(r"=\s*+[^\s\"'\[{]", bare):
        return message, 'put a formula in quotes, as in x = "r*x"'
    return message, "check the quotes, commas and brackets on this line"
