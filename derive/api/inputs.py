"""What a program passes in, as the data of a model file. So both go through the same reader and the same checks."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy as sp

from derive.algebra.printing import plain
from derive.model.faults import refuse


def as_data(value: Any) -> Any:
    if isinstance(value, sp.Basic):
        if value.has(sp.I):
            raise refuse(f"{value} holds SymPy's imaginary unit", 'for a name, use Symbol("I")')
        return plain(value)
    if isinstance(value, Mapping):
        return {as_text(key): as_data(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_data, value))
    if isinstance(value, bool | Fraction | Decimal) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else repr(float(value)).replace("inf", "oo")


def as_text(value: Any) -> str:
    return str(as_data(value))


def as_texts(value: Any) -> list[str]:
    """One formula, or several."""
    return list(map(as_text, value if isinstance(value, list | tuple) else [value]))
