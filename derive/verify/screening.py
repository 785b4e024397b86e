"""Try an edit in floating point, at a cost of microseconds. What passes is only a candidate for a proof."""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from derive.model.syntax import Node
from derive.verify.edits import Edit, is_atom, number, pieces, scaled, terms

_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"ln": math.log, "abs": abs, "min": min, "max": max},
}
_CLOSE = 1e-8
Changes = Mapping[int, Node]


class Gauge:
    """The values of a tree at one point. After an edit, only the nodes above it are worked out again."""

    def __init__(self, tree: Node, atom: Callable[[Node], float]) -> None:
        self.tree, self.atom = tree, atom
        self._atoms: dict[int, tuple[Node, float]] = {}  # with the node, so that its identity is never reused
        self._values: dict[int, float] = {}
        self._above: dict[int, frozenset[int]] = {}
        for node, parent in pieces(tree):
            above = self._above[id(parent)] | {id(parent)} if parent else frozenset()
            self._above[id(node)] = self._above.get(id(node), frozenset()) | above
        for node, _ in reversed(list(pieces(tree))):
            self._values[id(node)] = self.value(node, {})

    def value(self, node: Node, changes: Changes) -> float:
        """Not a number where it is undefined. A relation is 1 if it is true, and 0 if it is false."""
        stale = frozenset().union(*(self._above[key] for key in changes))

        def visit(part: Node) -> float:
            key = id(part)
            if key in changes:
                return self._compute(changes[key], kept)
            return self._compute(part, visit) if key in stale else kept(part)

        def kept(part: Node) -> float:
            return self._values[id(part)] if id(part) in self._values else self._compute(part, kept)

        return visit(node)

    def _compute(self, node: Node, inner: Callable[[Node], float]) -> float:
        if is_atom(node):
            if id(node) not in self._atoms:
                self._atoms[id(node)] = node, self.atom(node)
            return self._atoms[id(node)][1]
        args = [inner(argument) for argument in node.args]
        try:
            if node.kind == "relation":
                scale = max(
                    abs(inner(term)) for side in node.args for term in (side.args if side.kind == "sum" else [side])
                )
                return _relation(node.text, args[0] - args[1], scale)
            return _operation(node, args)
        except (ArithmeticError, ValueError):
            return math.nan

    def gap(self, relation: Node, changes: Changes) -> float:
        return self.value(relation.args[0], changes) - self.value(relation.args[1], changes)


def _relation(sign: str, gap: float, scale: float) -> float:
    if not math.isfinite(gap):
        return math.nan
    side = "=" if abs(gap) <= _CLOSE * scale else "<" if gap < 0 else ">"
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


def fitted(side: Node, residual: Callable[[Changes], float]) -> Iterator[Edit]:
    """Numbers and coefficients beyond the usual small ones: solve for each, and see whether it is a simple fraction."""
    for node, _ in pieces(side):
        if node.kind == "number" and (new := _solved(node, float(node.text), lambda n: n, residual)):
            yield Edit(1.15 if new.kind == "number" else 1.3, {id(node): new}, "{} for {}", (new, node))
        elif node.kind == "power" and (new := _solved(node.args[1], 1.0, lambda n: n, residual)):
            yield Edit(1.22, {id(node.args[1]): new}, "the exponent {} for {}", (new, node.args[1]))
    for term in terms(side):
        if new := _solved(term, 1.0, lambda n, term=term: scaled(term, n), residual):  # type: ignore[misc]
            yield Edit(1.42, {id(term): scaled(term, new)}, "multiply {} by {}", (term, new))


def _solved(node: Node, start: float, put: Callable[[Node], Node], residual: Callable[[Changes], float]) -> Node | None:
    """By the secant method."""

    def at(value: float) -> float:
        return residual({id(node): put(Node("number", repr(value)))})

    old, new = start, start * 1.25 + 0.01
    before = at(old)
    for _ in range(25):
        now = at(new)
        if now == before or not math.isfinite(now - before):
            break
        old, new, before = new, new - now * (new - old) / (now - before), now
        if abs(new - old) <= 1e-9 * abs(new) < 1e9:
            for bound in (12, 1000, 10**4):
                if (ratio := Fraction(new).limit_denominator(bound)) and math.isclose(ratio, new, rel_tol=2e-9):
                    return number(ratio)
            break
    return None
