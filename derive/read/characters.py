"""Unicode as people paste it, in terms of the characters that the lexers know."""

import re
import unicodedata
from collections.abc import Sequence

from derive.model.names import GREEK

SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓᵦᵧᵨᵩᵪ", "0123456789aehijklmnoprstuvxβγρφχ", strict=True))
SUPERSCRIPTS = {
    **dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟᵅᵝᵞᵟᵋᶿᵠᵡ", "0123456789+-()/αβγδεθφχ", strict=True)),
    **dict(zip("ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ", "abcdefghijklmnoprstuvwxyz", strict=True)),
    **dict(zip("ᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂ", "ABDEGHIJKLMNOPRTUVW", strict=True)),
}
FRACTIONS = "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅐⅛⅜⅝⅞⅑⅒"
ACCENTS = {"\u0304": "bar", "\u0305": "bar", "\u0307": "dot", "\u0308": "ddot", "\u0302": "hat", "\u0303": "tilde"}
_LOOK_ALIKES = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅∙•⨯✕", "×"),
    **dict.fromkeys("⋆⁎", "∗"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("′’ʹ", "'"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u2060\u2061\u2062\ufeff", " "),
    **dict(zip("ˆ∆∣≡⟨⟩ɛς⟺", "^Δ|=()εσ⇔", strict=True)),
    "″": "''",
    "≠": "!=",
}
# Unicode's other equivalences lose meaning: they would make a factor of an exponent, and 21/5 of 2⅕.
_HARMLESS = ("<font>", "<wide>", "<small>", "<noBreak>")
_LETTER_FORMS = "µϐϑϕϖϰϱϵϴﬀﬁﬂ"
_LOWERED_LETTER = f"(?<=[^_{''.join(SUBSCRIPTS)}])(?=[{''.join(SUBSCRIPTS)[10:]}])"


def normalise(text: str) -> tuple[str, Sequence[int]]:
    """The text with look-alikes replaced, and for each of its characters (and its end) the original position."""
    if text.isascii():
        return text, range(len(text) + 1)
    pieces = [_plain(char) for char in text]
    return "".join(pieces), [*(at for at, piece in enumerate(pieces) for _ in piece), len(text)]


def _plain(char: str) -> str:
    if char in _LOOK_ALIKES:
        return _LOOK_ALIKES[char]
    tag = unicodedata.decomposition(char)
    if tag.startswith("<") and not tag.startswith(_HARMLESS) and char not in _LETTER_FORMS:
        return " " if char.isspace() else char
    return "".join(_LOOK_ALIKES.get(part, part) for part in unicodedata.normalize("NFKD", char))


def canonical_name(name: str) -> str:
    """`β₁` is `beta1`, `xₘₐₓ` is `x_max` and `x̄` is `x_bar`."""
    if name.isascii():
        return name.strip()
    name = re.sub(_LOWERED_LETTER, "_", normalise(name)[0].strip())
    if ACCENTS.get(name[-1:]) in ("bar", "hat", "tilde"):
        name = f"{name[:-1]}_{ACCENTS[name[-1]]}"
    return "".join(GREEK.get(char, char) for char in (SUBSCRIPTS.get(char, char) for char in name))
