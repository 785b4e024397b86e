"""How a name is typeset. The LaTeX reader inverts this, so the two share it."""

import re
from functools import lru_cache

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", f"{_LOWER} omega {_UPPER}".split(), strict=True))
GREEK_NAMES = frozenset(GREEK.values())
GREEK_VARIANTS = {f"var{name}": name for name in ("epsilon", "theta", "phi", "rho", "sigma", "pi")}

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_INDEXED = re.compile(r"([A-Za-z]+)([0-9]+)|([A-Za-z]+)_([A-Za-z0-9]+)")


@lru_cache(maxsize=4096)
def latex_name(name: str) -> str:
    r"""`beta1` is \beta_{1}, `E_max` is E_{\mathrm{max}}, `x_bar` is \bar{x} and `growth` is \mathit{growth}."""
    parts = _INDEXED.fullmatch(name)
    if parts is None:
        return _stem(name)
    stem, index = (part for part in parts.groups() if part)
    if index in ("bar", "hat", "tilde"):
        return rf"\{index}{{{_stem(stem)}}}"
    if index == "star":
        return f"{{{_stem(stem)}^{{*}}}}"
    if index in GREEK_NAMES:
        index = "\\" + index
    elif len(index) > 1 and not index.isdigit():
        index = rf"\mathrm{{{index}}}"
    return f"{_stem(stem)}_{{{index}}}"


def _stem(stem: str) -> str:
    if stem in GREEK_NAMES or stem in GREEK_VARIANTS:
        return "\\" + stem
    return stem if len(stem) == 1 else r"\mathit{" + stem.replace("_", r"\_") + "}"
