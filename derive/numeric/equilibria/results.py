"""What a search for equilibria returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from derive.algebra.expr.logic import Logic
from derive.algebra.expr.printing import plain
from derive.numeric.tables import Printed, aligned

Kind = Literal[
    "stable node",
    "stable focus",
    "unstable node",
    "unstable focus",
    "saddle",
    "saddle-focus",
    "linear centre",
    "not hyperbolic",
    "unstable, not hyperbolic",
    "not smooth",
]


@dataclass(frozen=True)
class SteadyState:
    """`eigenvalues` are those within the level set of any conserved totals, by falling real part.

    There are none where the rates have no derivative. `stable` is None where linearisation cannot tell.
    """

    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool | None
    kind: Kind


@dataclass(frozen=True)
class Continuum:
    """Equilibria that are not isolated. The `free` states take any values at which `equations` are 0 and
    `conditions` hold, and `values` gives the other states. `example` is one of the points.
    """

    free: tuple[str, ...]
    values: Mapping[str, sp.Expr]
    equations: tuple[sp.Expr, ...]
    conditions: tuple[Logic, ...]
    example: Mapping[str, float]

    def __str__(self) -> str:
        tests = [*(f"{plain(equation)} == 0" for equation in self.equations), *map(plain, self.conditions)]
        free = f"any {', '.join(self.free)}" + (f" with {' and '.join(tests)}" if tests else "")
        return "; ".join([free, *[", ".join(f"{x} = {plain(v)}" for x, v in self.values.items())] * bool(self.values)])


@dataclass(frozen=True, repr=False)
class Equilibria(Printed):
    """`complete` says that `points` are known to be all the equilibria; if not, `notes` say why.

    `totals` has each conserved sum of states with its value, or with None where the initial values do not give one.
    """

    states: tuple[str, ...]
    points: tuple[SteadyState, ...]
    complete: bool
    totals: Mapping[str, float | None]
    continua: tuple[Continuum, ...]
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[SteadyState]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: int) -> SteadyState:
        return self.points[index]

    def as_json(self) -> dict[str, Any]:
        points = [
            {
                "state": dict(point.state),
                "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues],
                "stable": point.stable,
                "kind": point.kind,
            }
            for point in self.points
        ]
        continua = [
            {
                "free": list(one.free),
                "values": {name: plain(value) for name, value in one.values.items()},
                "equations": list(map(plain, one.equations)),
                "conditions": list(map(plain, one.conditions)),
                "example": dict(one.example),
            }
            for one in self.continua
        ]
        rest = {"conserved": dict(self.totals), "continua": continua, "notes": list(self.notes)}
        return {"complete": self.complete, "equilibria": points, **rest}

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """One row for each point. No name of a state has a bracket, so those of the other columns do."""
        count = max((len(point.eigenvalues) for point in self.points), default=0)
        parts = [f"{part}(eigenvalue({k + 1}))" for k in range(count) for part in ("re", "im")]
        rows = []
        for point in self.points:
            numbers: list[float | None] = [part for z in point.eigenvalues for part in (z.real, z.imag)]
            rows.append([*point.state.values(), point.stable, point.kind, *(numbers or [None] * len(parts))])
        return [*self.states, "stable()", "kind()", *parts], rows

    def __str__(self) -> str:
        count = f"{len(self.points) or 'no'} equilibri{'um' if len(self.points) == 1 else 'a'}"
        lines = [f"{count} (complete)" if self.complete else f"{count} listed (not complete)"]
        for law, total in self.totals.items():
            lines.append(f"conserved: {law}" + ("" if total is None else f" = {total:.10g}"))
        rows = [[*point.state.values(), point.kind, _spectrum(point.eigenvalues)] for point in self.points]
        lines += ["", aligned([*self.states, "type", "eigenvalues"], rows)] if rows else []
        below = [*(f"continuum: {one}" for one in self.continua), *self.notes]
        return "\n".join([*lines, *([""] if below else []), *below])


def _spectrum(eigenvalues: tuple[complex, ...]) -> str:
    upper = (z for z in eigenvalues if z.imag >= 0)
    return ", ".join(f"{z.real:.7g}" + (f" +- {z.imag:.7g}i" if z.imag else "") for z in upper)
