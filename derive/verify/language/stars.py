"""star(): a state's value at an equilibrium. That is the point itself at most places, and else a second point."""

from collections.abc import Callable, Collection
from functools import wraps

import sympy as sp

from derive.algebra.expr.errors import Unsupported
from derive.algebra.expr.logic import Relation, mentioned
from derive.model.syntax import Node
from derive.model.vocabulary import WORDS
from derive.theory.lowering import Presumptions
from derive.verify.language.bind import variables_of, words_in
from derive.verify.language.places import equilibrium
from derive.verify.language.reading import Reading

_OF_STATES = {"hamiltonian", "switching", *(word for word, signature in WORDS.items() if signature.linearises)}
Word = Callable[[Reading, Node], sp.Expr]


def is_steady(reading: Reading) -> bool:
    """Whether the claim's point is itself what star() refers to."""
    return any(place.kind != "interior-control" for place in reading.claim.at)


def star(reading: Reading, node: Node) -> sp.Expr:
    if is_steady(reading) and not reading.mode.holds_stars:
        return reading.value(node.args[0])
    system = reading.system
    stars = dict(zip(system.states, reading.stars.values(), strict=True))
    with reading.apart() as presumed, reading.within(reading.scope.binding(system.states)):
        expr = reading.value(node.args[0])
    if not is_steady(reading):
        if system.time in reading.scope.bound and not system.is_autonomous:
            raise Unsupported("the rates depend on time, so star() is not a constant")
        balances = equilibrium(reading).balances
        at_rest = (Relation(part, "==") for part in (*system.rates, *balances))
        assumed = (part for part in system.assumptions if not mentioned(part).isdisjoint(system.states))
        presumed.extend(Presumptions(list(system.guards), [*at_rest, *assumed]))
        reading.record.used |= set(stars.values())
    return reading.substituted(expr, presumed, stars)


def holding_stars(word: Word) -> Word:
    """At a place star(x) is x, but not yet while a word works on a formula in both, such as (x - star(x))^2."""

    @wraps(word)
    def held(reading: Reading, node: Node) -> sp.Expr:
        moves_states = not any(part.text in map(str, reading.system.parameters) for part in variables_of(node))
        if reading.mode.holds_stars or not (is_steady(reading) and moves_states and mixes_stars(reading, node.args[0])):
            return word(reading, node)
        with reading.apart() as presumed, reading.in_mode(reading.mode._replace(holds_stars=True)):
            expr = word(reading, node)
        return reading.substituted(
            expr, presumed, dict(zip(reading.stars.values(), reading.system.states, strict=True))
        )

    return held


def mixes_stars(reading: Reading, tree: Node, words: Collection[str] = _OF_STATES) -> bool:
    """Whether the formula has star() of something, and outside it a state or one of these words."""
    meanings, states = reading.system.meanings, {state.name for state in reading.system.states}
    pending, seen = [tree] * has_star(reading, tree), set()
    while pending:
        node = pending.pop()
        if (node.kind == "name" and node.text in states) or (node.kind == "call" and node.text in words):
            return True
        if node.kind == "name" and node.text in meanings and node.text not in seen:
            seen.add(node.text)
            pending.append(meanings[node.text].tree)
        elif node.kind != "call" or node.text not in ("star", "costate"):
            pending += [part for part in node.args if not any(part is v for v in variables_of(node))]
    return False


def has_star(reading: Reading, tree: Node) -> bool:
    return "star" in words_in(tree, reading.system.meanings)
