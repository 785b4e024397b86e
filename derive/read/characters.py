"""Unicode as people paste it, in terms of the characters that the lexers know."""

import re
import unicodedata

from derive.model.names import GREEK

SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", "0123456789aehijklmnoprstuvx", strict=True))
SUPERSCRIPTS = dict(
    zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵅᵝᵞᵟᶿᵀ", "0123456789+-()/abcdefghijklmnoprstuvwxyzαβγδθT", strict=True)
)
OPERATORS = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅∙•×∗", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("′’ʹ", "'"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff\u00ad", " "),
    "″": "''",
    "≠": "!=",
    "ˆ": "^",
    "∆": "Δ",
}
_KEPT = {*SUBSCRIPTS, *SUPERSCRIPTS, *"√∛∞½⅓⅔¼¾"}
ACCENTS = {"\u0304": "bar", "\u0305": "bar", "\u0307": "dot", "\u0308": "ddot", "\u0302": "hat", "\u0303": "tilde"}


def normalise(text: str) -> tuple[str, list[int]]:
    """The text with look-alikes replaced, and for each of its characters (and its end) the original position."""
    if text.isascii():
        return text, list(range(len(text) + 1))
    pieces = [_plain(char) for char in text]
    return "".join(pieces), [*(at for at, piece in enumerate(pieces) for _ in piece), len(text)]


def _plain(char: str) -> str:
    if char in _KEPT:
        return char
    return "".join(OPERATORS.get(part, part) for part in OPERATORS.get(char) or unicodedata.normalize("NFKD", char))


def canonical_name(name: str) -> str:
    """`β₁` is `beta1`, `xₘₐₓ` is `x_max` and `x̄` is `x_bar`."""
    name = normalise(name.strip())[0]
    name = re.sub(f"(?<=[^_{''.join(SUBSCRIPTS)}])(?=[ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ])", "_", name)
    name = re.sub("[\u0304\u0305]$", "_bar", name)
    return "".join(GREEK.get(char) or SUBSCRIPTS.get(char, char) for char in name.replace("ς", "σ"))
