"""Everything that is needed to print the formulas of one model."""

from functools import lru_cache
from typing import TypeAlias

import sympy as sp

from derive.algebra.expr.logic import Logic
from derive.emit.arrange import Arranger
from derive.emit.latex.notation import Notation
from derive.emit.latex.printer import Printer
from derive.emit.latex.words import LETTERS
from derive.model.syntax import Formula, Node
from derive.theory.abbreviations import Folding, abbreviations
from derive.theory.system import System

Printable: TypeAlias = sp.Basic | Logic | Node | Formula


class Style:
    """A derivation adds names of its own to `notation` and `fold`, so each has a style to itself."""

    def __init__(self, system: System) -> None:
        self.system, self.notation = system, Notation(system.declaration)
        for choices in LETTERS.values():  # so that the letters do not depend on what is printed first
            self.notation.letter(*choices)
        self.fold = Folding(abbreviations(system))
        self.arrange = Arranger(system, self.fold)
        self.printer = Printer(self.notation)

    def tree(self, item: Printable, powers_of: sp.Symbol | None = None) -> Node:
        if isinstance(item, Formula):
            return item.tree
        return item if isinstance(item, Node) else self.arrange(item, powers_of)


style_of = lru_cache(maxsize=32)(Style)
