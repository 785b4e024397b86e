"""Where two versions of a formula differ."""

from dataclasses import replace
from difflib import SequenceMatcher

from derive.model.syntax import Node

_LISTS = ("sum", "product", "and", "or", "list", "given")


def marked(old: Node, new: Node) -> tuple[Node, Node]:
    """Both trees, with the smallest parts that differ inside nodes of the kind `mark`."""
    if old == new:
        return old, new
    if old.kind == new.kind and old.args and new.args:
        if old.kind in _LISTS:
            return _aligned(old, new)
        if len(old.args) == len(new.args) and (old.text == new.text or old.kind == "relation"):
            first, second = zip(*map(marked, old.args, new.args), strict=True)
            signs = [node.text if old.text == new.text else f"marked {node.text}" for node in (old, new)]
            return Node(old.kind, signs[0], first), Node(new.kind, signs[1], second)
    if old.kind == "power" and old.args[0] == new:  # an exponent more
        return replace(old, args=(new, _mark(old.args[1]))), new
    if new.kind == "power" and new.args[0] == old:
        return old, replace(new, args=(old, _mark(new.args[1])))
    for kind in _LISTS:  # a term or a factor more
        if new.kind == kind and old in new.args:
            return old, _aligned(Node(kind, "", (old,)), new)[1]
        if old.kind == kind and new in old.args:
            return _aligned(old, Node(kind, "", (new,)))[0], new
    return _mark(old), _mark(new)


def _aligned(old: Node, new: Node) -> tuple[Node, Node]:
    first: list[Node] = []
    second: list[Node] = []
    for _, low, high, start, end in SequenceMatcher(None, old.args, new.args, autojunk=False).get_opcodes():
        before, after = old.args[low:high], new.args[start:end]
        if len(before) == len(after):
            pairs = list(map(_marked_term if old.kind == "sum" else marked, before, after))
            first, second = first + [pair[0] for pair in pairs], second + [pair[1] for pair in pairs]
        else:
            first, second = first + list(map(_mark, before)), second + list(map(_mark, after))
    return replace(old, args=tuple(first)), replace(new, args=tuple(second))


def _marked_term(old: Node, new: Node) -> tuple[Node, Node]:
    """Where a term has changed its sign, that is the difference."""
    if (old.kind == "neg") == (new.kind == "neg"):
        return marked(old, new)
    first, second = marked(*(term.args[0] if term.kind == "neg" else term for term in (old, new)))
    signs = ["-" if term.kind == "neg" else "+" for term in (old, new)]
    return Node("signed", signs[0], (first,)), Node("signed", signs[1], (second,))


def _mark(node: Node) -> Node:
    """A divisor stays one."""
    return Node("inv", "", (_mark(node.args[0]),)) if node.kind == "inv" else Node("mark", "", (node,))
