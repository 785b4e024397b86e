"""The small edits of a formula as it was printed: the slips that authors and typesetters make, undone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from derive.model.syntax import Node, unparse
from derive.model.vocabulary import FUNCTIONS

_NUMBERS = tuple(map(Fraction, ("1", "2", "3", "4", "1/2", "1/3", "1/4")))
_EXPONENTS = tuple(map(Fraction, ("2", "3", "1/2", "-1")))
_REVERSED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_WEAKENED = {"<": ("<=", ">="), ">": (">=", "<=")}
_JOINS = ("sum", "product", "neg")
_PAIRS = 80  # occurrences of names, beyond which pairs of them are not swapped one by one


class Edit(NamedTuple):
    """`changes` maps the identity of a node to its replacement. `wording` is filled in with `parts` when needed."""

    cost: float
    changes: Mapping[int, Node]
    wording: str
    parts: tuple[Node, ...] = ()

    def __str__(self) -> str:
        return self.wording.format(*(_brief(unparse(part)) for part in self.parts))

    def apply(self, node: Node) -> Node:
        if id(node) in self.changes:
            return self.changes[id(node)]
        return replace(node, args=tuple(map(self.apply, node.args))) if node.args else node


def _brief(text: str) -> str:
    return text if len(text) <= 40 else f"{text[:24]} ... {text[-10:]}"


def is_atom(node: Node) -> bool:
    """A name, or a word or unspecified function with its arguments. Edits do not reach inside."""
    return node.kind in ("name", "constant", "apply") or (node.kind == "call" and node.text not in FUNCTIONS)


def pieces(node: Node, parent: Node | None = None) -> Iterator[tuple[Node, Node | None]]:
    yield node, parent
    for argument in () if is_atom(node) else node.args:
        yield from pieces(argument, node)


def relations_in(tree: Node) -> list[Node]:
    return [node for node, _ in pieces(tree) if node.kind == "relation"]


def terms(side: Node) -> list[Node]:
    """The pieces that are whole products: a factor belongs to one of them, wherever in it it stands."""
    return [node for node, parent in pieces(side) if node.kind != "neg" and not _multiplies(parent)]


def _multiplies(parent: Node | None) -> bool:
    return parent is not None and parent.kind in ("product", "inv")


def number(value: Fraction) -> Node:
    top = Node("number", str(abs(value.numerator)))
    whole = (
        top if value.denominator == 1 else Node("product", "", (top, inverse(Node("number", str(value.denominator)))))
    )
    return negated(whole) if value < 0 else whole


def negated(node: Node) -> Node:
    return node.args[0] if node.kind == "neg" else Node("neg", "", (node,))


def inverse(node: Node) -> Node:
    return node.args[0] if node.kind == "inv" else Node("inv", "", (node,))


def _factors(node: Node) -> tuple[Node, ...]:
    return node.args if node.kind == "product" else (node,)


def _product(*factors: Node) -> Node:
    kept = [factor for factor in factors if factor != Node("number", "1")] or [Node("number", "1")]
    return kept[0] if len(kept) == 1 else Node("product", "", tuple(kept))


def scaled(term: Node, factor: Node) -> Node:
    """A number goes in front, a name after the numerator, and a divisor at the end."""
    own = _factors(term)
    if factor.kind == "inv":
        return _product(*own, factor)
    if _factors(factor)[0].kind in ("number", "neg"):
        return _product(_factors(factor)[0], *own, *_factors(factor)[1:])
    cut = next((at for at, part in enumerate(own) if part.kind == "inv"), len(own))
    return _product(*own[:cut], *_factors(factor), *own[cut:])


def relation_edits(relation: Node) -> Iterator[Edit]:
    sign = relation.text
    if sign in _REVERSED:
        yield Edit(0.5, {id(relation): replace(relation, text=_REVERSED[sign])}, f"reverse {sign} to {_REVERSED[sign]}")
    for other in (*_WEAKENED.get(sign, ()), *(strict for strict, weak in _WEAKENED.items() if sign in weak)):
        yield Edit(0.8, {id(relation): replace(relation, text=other)}, f"{other} for {sign}")


def edits(side: Node, atoms: Sequence[Node], factors: Sequence[Node] = ()) -> Iterator[Edit]:
    """Each single edit of one side of a relation. `atoms` may be put in anywhere, and `factors` only multiply."""
    every = list({id(node): (node, parent) for node, parent in pieces(side)}.values())
    for node, parent in every:
        yield from _signs(node, parent)
        yield from _numbers(node, parent)
        yield from _removals(node)
    yield from _names([node for node, _ in every if is_atom(node)], atoms)
    for node, _ in every:
        if node.kind == "number":
            yield from (Edit(2.4, {id(node): atom}, "{} for {}", (atom, node)) for atom in atoms)
        elif node.kind == "sum":
            yield from (Edit(2.6, {id(node): atom}, "{} for {}", (atom, node)) for atom in atoms)
    for term in terms(side):
        yield from _factors_added(term, [*atoms, *factors])
    for node, parent in every:
        is_bracketed = parent is None or parent.kind not in _JOINS or node.kind == parent.kind
        if node.kind == "sum" or (is_bracketed and node.kind not in ("neg", "inv")):
            yield from _terms_added(node, atoms)
    flips = [edit for node, parent in every if parent and parent.kind == "sum" for edit in _signs(node, parent)]
    for first, second in combinations(flips[: _PAIRS // 4], 2):
        yield Edit(
            2.7, {**first.changes, **second.changes}, "change the signs of {} and {}", first.parts + second.parts
        )


def _signs(node: Node, parent: Node | None) -> Iterator[Edit]:
    if node.kind == "neg" or (node.kind != "inv" and not _multiplies(parent) and (not parent or parent.kind != "neg")):
        yield Edit(
            1, {id(node): negated(node)}, "change the sign of {}", (node.args[0] if node.kind == "neg" else node,)
        )


def _numbers(node: Node, parent: Node | None) -> Iterator[Edit]:
    if node.kind == "number":
        yield from (
            Edit(1.1, {id(node): new}, "{} for {}", (new, node)) for new in map(number, _NUMBERS) if new != node
        )
    elif node.kind == "power":
        yield Edit(1.2, {id(node): node.args[0]}, "drop the exponent of {}", (node,))
    elif node.kind == "call" and not is_atom(node) and len(node.args) == 1:
        yield Edit(2.2, {id(node): node.args[0]}, f"drop {node.text} from {{}}", (node,))
    if node.kind not in ("number", "neg", "inv", "power") and not (parent and parent.kind == "power"):
        for exponent in map(number, _EXPONENTS):
            yield Edit(
                1.5, {id(node): Node("power", "", (node, exponent))}, "raise {} to the power {}", (node, exponent)
            )


def _removals(node: Node) -> Iterator[Edit]:
    for at, part in enumerate(node.args if node.kind in ("product", "sum") else ()):
        before, after = node.args[:at], node.args[at + 1 :]
        if node.kind == "sum":
            rest = (*before, *after)
            yield Edit(2, {id(node): replace(node, args=rest) if rest[1:] else rest[0]}, "drop the term {}", (part,))
            continue
        kind, bare = ("divisor", part.args[0]) if part.kind == "inv" else ("factor", part)
        yield Edit(1.3, {id(node): _product(*before, *after)}, f"drop the {kind} {{}} from {{}}", (bare, node))
        move = "multiply by {} instead of dividing" if part.kind == "inv" else "divide by {} instead of multiplying"
        yield Edit(1.45, {id(node): _product(*before, *after, inverse(part))}, move, (bare,))


def _names(occurrences: Sequence[Node], atoms: Sequence[Node]) -> Iterator[Edit]:
    places: dict[Node, list[Node]] = {}
    for node in occurrences:
        places.setdefault(node, []).append(node)
    for old, own in places.items():
        for new in (atom for atom in atoms if atom != old):
            for at, node in enumerate(own, 1):
                which = f" (number {at} of {len(own)})" if own[1:] else ""
                yield Edit(1.25, {id(node): new}, "{} for {}" + which, (new, old))
            if own[1:]:
                yield Edit(1.6, dict.fromkeys(map(id, own), new), "{} for {} throughout", (new, old))
    for first, second in combinations(sorted(places, key=unparse), 2):
        both = dict.fromkeys(map(id, places[first]), second) | dict.fromkeys(map(id, places[second]), first)
        yield Edit(1.35, both, "swap {} and {}", (first, second))
        if len(both) > 2 and len(occurrences) <= _PAIRS:
            for a, b in ((a, b) for a in places[first] for b in places[second]):
                yield Edit(1.7, {id(a): second, id(b): first}, "swap {} and {} in one place", (first, second))


def _factors_added(term: Node, atoms: Sequence[Node]) -> Iterator[Edit]:
    for factor in (*map(number, _NUMBERS[1:]), *atoms):
        yield Edit(1.4, {id(term): scaled(term, factor)}, "multiply {} by {}", (term, factor))
    for atom in atoms:
        yield Edit(1.4, {id(term): scaled(term, inverse(atom))}, "divide {} by {}", (term, atom))


def _terms_added(term: Node, atoms: Sequence[Node]) -> Iterator[Edit]:
    for extra in (number(Fraction(1)), *atoms):
        own = term.args if term.kind == "sum" else (term,)
        for new, wording in ((extra, "add {} to {}"), (negated(extra), "take {} from {}")):
            yield Edit(2.5, {id(term): Node("sum", "", (*own, new))}, wording, (extra, term))
