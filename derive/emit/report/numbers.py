"""Computed numbers as they are printed."""

from decimal import Decimal
from math import isinf, isnan

from derive.model.syntax import Node

DIGITS = 7


def number(value: float | Decimal, digits: int = DIGITS) -> Node:
    if isinstance(value, float) and isnan(value):
        return Node("omitted")
    if value < 0:
        return Node("neg", "", (number(-value, digits),))
    if isinstance(value, float) and isinf(value):
        return Node("constant", "oo")
    mantissa, _, exponent = f"{Decimal(value):.{digits - 1}e}".partition("e")
    if value == 0 or -4 <= int(exponent) < digits:
        return Node("number", _trimmed(f"{Decimal(f'{mantissa}e{exponent}'):f}") if value else "0")
    return Node("number", f"{_trimmed(mantissa)}e{int(exponent)}")


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def spectrum(eigenvalues: tuple[complex, ...], digits: int = 4) -> list[Node]:
    """A conjugate pair is one entry."""
    return [
        Node("pair", "", (number(z.real, digits), number(z.imag, digits))) if z.imag else number(z.real, digits)
        for z in eigenvalues
        if z.imag >= 0
    ]
