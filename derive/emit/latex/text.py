"""Any text as ASCII that pdflatex sets as that text. Nothing in it can act as TeX."""

import re
import unicodedata

from derive.emit.latex.metrics import text_width
from derive.model.names import GREEK


def _table(characters: str, macros: str, form: str) -> dict[str, str]:
    return {char: form % macro for char, macro in zip(characters, macros.split(), strict=True)}


_SPELLINGS = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # each could be an argument of the macro before it
    **_table("\\^~<>`\"", "backslash asciicircum asciitilde less greater asciigrave quotedbl", r"\text%s{}"),
    **_table("–—‘’“”…°§¶©®™€£¥†‡•¿¡‰", "endash emdash quoteleft quoteright quotedblleft quotedblright ellipsis degree "
             "section paragraph copyright registered trademark euro sterling yen dagger daggerdbl bullet questiondown "
             "exclamdown perthousand", r"\text%s{}"),
    **_table("ßæÆœŒøØłŁðÐþÞđĐıŋ«»„", "ss ae AE oe OE o O l L dh DH th TH dj DJ i ng guillemotleft guillemotright "
             "quotedblbase", r"\%s{}"),
    **_table("≤≥≠≈±∓×÷·⋅→←↔⇒⇔∞∂∇∈∑∏∫√∝≡∼ℓϵϑϕς∆", "le ge ne approx pm mp times div cdot cdot to leftarrow "
             "leftrightarrow Rightarrow Leftrightarrow infty partial nabla in sum prod int surd propto equiv sim ell "
             "epsilon vartheta phi varsigma Delta", r"$\%s$"),
    **{char: f"$\\{name}$" for char, name in GREEK.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‐‑⁄", "ABEZHIKMNOPTXo--/", strict=True)),
    "−": "$-$",
    "′": "$'$",
}  # fmt: skip
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328",
        "`'^~=u.\"rHvdck",
        strict=True,
    )
)
_BREAK_EVERY = 3


def escape(text: str, room: float = 190.0) -> str:
    """A character that the fonts lack is given by its code point. A word wider than `room` points may break."""
    return " ".join(_word(word, room) for word in re.split(r"\s+", unicodedata.normalize("NFC", text)))


def _word(word: str, room: float) -> str:
    letters = [_character(char) for char in word]
    if text_width(word) <= room and not any("U+" in letter for letter in letters):
        return re.sub("([-,'])(?=\\1)", r"\1{}", "".join(letters)) if word.isascii() else "".join(letters)
    breaks = (at % _BREAK_EVERY == 0 or "U+" in letter for at, letter in enumerate(letters))
    return "".join(r"\allowbreak{}" * here + letter for here, letter in zip(breaks, letters, strict=True))


def _character(char: str) -> str:
    if char in _SPELLINGS:
        return _SPELLINGS[char]
    if " " <= char <= "~":
        return char
    if unicodedata.category(char) in ("Cc", "Cf", "Mn", "Cs"):
        return ""
    parts, style = unicodedata.normalize("NFKD", char), unicodedata.decomposition(char).partition(" ")[0]
    if parts == char:
        return f"{{[}}U+{ord(char):04X}{{]}}"
    text = "".join(_character(part) for part in parts if not unicodedata.combining(part))
    if style in ("<sub>", "<super>"):
        return rf"\text{style[1:-1]}script{{{text}}}"
    for accent in (_ACCENTS[part] for part in parts if part in _ACCENTS and text.isalpha()):
        text = f"\\{accent}{{{text}}}"
    return text
