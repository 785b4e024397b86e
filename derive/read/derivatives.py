"""Derivatives written as dx/dt or F_x, once a lexer has found their parts."""

from dataclasses import replace

from derive.model.syntax import Node
from derive.model.vocabulary import FUNCTIONS
from derive.read.tokens import Misread, Scope, Token, call_tokens, spelt, two_readings

Differential = tuple[list[Token], int]  # a variable, and how many times to differentiate by it


def derivative(
    subject: list[Token], differentials: list[Differential], mark: str, scope: Scope, start: int, end: int
) -> list[Token]:
    """`mark` is ∂, or d, or D for an upright d, which cannot be a parameter."""
    for variable, order in differentials:
        count = [[Token("NUMBER", str(order), end, end)]] if order > 1 else []
        if mark != "∂" and variable[0][:2] == ("CONSTANT", "t"):
            subject = call_tokens("dot", [subject, *count], start, end)
            continue
        top, bottom = spelt(subject), spelt(variable)
        if mark == "d" and "d" in scope.roles:
            raise two_readings(f"diff({top}, {bottom})", f"(d*{top})/(d*{bottom})", start, end)
        if _is_state(subject, scope) and top != bottom:
            word = f"dot({top})" if variable[0].kind == "CONSTANT" else f"sensitivity({top}, {bottom})"
            raise two_readings(f"diff({top}, {bottom}), which is 0,", word, start, end)
        subject = call_tokens("diff", [subject, variable, *count], start, end)
    return subject


def _is_state(tokens: list[Token], scope: Scope) -> bool:
    if not tokens or scope.roles.get(tokens[0].text) != "state":
        return False
    marks = tokens[1:]
    return all(mark[:2] in (("STAR", "star"), ("STAR", "bar")) for mark in marks) and not any(
        scope.accented(tokens[0].text, mark.text) for mark in marks
    )


def written_out(node: Node, scope: Scope) -> Node:
    """The tree with each partial derivative F_x(a, b) in terms of diff and subs."""
    args = tuple(written_out(argument, scope) for argument in node.args)
    partial = scope.partial(node.text) if node.kind == "apply" else None
    if partial is None:
        return replace(node, args=args)

    def made(kind: str, text: str, *parts: Node) -> Node:
        return Node(kind, text, parts, node.start, node.end)

    own = {name: made("name" if name in scope.roles else "constant", name) for name in scope.functions[partial[0]]}
    if len(args) != len(own):
        return made("apply", partial[0], *args)  # to be refused for its arguments
    result = made("apply", partial[0], *own.values())
    for name in partial[1:]:
        result = made("call", "diff", result, own[name])
    pending = {name: value for name, value in zip(own, args, strict=True) if value != own[name]}
    while pending:  # one value must not bring in a variable that another then replaces
        name = next((n for n, value in pending.items() if not _may_hold(value, pending.keys() - {n}, scope)), "")
        if not name:
            fix = "write it with diff and subs, and further symbols"
            raise Misread(f"the arguments of {node.text} depend on each other's variables", fix, node.start, node.end)
        result = made("call", "subs", result, own[name], pending.pop(name))
    return result


def _may_hold(value: Node, variables: set[str], scope: Scope) -> bool:
    hidden = (
        (part.kind == "call" and part.text not in FUNCTIONS) or scope.roles.get(part.text) == "definition"
        for part in value.walk()
    )
    return bool(variables) and (any(hidden) or any(part.text in variables for part in value.walk()))
