from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.model.syntax import Node, unparse
from tests.read.reading import tree

LEAVES = st.sampled_from([Node("name", "x"), Node("name", "b_x"), Node("number", "2.50"), Node("constant", "t")])


def grown(inner):
    """Trees as the grammar builds them: a product starts with no sign, divisor or further product."""
    first = inner.filter(lambda node: node.kind not in ("neg", "product"))
    factor = inner | inner.map(lambda node: Node("inv", "", (node,)))
    return st.one_of(
        st.tuples(inner, inner).map(lambda args: Node("sum", "", args)),
        st.tuples(first, factor, factor).map(lambda args: Node("product", "", args)),
        st.tuples(inner, inner).map(lambda args: Node("power", "", args)),
        st.tuples(inner).map(lambda args: Node("neg", "", args)),
        st.tuples(inner, inner).map(lambda args: Node("call", "min", args)),
        st.tuples(inner).map(lambda args: Node("apply", "F'", args)),
    )


def joined(inner):
    return st.one_of(
        st.tuples(st.sampled_from(["and", "or"]), inner, inner).map(lambda parts: Node(parts[0], "", parts[1:])),
        st.tuples(inner).map(lambda args: Node("not", "", args)),
    )


VALUES = st.recursive(LEAVES, grown, max_leaves=8)
RELATIONS = st.tuples(st.sampled_from(["==", "<="]), LEAVES, VALUES).map(lambda p: Node("relation", p[0], p[1:]))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(VALUES | st.recursive(RELATIONS, joined, max_leaves=4))
def test_unparse_reads_back_to_the_same_tree(node):
    assert tree(unparse(node)) == node


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("4305.690310", Fraction(1, 10**6)),
        ("6e5", 10**5),
        ("-0.50", Fraction(1, 100)),
        ("100", 1),
        ("99", None),
        ("1/3", None),
    ],
)
def test_the_last_digit_of_a_printed_number(text, unit):
    assert tree(text).last_digit == unit


def test_decimals_are_exact():
    assert tree("-0.1").literal == Fraction(-1, 10)
