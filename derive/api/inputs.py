"""What a program passes in, as the data of a model file. So both go through the same reader and the same checks."""

import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy as sp

from derive.algebra.expr.printing import plain
from derive.model.faults import refuse

# Any other name would be read back as something else: Symbol("a+b") as a sum, and a backslash as LaTeX throughout.
_SYMBOL = re.compile(r"[^\W\d]\w*|(?:costate|star)\(\w+\)")


def as_data(value: Any) -> Any:
    if isinstance(value, bool):
        raise refuse(f"{value} is no formula", 'SymPy\'s == compares at once: write sympy.Eq(a, b), or "a == b"')
    if isinstance(value, sp.MatrixBase):
        return list(map(as_data, value))
    if isinstance(value, sp.Basic):
        return _written(value)
    if isinstance(value, Mapping):
        return {as_text(key): as_data(entry) for key, entry in value.items()}
    if getattr(value, "ndim", None) == 0 and not isinstance(value, Real):  # a NumPy array of one number
        return as_data(value.item())
    if isinstance(value, set | frozenset):
        raise refuse("a set has no order", "give a list")
    if isinstance(value, Collection) and not isinstance(value, str | bytes):
        return list(map(as_data, value))
    if isinstance(value, Fraction | Decimal) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else repr(float(str(value))).replace("inf", "oo")


def _written(formula: sp.Basic) -> str:
    if formula.has(sp.I):
        raise refuse(f"{formula} holds SymPy's imaginary unit", 'for a name, use Symbol("I")')
    if odd := sorted(symbol.name for symbol in formula.atoms(sp.Symbol) if not _SYMBOL.fullmatch(symbol.name)):
        raise refuse(f"the symbol {odd[0]} has no name of a model", "use letters, digits and _, as in beta1 or x_bar")
    return plain(formula)


def as_sections(sections: Mapping[str, Any]) -> dict[str, Any]:
    """SymPy reads the letter E as Euler's number, which in a model that declares an E is surely not meant."""
    data = as_data(sections)
    control = data.get("control")
    parts = [*data.values(), control.get("variables") if isinstance(control, dict) else None]
    is_declared = any("E" in part for part in parts if isinstance(part, dict | list))
    if is_declared and (found := next((f for f in _formulas(sections) if f.has(sp.E)), None)) is not None:
        fix = 'for the name, use Symbol("E"); for the number, write the formula as a string with exp(1)'
        raise refuse(f"in {found}, E is SymPy's Euler number", fix)
    return data


def _formulas(value: Any) -> Iterator[sp.Basic]:
    if isinstance(value, sp.Basic):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _formulas(part)


def as_text(value: Any) -> str:
    if (data := as_data(value)) is None or isinstance(data, list | dict):
        raise refuse(f"one formula or name is wanted, not a {type(value).__name__}", "give a string or an expression")
    return str(data)


def as_texts(value: Any) -> list[str]:
    """One formula, or several."""
    data = [] if value is None else as_data(value)
    return list(map(as_text, data if isinstance(data, list) else [data]))


def as_seconds(timeout: Any) -> float:
    if not (isinstance(timeout, Real) and float(timeout) > 0):
        raise refuse(f"the timeout {timeout!r} is not a positive number", "give the seconds for each claim")
    return float(timeout)
