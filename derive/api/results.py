"""Results that read as text in a terminal, and as mathematics in a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derive.algebra.printing import plain
from derive.model.declaration import Claim, Declaration
from derive.theory.system import System
from derive.verify import verdict as record


@dataclass(frozen=True, repr=False)
class ClosedForm:
    """One family of points of a place. It exists where `conditions` hold.

    `roots` are the unknowns that have no formula: they solve `equations`, or are free where those are too few.
    A formula in `values` may mention the roots, and the values before it.
    """

    values: Mapping[sp.Symbol, sp.Expr]
    roots: tuple[sp.Symbol, ...]
    equations: tuple[sp.Basic, ...]
    conditions: tuple[sp.Basic, ...]
    _model: Declaration = field(compare=False)

    def _rows(self) -> list[sp.Basic]:
        return [*self.equations, *(sp.Eq(*pair, evaluate=False) for pair in self.values.items()), *self.conditions]

    def __repr__(self) -> str:
        return ", ".join(map(plain, self._rows()))

    def _repr_markdown_(self) -> str:
        from derive.emit.notebook import formulas

        return formulas(self._rows(), System(self._model))


@dataclass(frozen=True, repr=False)
class Verdict(record.Verdict):
    """What was found out about one claim: `verdict` is proved, agrees, refuted or undecided."""

    _source: tuple[Declaration, Claim] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        from derive.emit.verdicts import describe

        return describe(self)

    def _repr_markdown_(self) -> str | None:
        from derive.emit.notebook import verdict

        return verdict(self, self._source[1], System(self._source[0])) if self._source else None


@dataclass(frozen=True, repr=False)
class Verdicts:
    """The verdicts of a model's claims, in order. Index them by position or by ref."""

    _verdicts: tuple[Verdict, ...]
    _model: Declaration

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self)

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __getitem__(self, key: int | str) -> Verdict:
        return self._verdicts[key] if isinstance(key, int) else {verdict.ref: verdict for verdict in self}[key]

    def as_json(self) -> dict[str, Any]:
        return {"name": self._model.name, "claims": [verdict.as_json() for verdict in self]}

    def __repr__(self) -> str:
        from derive.emit.verdicts import as_text

        return as_text(self._model, self._verdicts)

    def _repr_markdown_(self) -> str:
        from derive.emit.notebook import verdicts

        return verdicts(self._verdicts, System(self._model))


def published(model: Declaration, verdicts: Sequence[record.Verdict]) -> Verdicts:
    pairs = zip(verdicts, model.claims, strict=True)
    return Verdicts(tuple(Verdict(**vars(verdict), _source=(model, claim)) for verdict, claim in pairs), model)
