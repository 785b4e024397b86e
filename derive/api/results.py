"""Results that read as text in a terminal, and as mathematics in a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import dedent
from typing import Any, overload

import sympy as sp

from derive.algebra.expr.printing import plain
from derive.model.declaration import Claim, Declaration
from derive.model.faults import one_of, refuse, suggestion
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
        return [*self.equations, *(sp.Eq(*pair, evaluate=False) for pair in self.values.items())]

    def __repr__(self) -> str:
        rows = ", ".join(map(plain, self._rows())) or "every point"
        return f"{rows} where {', '.join(map(plain, self.conditions))}" if self.conditions else rows

    def _repr_markdown_(self) -> str:
        from derive.emit.notebook import closed_form

        return closed_form(self._rows(), self.conditions, System(self._model))


class ClosedForms(tuple[ClosedForm, ...]):
    """A tuple that a notebook shows as mathematics."""

    def _repr_markdown_(self) -> str:
        return "\n\n**or**\n\n".join(one._repr_markdown_() for one in self) or "There is no such point."


@dataclass(frozen=True, repr=False)
class _Shown(record.Verdict):
    """The verdict on a correction. It is true whatever it says, so that `if verdict.corrected` asks if there is one."""

    _source: tuple[Declaration, Claim] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        from derive.emit.verdicts import describe

        return dedent(describe(self))

    def _repr_markdown_(self) -> str | None:
        from derive.emit.notebook import verdict

        return verdict(self, self._source[1], System(self._source[0])) if self._source else None


class Verdict(_Shown):
    """What was found out about one claim: `verdict` is proved, agrees, refuted or undecided. True if it `holds`."""

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True, repr=False)
class Verdicts:
    """The verdicts of a model's claims, in order. Index them by position or by ref. True if all `passed`."""

    _verdicts: tuple[Verdict, ...]
    _model: Declaration

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self)

    def __bool__(self) -> bool:
        return self.passed

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __contains__(self, key: object) -> bool:
        return any(key in (verdict.ref, verdict) for verdict in self)

    @overload
    def __getitem__(self, key: int | str) -> Verdict: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Verdict, ...]: ...
    def __getitem__(self, key: int | str | slice) -> Verdict | tuple[Verdict, ...]:
        if not isinstance(key, str):
            return self._verdicts[key]
        named = {verdict.ref: verdict for verdict in self}
        if key not in named:
            raise refuse(f"{self._model.name} has no claim {key}", suggestion(key, named) or one_of(named))
        return named[key]

    def as_json(self) -> dict[str, Any]:
        return {"name": self._model.name, "claims": [verdict.as_json() for verdict in self]}

    def __repr__(self) -> str:
        from derive.emit.verdicts import as_text

        return as_text(self._model, self._verdicts)

    def _repr_markdown_(self) -> str:
        from derive.emit.notebook import verdicts

        return verdicts(self._verdicts, System(self._model))


def published(model: Declaration, verdicts: Sequence[record.Verdict]) -> Verdicts:
    def fields(verdict: record.Verdict, claim: Claim) -> dict[str, Any]:
        fixed = verdict.corrected and claim.corrected and _Shown(**fields(verdict.corrected, claim.corrected))
        return vars(verdict) | {"corrected": fixed, "_source": (model, claim)}

    return Verdicts(tuple(Verdict(**fields(*pair)) for pair in zip(verdicts, model.claims, strict=True)), model)
