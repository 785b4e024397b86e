"""The grammar of formulas: tokens to a tree. Both lexers feed it, and nothing is ever run as Python."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import Any

import lark

from derive.model import limits
from derive.model.syntax import Node, unparse
from derive.read.tokens import Misread, Token, two_readings

_GRAMMAR = """
?start: disjunction
?disjunction: conjunction (OR conjunction)*
?conjunction: negation (AND negation)*
?negation: comparison | NOT negation
?comparison: sum (RELATION sum)*
?sum: product ((PLUS | MINUS) product)*
?product: signed ((TIMES | OVER) signed | power)*
?signed: power | (PLUS | MINUS) signed
?power: atom | atom POWER signed
atom: NUMBER | NAME | CONSTANT
    | OPEN disjunction CLOSE -> bracket
    | (CALL | APPLY) OPEN (disjunction (COMMA disjunction)*)? CLOSE -> call
    | ROOT atom -> root
%declare OR AND NOT RELATION PLUS MINUS TIMES OVER POWER NUMBER NAME CONSTANT OPEN CLOSE CALL APPLY COMMA ROOT
"""
COMMA_FIX = "write a decimal point, and no thousands separator: 2.5 or 625570"


class _Given(lark.lexer.Lexer):
    def __init__(self, _: object) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        return (lark.Token(kind, text, start_pos=start, end_pos=end) for kind, text, start, end in tokens)


def _node(kind: str, parts: list[Any], args: list[Node], text: str = "") -> Node:
    first, last = parts[0], parts[-1]
    start = first.start if isinstance(first, Node) else first.start_pos
    return Node(kind, text, tuple(args), start, last.end if isinstance(last, Node) else last.end_pos)


def _bare(node: Node) -> Node:
    """Without the brackets round it, which matter only while neighbours are being told apart."""
    while node.kind == "bracket":
        node = replace(node.args[0], start=node.start, end=node.end)
    return node


def _operands(parts: list[Any]) -> list[Node]:
    return [_bare(part) for part in parts if isinstance(part, Node)]


class _Builder(lark.Transformer[lark.Token, Node]):
    def disjunction(self, parts: list[Any]) -> Node:
        return _node("or", parts, _operands(parts))

    def conjunction(self, parts: list[Any]) -> Node:
        return _node("and", parts, _operands(parts))

    def negation(self, parts: list[Any]) -> Node:
        return _node("not", parts, _operands(parts))

    def comparison(self, parts: list[Any]) -> Node:
        pairs = zip(parts[1::2], pairwise(_operands(parts)), strict=True)
        links = [_node("relation", list(pair), list(pair), str(sign)) for sign, pair in pairs]
        return links[0] if len(links) == 1 else _node("and", parts, links)

    def sum(self, parts: list[Any]) -> Node:
        terms = [self.signed([sign, term]) for sign, term in zip(parts[1::2], parts[2::2], strict=True)]
        return _node("sum", parts, _operands([parts[0], *terms]))

    def signed(self, parts: list[Any]) -> Node:
        return _node("neg", parts, _operands(parts)) if parts[0] == "-" else parts[1]

    def product(self, parts: list[Any]) -> Node:
        factors, divided = [_bare(parts[0])], False
        for before, part in pairwise(parts):
            if not isinstance(part, Node):
                continue
            if isinstance(before, Node):
                _check_neighbours(before, part, factors, divided)
            divided = not isinstance(before, Node) and before == "/"
            factors.append(_node("inv", [part], [_bare(part)]) if divided else _bare(part))
        if factors[0].kind == "neg":  # -a*b is -(a*b), so that a sum sees the sign of its term
            return _node("neg", parts, [_node("product", parts, [factors[0].args[0], *factors[1:]])])
        return _node("product", parts, factors)

    def power(self, parts: list[Any]) -> Node:
        # The text notes an exponent without brackets, which a factor after it might belong to.
        return _node("power", parts, _operands(parts), "" if parts[2].kind in ("bracket", "number") else "open")

    def atom(self, parts: list[Any]) -> Node:
        token = parts[0]
        if token.type == "NUMBER":
            _check_size(token)
        return _node(token.type.lower(), parts, [], str(token))

    def bracket(self, parts: list[Any]) -> Node:
        return _node("bracket", parts, _operands(parts))

    def call(self, parts: list[Any]) -> Node:
        return _node(parts[0].type.lower(), parts, _operands(parts), "log" if parts[0] == "ln" else str(parts[0]))

    def root(self, parts: list[Any]) -> Node:
        third = Node("product", "", (Node("number", "1"), Node("inv", "", (Node("number", "3"),))))
        half = replace(third, args=(third.args[0], Node("inv", "", (Node("number", "2"),))))
        mark = "" if parts[1].kind == "bracket" else "root"
        return _node("power", parts, [*_operands(parts), half if parts[0] == "2" else third], mark)


def _check_size(number: lark.Token) -> None:
    exponent = number.lower().partition("e")[2]
    if len(number) > limits.NUMBER_DIGITS or len(exponent) > 6 or abs(Decimal(exponent or 0)) > limits.NUMBER_DIGITS:
        message = f"a number may have at most {limits.NUMBER_DIGITS} digits, or a power of ten of that size"
        raise Misread(message, "rescale the model", number.start_pos or 0, number.end_pos or 0)


def _check_neighbours(left: Node, right: Node, factors: list[Node], divided: bool) -> None:
    """Refuse juxtaposition that people read in two ways."""
    start, end = factors[0].start, right.end
    leading = right.args[0] if right.kind == "power" and right.start == right.args[0].start else right
    if (
        leading.kind == "number"
        and leading.end - leading.start == len(leading.text)
        and left.kind in ("number", "name")
    ):
        fix = COMMA_FIX if left.kind == "number" else "write * or ^ between them"
        raise Misread("an operator is missing before this number", fix, leading.start, leading.end)
    second = unparse(_bare(right), 8)
    if divided:
        top, bottom = unparse(Node("product", "", tuple(factors[:-1])), 7), unparse(_bare(left), 8)
        raise two_readings(f"({top}/{bottom})*{second}", f"{top}/({bottom}*{second})", start, end)
    while left.kind == "neg":
        left = left.args[0]
    if left.kind == "power" and left.text == "root":
        base, exponent = unparse(left.args[0], 9), unparse(left.args[1], 9)
        raise two_readings(f"{base}^{exponent}*{second}", f"({base}*{second})^{exponent}", left.start, end)
    if left.kind == "power" and left.text == "open" and (left.end >= right.start or left.args[1].kind == "neg"):
        base, exponent = unparse(left.args[0], 9), unparse(left.args[1])
        raise two_readings(f"{base}^({exponent})*{second}", f"{base}^({exponent}*{second})", left.start, end)


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", lexer=_Given, transformer=_Builder())


def parse(tokens: list[Token], length: int) -> Node:
    if not tokens:
        raise Misread("the formula is empty", "write one, such as 0", 0, 0)
    try:
        tree: Any = _parser().parse(tokens)  # type: ignore[arg-type]
    except lark.UnexpectedToken as error:
        raise _unexpected(error.token, tokens, length) from None
    return _bare(tree)


def _unexpected(token: lark.Token, tokens: list[Token], length: int) -> Misread:
    if token.type == "$END":
        return Misread(f"the formula stops after {tokens[-1].text}", "complete it", length, length + 1)
    start, end = token.start_pos or 0, token.end_pos or 0
    around = [part.kind for part in tokens if part.end == start or part.start == end]
    if token.type == "COMMA" and around.count("NUMBER") == 2:
        return Misread("a comma inside a number could be a decimal point or a separator", COMMA_FIX, start, end)
    fixes = {"COMMA": "join relations with and", "PRIME": "write diff(e, x) or dot(e)"}
    return Misread(
        f"{token} cannot stand here", fixes.get(token.type, "look for a missing or doubled term"), start, end
    )
