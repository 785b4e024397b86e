"""Verdicts and formulas as Markdown with mathematics."""

from collections.abc import Sequence

import sympy as sp

from derive.emit.derivation import escaped
from derive.emit.latex import latex
from derive.emit.verdicts import details, summary, written
from derive.model.declaration import Claim
from derive.model.faults import ModelError
from derive.read.formula import read_formula
from derive.read.schema import scope_of
from derive.theory.system import System
from derive.verify.verdict import Verdict


def formulas(rows: Sequence[sp.Basic], system: System) -> str:
    return "\n\n".join(f"$${latex(row, system)}$$" for row in rows)


def verdict(found: Verdict, claim: Claim, system: System) -> str:
    scope = scope_of(system.declaration).with_symbols(claim.symbols)

    def typeset(text: str) -> str:
        try:
            return rf"$\displaystyle {latex(read_formula(text, scope, logical=None), system).strip()}$"
        except ModelError:
            return escaped(text)

    def statement(own: Claim) -> str:
        pairs = [f"{key.text} = {value.text}" for key, value in (*own.point, *own.solution)]
        return ", ".join(map(typeset, [own.check.text] if own.check else pairs))

    rows = {label: escaped(text) for label, text in details(found) if text}
    mathematics = {
        "printed": statement(claim),
        "given": ", ".join(map(typeset, found.given)),
        "derived": ", ".join(map(typeset, found.derived.split("; "))),
        "witness": ", ".join(typeset(f"{name} = {value}") for name, value in found.brief.items()),
        "there": "; ".join(escaped(str(pair)) for pair in found.values),
    }
    if found.repairs:
        best = found.repairs[0]
        rows["repair"] = escaped(best.edit) + (f": {typeset(written(best))}" if best.key == "check" else "")
    if found.corrected and claim.corrected and found.corrected.printed != found.printed:
        rows["corrected"] = f"{statement(claim.corrected)} ({found.corrected.verdict})"
    lines = [f"- {label}: {mathematics.get(label, text)}" for label, text in rows.items()]
    heading = ", ".join(filter(None, (found.about, found.place)))
    return "\n".join([f"**{escaped(found.ref)}: {found.verdict}.** {escaped(heading)}", "", *lines])


def verdicts(found: Sequence[Verdict], system: System) -> str:
    """The count, and in full each claim that does not hold."""
    pairs = zip(found, system.declaration.claims, strict=True)
    shown = [verdict(one, claim, system) for one, claim in pairs if not (one.holds and one.passed)]
    return "\n\n".join([f"**{escaped(system.declaration.name)}**: {summary(found)}", *shown])
