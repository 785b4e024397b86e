"""A model's names, and ways to compare what formulas mean that owe nothing to the reader."""

import math

import pytest

from derive.model.faults import ModelError
from derive.model.syntax import unparse
from derive.read.formula import read_formula
from derive.read.tokens import Scope

PARAMETERS = (
    "a b c r K q E T p alpha beta delta tau omega epsilon phi Delta mu beta1 b_x E_max x_inf k_12 y_star N_star growth"
)


def scope_with(*parameters, latex=None, **roles):
    return Scope(
        {
            **dict.fromkeys((*PARAMETERS.split(), *parameters), "parameter"),
            **dict.fromkeys(("x", "y", "x1"), "state"),
            **{"u": "control", "h": "definition", "lambda1": "definition"},
            **dict.fromkeys(("F", "G", "w"), "function"),
            **roles,
        },
        {"F": ("x",), "G": ("x", "y"), "w": ("t",)},
        latex or {},
        frozenset({"control", "epidemic"}),
        ("default", "table1"),
        frozenset({"lambda1"}),
    )


SCOPE = scope_with()


def tree(text, scope=SCOPE):
    return read_formula(text, scope, logical=None).tree


def read(text, scope=SCOPE):
    return unparse(tree(text, scope))


def refusal(text, scope=SCOPE):
    with pytest.raises(ModelError) as caught:
        read(text, scope)
    (fault,) = caught.value.faults
    return fault


def python_value(text, values):
    """Python's own reading of plain syntax."""
    return eval(text.replace("^", "**"), {**vars(math), **values})
