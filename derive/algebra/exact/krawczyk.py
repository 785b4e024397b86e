"""Krawczyk's interval Newton operator, which proves that a box holds a root and makes the box smaller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

import flint
import sympy as sp
from flint import arb, arb_mat

from derive.algebra.evaluate.balls import Evaluator, Number
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.traversal import along, by_name, symbols_in, symbols_of

Values = Mapping[sp.Symbol, Number]


@dataclass(frozen=True)
class System:
    """Formulas that are to be 0, as functions of the unknowns. `solved` gives further symbols in terms of those."""

    equations: Sequence[sp.Expr]
    unknowns: Sequence[sp.Symbol]
    solved: Mapping[sp.Symbol, sp.Expr]

    @cached_property
    def jacobian(self) -> tuple[list[list[sp.Expr]], dict[sp.Symbol, sp.Expr]]:
        """A row for each equation, and the formulas to evaluate it with. The chain rule keeps it short."""
        formulas, columns, order = dict(self.solved), [], self._needed()
        for unknown in self.unknowns:
            rates = {unknown: sp.S.One}
            for symbol in order:
                if (rate := along(self.solved[symbol], rates)) != 0:
                    rates[symbol] = sp.Symbol(f"d {symbol.name} / d {unknown.name}", real=True)
                    formulas[rates[symbol]] = rate
            columns.append([along(equation, rates) for equation in self.equations])
        return [list(row) for row in zip(*columns, strict=True)], formulas

    def _needed(self) -> list[sp.Symbol]:
        """The solved symbols that the equations depend on, each after those that its value mentions."""
        needs: dict[sp.Symbol, list[sp.Symbol]] = {}
        pending = by_name(symbols_in(self.equations) & self.solved.keys())
        while pending:
            if (symbol := pending.pop()) not in needs:
                needs[symbol] = by_name(symbols_of(self.solved[symbol]) & self.solved.keys())
                pending += needs[symbol]
        return list(TopologicalSorter(needs).static_order())

    def contracted(self, box: Values, precision: int) -> dict[sp.Symbol, Number] | None:
        """The image of the box X, if it lies in the interior of X. Then it holds a root, and X holds no other.

        The image is m - Y f(m) + (1 - Y f'(X)) (X - m), where m is the middle and Y is near the inverse of f'(m)
        (Krawczyk 1969, Moore 1977). There must be as many equations as unknowns.
        """
        middle = {**box, **{symbol: box[symbol].mid() for symbol in self.unknowns}}
        identity = arb_mat([[int(a == b) for a in self.unknowns] for b in self.unknowns])
        with flint.ctx.workprec(precision):
            try:
                rows, formulas = self.jacobian
                at_middle, on_box = (Evaluator(values, formulas, precision) for values in (middle, box))
                for equation in self.equations:
                    on_box(equation)  # raises at a pole or a jump, of which the derivative may show no trace
                slopes = arb_mat([[arb(on_box(entry)) for entry in row] for row in rows])
                inverse = slopes.mid().solve(identity, algorithm="approx").mid()
                residual = arb_mat([[arb(at_middle(equation))] for equation in self.equations])
            except (Undefined, Unsupported, ZeroDivisionError):
                return None
            spread = arb_mat([[box[symbol] - middle[symbol]] for symbol in self.unknowns])
            steps = ((identity - inverse * slopes) * spread - inverse * residual).entries()
            image = {symbol: middle[symbol] + step for symbol, step in zip(self.unknowns, steps, strict=True)}
        return {**box, **image} if all(box[symbol].contains_interior(image[symbol]) for symbol in image) else None

    def refined(self, box: Values, precision: int) -> Values | None:
        """A box round the root in this one, about as tight as the precision allows; None unless the root is simple."""
        found = self.contracted(self.widened(box), precision)
        for _ in range(precision.bit_length()):  # each step doubles the digits, until rounding stops it
            if found is None or (tighter := self.contracted(found, precision)) is None:
                break
            found = tighter
        return found

    def widened(self, box: Values) -> Values:
        """With room for the image, which rounding alone makes as wide as a tight box."""
        with flint.ctx.workprec(max(flint.ctx.prec, *(box[symbol].bits() for symbol in self.unknowns)) + 64):
            sizes = {symbol: box[symbol].rad() * 2**20 + abs(box[symbol]) * 2.0**-300 for symbol in self.unknowns}
            return {**box, **{symbol: box[symbol] + arb(0, size.abs_upper()) for symbol, size in sizes.items()}}
