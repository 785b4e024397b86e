"""Try an edit in floating point, at a cost of microseconds. What passes is only a candidate for a proof."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial

from derive.model.syntax import Node
from derive.verify.edits import Edit, inverse, is_atom, negated, number, pieces, scaled, terms

_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"ln": math.log, "abs": abs, "min": min, "max": max},
}
_CLOSE = 1e-8
_NONE: frozenset[int] = frozenset()
Changes = Mapping[int, Node]


class Gauge:
    """The values of a tree at one point. After an edit, only the nodes above it are worked out again."""

    def __init__(self, tree: Node, atom: Callable[[Node], float]) -> None:
        self.tree, self.atom = tree, atom
        self._atoms: list[Node] = []  # kept, so that the identity of one is never reused
        self._scales: dict[int, float] = {}  # of each relation, the largest term that may cancel in it
        self._values: dict[int, float] = {}
        self._above: dict[int, frozenset[int]] = {}
        for node, parent in pieces(tree):
            above = self._above[id(parent)] | {id(parent)} if parent else frozenset()
            self._above[id(node)] = self._above.get(id(node), frozenset()) | above
        for node, _ in reversed(list(pieces(tree))):
            if node.kind == "relation":
                parts = (term for side in node.args for term in (side.args if side.kind == "sum" else [side]))
                self._scales[id(node)] = max(abs(self._values[id(term)]) for term in parts)
            self._values[id(node)] = self.value(node, {})

    def value(self, node: Node, changes: Changes) -> float:
        """Not a number where it is undefined. A relation is 1 if it is true, and 0 if it is false."""
        above = [self._above[key] for key in changes]
        return self._visit(node, changes, above[0] if len(above) == 1 else frozenset().union(*above))

    def _visit(self, node: Node, changes: Changes, stale: frozenset[int]) -> float:
        key = id(node)
        if key in changes:
            return self._visit(changes[key], {}, _NONE)
        if key not in stale and key in self._values:
            return self._values[key]
        if is_atom(node):
            self._atoms.append(node)
            return self._values.setdefault(key, self.atom(node))
        args = [self._visit(argument, changes, stale) for argument in node.args]
        try:
            if node.kind == "relation":
                return _relation(
                    node.text, args[0] - args[1], max(abs(args[0]), abs(args[1]), self._scales.get(key, 0))
                )
            return _operation(node, args)
        except (ArithmeticError, ValueError):
            return math.nan

    def gap(self, relation: Node, changes: Changes) -> float:
        return self.value(relation.args[0], changes) - self.value(relation.args[1], changes)


def _relation(sign: str, gap: float, scale: float) -> float:
    if not math.isfinite(gap):
        return math.nan
    side = "=" if abs(gap) <= _CLOSE * scale else "<" if gap < 0 else ">"
    if side == "=" and sign in ("<", ">"):  # too close for floats to tell
        return math.nan
    return float(side != "=" if sign == "!=" else side in sign)


def _operation(node: Node, args: list[float]) -> float:
    match node.kind:
        case "product" | "and":
            return math.prod(args)
        case "sum":
            return sum(args)
        case "neg":
            return -args[0]
        case "inv":
            return 1 / args[0]
        case "number":
            return float(node.text)
        case "power":
            return _power(*args)
        case "not":
            return 1 - args[0]
        case "or":
            return 1 - math.prod(1 - part for part in args)
    return 1 - abs(args[0] - args[1]) if node.text == "iff" else _FUNCTIONS[node.text](*args)


def _power(base: float, exponent: float) -> float:
    if base < 0 and exponent != round(exponent):
        ratio = Fraction(exponent).limit_denominator(99)
        if ratio.denominator % 2 and math.isclose(ratio, exponent):
            return math.pow(-base, exponent) * (-1) ** ratio.numerator
    return math.pow(base, exponent)


def fitted(side: Node, relation: Node, gauge: Gauge, atoms: Sequence[Node]) -> Iterator[Edit]:
    """Solve for a number, or for a missing factor, and see whether it is a simple fraction or made of two names."""

    def solved(node: Node, start: float, put: Callable[[Node], Node] = lambda new: new) -> float | None:
        return _root(lambda value: gauge.gap(relation, {id(node): put(Node("number", repr(value)))}), start)

    for node, _ in pieces(side):
        if node.kind == "number" and (new := _fraction(solved(node, float(node.text)))):
            yield Edit(1.15 if new.kind == "number" else 1.3, {id(node): new}, "{} for {}", (new, node))
        elif node.kind == "power" and (new := _fraction(solved(node.args[1], 1.0))):
            yield Edit(1.22, {id(node.args[1]): new}, "the exponent {} for {}", (new, node.args[1]))
    values = sorted((gauge.value(atom, {}), at) for at, atom in enumerate(atoms))
    for node in (node for node, parent in pieces(side) if is_atom(node) and parent and parent.kind == "product"):
        for new in _of_two_names(solved(node, gauge.value(node, {})) or math.inf, atoms, values):
            yield from (
                [Edit(2.5, {id(node): new}, "{} for {}", (new, node))]
                if new.kind == "sum" and node in new.args[:1]
                else []
            )
    for term in terms(side):
        if not (ratio := solved(term, 1.0, partial(scaled, term))):
            continue
        for factor in filter(None, [_fraction(ratio), *_of_two_names(ratio, atoms, values)]):
            cost = 1.42 if not factor.names else 2.1
            yield Edit(cost, {id(term): scaled(term, factor)}, "multiply {} by {}", (term, factor))
        for factor in _of_two_names(1 / ratio, atoms, values):
            yield Edit(2.1, {id(term): scaled(term, inverse(factor))}, "divide {} by {}", (term, factor))


def _of_two_names(wanted: float, atoms: Sequence[Node], values: Sequence[tuple[float, int]]) -> Iterator[Node]:
    """The sums, differences and products of two atoms, or of 1 and an atom, that have this value."""

    def partners(value: float) -> Iterator[Node]:
        at = bisect_left(values, (value - 1e-8 * abs(value), 0))
        yield from (
            [atoms[values[at][1]]] if at < len(values) and math.isclose(values[at][0], value, rel_tol=1e-8) else []
        )
        yield from [number(Fraction(1))] if math.isclose(value, 1, rel_tol=1e-8) else []

    for value, first in ((1.0, number(Fraction(1))), *((value, atoms[at]) for value, at in values)):
        yield from (Node("sum", "", (first, second)) for second in partners(wanted - value))
        yield from (Node("sum", "", (first, negated(second))) for second in partners(value - wanted))
        if first.kind != "number":
            yield from (Node("product", "", (first, b)) for b in partners(wanted / value) if b.kind != "number")


def _root(function: Callable[[float], float], start: float) -> float | None:
    """By the secant method."""
    old, new = start, start * 1.25 + 0.01
    before = function(old)
    for _ in range(25):
        now = function(new)
        if now == before or not math.isfinite(now - before):
            break
        old, new, before = new, new - now * (new - old) / (now - before), now
        if abs(new - old) <= 1e-9 * abs(new) < 1e30:
            return new
    return None


def _fraction(value: float | None) -> Node | None:
    ratios = (Fraction(value).limit_denominator(bound) for bound in (12, 1000, 10**4) if value)
    return next((number(r) for r in ratios if value and abs(r) < 1e9 and math.isclose(r, value, rel_tol=2e-9)), None)
