"""What a formula stands for once its abbreviations are written out: cycles, size, and the words that it uses."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from derive.model import limits
from derive.model.declaration import Declaration
from derive.model.elementary import ELEMENTARY, in_floats
from derive.model.faults import Fault, ModelError, refuse
from derive.model.syntax import Formula, Node
from derive.model.vocabulary import CALCULUS, WORDS

_CYCLES = 10  # reported at once
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATIONS: dict[str, Callable[..., float]] = {
    "sum": lambda *terms: sum(terms),
    "product": lambda *factors: math.prod(factors),
    "neg": operator.neg,
    "inv": partial(operator.truediv, 1),
    "power": math.pow,
}
_FUNCTIONS = {name: in_floats(function) for name, function in ELEMENTARY.items()}
_EXPONENTIAL = {name for name, function in ELEMENTARY.items() if function.is_exponential}


class Extent(NamedTuple):
    size: int = 1
    depth: int = 1
    bits: float = 0  # a bound on the exact numbers that multiplying it out could give
    value: float = math.nan  # roughly, if it is a constant
    words: frozenset[str] = frozenset()
    states: frozenset[str] = frozenset()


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
    """`faults` holds what is wrong with the meanings themselves."""

    def __init__(self, model: Declaration, meanings: Mapping[str, Formula], what: str = "definitions") -> None:
        self.model = model
        self.faults: list[Fault] = []
        self._extents = {state.name: Extent(states=frozenset([state.name])) for state in model.states}
        for name in ordered(meanings, what, self.faults):
            try:
                extent = self.measure(meanings[name])
            except ModelError as error:
                self.faults += error.faults
                break  # those that use it would only repeat this
            self._extents[name] = extent._replace(depth=extent.depth + (meanings[name].tree.kind == "name"))

    def measure(self, formula: Formula) -> Extent:
        extent = self._extent(formula.tree, formula)
        if extent.size > limits.EXPANDED_SIZE or extent.depth > limits.NESTING:
            excess = f"the limit of {limits.EXPANDED_SIZE:,} pieces or {limits.NESTING} levels"
            raise refuse(f"with its abbreviations written out, this passes {excess}", "simplify them", formula)
        return extent

    def _extent(self, node: Node, formula: Formula) -> Extent:
        if node.kind == "number":
            digits, _, exponent = node.text.lower().partition("e")
            return Extent(bits=(len(digits) + abs(int(exponent or 0))) * math.log2(10), value=float(node.text))
        if node.kind == "name":
            return self._extents.get(node.text, Extent())
        if node.kind == "constant":
            return Extent(value=_CONSTANTS.get(node.text, math.nan))
        parts = [self._extent(argument, formula) for argument in node.args]
        word = [node.text] if node.kind == "call" and node.text in WORDS else []
        return Extent(
            size=1 + sum(part.size for part in parts),
            depth=1 + max((part.depth for part in parts), default=0),
            bits=_bits(node, parts, formula),
            value=_value(node, [part.value for part in parts]),
            words=frozenset(word).union(*(part.words for part in parts)),
            states=frozenset().union(*(part.states for part in parts)),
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
            if constant and extent.states:
                message = f"this must be a constant, but it uses {min(extent.states)}"
                raise refuse(message, "move it to [define]", formula)
        except ModelError as error:
            yield from error.faults


def _value(node: Node, arguments: list[float]) -> float:
    operation = _FUNCTIONS.get(node.text) if node.kind == "call" else _OPERATIONS.get(node.kind)
    try:
        return operation(*arguments) if operation and not any(map(math.isnan, arguments)) else math.nan
    except OverflowError:
        return math.inf
    except (ValueError, ZeroDivisionError):
        return math.nan


def _bits(node: Node, parts: list[Extent], formula: Formula) -> float:
    """Exponents are checked here, in floats, before exact arithmetic can start on 9^9^9^9."""
    natural = node.args[0] == Node("constant", "e") if node.kind == "power" else False
    exponential = natural or (node.kind == "call" and node.text in _EXPONENTIAL)
    most = limits.NATURAL_EXPONENT if exponential else limits.EXPONENT
    if (exponential or node.kind == "power") and abs(parts[-1].value) > most:
        raise refuse(f"an exponent may be at most {most:,}", "use a smaller one", formula, node)
    root = node.text == "sqrt" or (node.kind == "power" and parts[1].value % 1 > 0)
    if root and parts[0].value == math.inf:  # SymPy would try to factor it
        raise refuse("a root may be taken of a number up to 1e308 only", "rescale the model", formula, node)
    bits = sum(part.bits for part in parts)
    if node.kind == "power" and abs(parts[1].value) > 1:
        bits = parts[0].bits * abs(parts[1].value)
    if bits > limits.FORMULA_BITS:
        raise refuse(
            f"the numbers here could pass the limit of {limits.FORMULA_BITS:,} bits",
            "use smaller powers",
            formula,
            node,
        )
    return bits
