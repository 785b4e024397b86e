"""What a formula stands for once its abbreviations are written out: cycles, size, and the words that it uses."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from derive.model import limits
from derive.model.declaration import Declaration
from derive.model.faults import Fault, ModelError, refuse
from derive.model.syntax import Formula, Node
from derive.model.vocabulary import CALCULUS, WORDS

_CYCLES = 10  # reported at once


class Extent(NamedTuple):
    size: int
    depth: int
    words: frozenset[str]
    moving: frozenset[str]  # the states that it uses


def ordered(formulas: Mapping[str, Formula], what: str, faults: list[Fault]) -> list[str]:
    """The names, each after those that its formula uses. Each cycle is cut, and added to `faults`."""
    graph = {name: [used for used in formula.tree.names if used in formulas] for name, formula in formulas.items()}
    for _ in range(_CYCLES):
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
        message = f"these {what} form a cycle: {' -> '.join(cycle)}"
        faults += refuse(message, "write one of them without the others", formulas[cycle[0]]).faults
        graph |= {name: [] for name in cycle}
    return []


class Abbreviations:
    def __init__(self, model: Declaration) -> None:
        self.model = model
        self.extents: dict[str, Extent] = {}
        meanings = {item.name: item.formula for item in model.definitions if item.formula}
        self._states = frozenset(state.name for state in model.states)
        self.faults: list[Fault] = []
        for name in ordered(meanings, "definitions", self.faults):
            try:
                self.extents[name] = self.measure(meanings[name])
            except ModelError as error:
                self.faults += error.faults
                break  # those that use it would only repeat this

    def measure(self, formula: Formula) -> Extent:
        extent = self._extent(formula.tree)
        if extent.size > limits.EXPANDED_SIZE or extent.depth > limits.NESTING:
            excess = f"over {limits.EXPANDED_SIZE:,} pieces or {limits.NESTING} levels"
            raise refuse(f"with its abbreviations written out, this has {excess}", "simplify the definitions", formula)
        return extent

    def _extent(self, node: Node) -> Extent:
        if node.kind == "name" and node.text in self.extents:
            return self.extents[node.text]
        parts = [self._extent(argument) for argument in node.args]
        word = {node.text} if node.kind == "call" and node.text in WORDS else set()
        moves = node.kind == "name" and node.text in self._states
        return Extent(
            1 + sum(part.size for part in parts),
            1 + max((part.depth for part in parts), default=0),
            frozenset(word.union(*(part.words for part in parts))),
            frozenset([node.text] if moves else []).union(*(part.moving for part in parts)),
        )

    def claim_faults(self, formula: Formula, has_scenario: bool) -> Iterator[Fault]:
        try:
            numeric = sorted(word for word in self.measure(formula).words if WORDS[word].needs_scenario)
            if numeric and not has_scenario:
                raise refuse(f"{numeric[0]}() needs numbers", 'add scenario = "default" to the claim', formula)
        except ModelError as error:
            yield from error.faults

    def model_faults(self, formula: Formula, constant: bool = False) -> Iterator[Fault]:
        """A model cannot be written in what is derived from it, and a constant cannot depend on a state."""
        try:
            extent = self.measure(formula)
            if derived := sorted(extent.words - CALCULUS.keys()):
                message = f"{derived[0]}() is derived from the model, so the model cannot be written with it"
                raise refuse(message, "use it in claims only", formula)
            moving = sorted(extent.moving)
            if constant and moving:
                raise refuse(f"this must be a constant, but it uses {moving[0]}", "move it to [define]", formula)
        except ModelError as error:
            yield from error.faults
