"""Try edits in floating point, many at once and at many points. What passes is only a candidate for a proof."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from derive.model.syntax import Node
from derive.verify.repair.edits import is_atom, pieces

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs")},
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_CANCELLED, _CLOSE, _ROUGHLY = 1e-12, 1e-8, 1e-6
_NONE: frozenset[int] = frozenset()
Changes = Mapping[int, Node]
HOLE = Node("hole")  # stands for each of some options in turn
FALSE, UNKNOWN, TRUE = 0.0, 0.5, 1.0  # so that Kleene's and, or and not are min, max and 1 - x


class Gauge:
    """The values of a tree at `count` points. After an edit, only the nodes above it are worked out again.

    A value is not a number where it is undefined, so NumPy's warnings should be off. Points that are
    `rough` have been through floating point themselves: they say nothing of equalities, nor of narrow gaps.
    """

    def __init__(self, tree: Node, atom: Callable[[Node], Any], count: int, is_rough: bool = False) -> None:
        self.tree, self.atom, self.count, self.is_rough = tree, atom, count, is_rough
        self._kept: list[object] = []  # so that the identity of one is never reused
        self._values: dict[int, Any] = {}
        self._hole: Any = None
        self._above: dict[int, frozenset[int]] = {}
        every = list(pieces(tree))
        for node, parent in every:
            above = self._above[id(parent)] | {id(parent)} if parent else _NONE
            self._above[id(node)] = self._above.get(id(node), _NONE) | above
        for node, _ in reversed(every):
            self._values[id(node)] = self._visit(node, {}, _NONE)

    def at(self, places: Any) -> "Gauge":
        """At some of its points."""
        return Gauge(self.tree, lambda node: self.atom(node)[places], len(places), self.is_rough)

    def value(self, node: Node, changes: Mapping[int, Node] = {}, options: Sequence[Node] = ()) -> Any:
        """A column for each point; and with options for the hole, a row for each of them."""
        self._hole = self._table(options) if options else None
        above = [self._above[key] for key in changes]
        found = self._visit(node, changes, above[0] if len(above) == 1 else _NONE.union(*above))
        shape = (len(options), self.count) if options else (self.count,)
        return found if found.shape == shape else np.broadcast_to(found, shape)

    def _table(self, options: Sequence[Node]) -> Any:
        if (table := self._values.get(id(options))) is None:
            table = np.empty((len(options), self.count))
            for row, option in zip(table, options, strict=True):
                row[:] = self._remembered(option, self._visit(option, {}, _NONE))
            if isinstance(options, tuple):  # a stock, which many families share
                self._remembered(options, table)
        return table

    def _remembered(self, key: object, value: Any) -> Any:
        if id(key) not in self._values:
            self._kept.append(key)
            self._values[id(key)] = value
        return value

    def _visit(self, node: Node, changes: Changes, stale: frozenset[int]) -> Any:
        key = id(node)
        if key in changes:
            return self._visit(changes[key], {}, _NONE)
        if key not in stale and key in self._values:
            return self._values[key]
        if node is HOLE:
            return self._hole
        if is_atom(node):
            return self._remembered(node, self.atom(node))
        args = [self._visit(argument, changes, stale) for argument in node.args]
        if node.kind == "relation":
            return _relation(node.text, args[0], args[1], self.is_rough)
        return _operation(node, args)


def _relation(sign: str, left: Any, right: Any, is_rough: bool) -> Any:
    gap = left - right
    is_apart = abs(gap) > (_ROUGHLY if is_rough else _CLOSE) * (abs(left) + abs(right))
    if sign in ("==", "!="):
        return np.where(np.isfinite(gap) & (not is_rough), is_apart == (sign == "!="), UNKNOWN)
    holds = gap > 0 if ">" in sign else gap < 0
    if sign in ("<", ">") or is_rough:  # floats cannot tell a small gap from none
        return np.where(is_apart, holds, UNKNOWN)
    return np.where(np.isfinite(gap), holds | ~is_apart, UNKNOWN)


def _operation(node: Node, args: list[Any]) -> Any:
    match node.kind:
        case "product":
            return reduce(np.multiply, args)
        case "sum":
            total = reduce(np.add, args)  # what rounding leaves of 0 must not pass for a divisor, nor for a gap
            return total * (abs(total) > _CANCELLED * reduce(np.add, map(abs, args)))
        case "neg":
            return -args[0]
        case "inv":
            return 1 / args[0]
        case "number":
            return np.float64(node.text)
        case "power":
            return _power(*args)
        case "not":
            return 1 - args[0]
        case "and" | "or":
            return reduce(np.minimum if node.kind == "and" else np.maximum, args)
    if node.text == "iff":
        return np.maximum(np.minimum(*args), 1 - np.maximum(*args))
    return _FUNCTIONS[node.text](*args)


def _power(base: Any, exponent: Any) -> Any:
    """The real power: an odd root of a negative number has a value."""
    value = base**exponent
    if np.isnan(value).any():
        for degree in (3, 5, 7, 9):
            top = np.rint(exponent * degree)
            is_odd_root = np.isnan(value) & (abs(exponent * degree - top) < 1e-9)
            value = np.where(is_odd_root, abs(base) ** exponent * (-1.0) ** top, value) if is_odd_root.any() else value
    return value
