"""The claims with their verdicts: a summary, each refuted one in full, and a table of all."""

from collections import Counter
from collections.abc import Sequence

from derive.algebra.printing import plain
from derive.emit.outline.blocks import BREAK, Display, Styled, Table, Text
from derive.emit.outline.writer import Writer
from derive.emit.report.differences import marked
from derive.emit.report.numbers import DIGITS
from derive.emit.report.statements import coordinate, derived_forms, formula, joined, repaired, setting, statement
from derive.model.declaration import Claim
from derive.model.names import GREEK_NAMES
from derive.model.syntax import Node
from derive.model.vocabulary import VERDICTS
from derive.theory.setting import Setting
from derive.verify.verdict import Comparison, Verdict

Judged = Sequence[tuple[Claim, Verdict]]
_SHORT_SUBJECT = 6


def summary(out: Writer, judged: Judged) -> None:
    if not judged:
        return
    counts = Counter(verdict.verdict for _, verdict in judged)
    tally = [out.text(f"count_{kind}", count=counts[kind]) for kind in VERDICTS if counts[kind]]
    out.begin("summary_claims", count=len(judged), tally=tally)
    if surprises := [verdict.ref for _, verdict in judged if verdict.expect and not verdict.passed]:
        out.say("summary_unexpected", refs=surprises)
    refuted = [(claim, verdict) for claim, verdict in judged if verdict.verdict == "refuted"]
    if refuted:
        out.say("summary_refuted", count=len(refuted))
        header = tuple(out.text(f"column_{key}") for key in ("claim", "subject", "remedy"))
        rows = [
            ((v.ref,), (claim.about,) if claim.about else (statement(claim),), _remedy(out, v)) for claim, v in refuted
        ]
        out.add(Table(header, tuple(rows)))


def _remedy(out: Writer, verdict: Verdict) -> Text:
    if verdict.corrected and verdict.corrected.holds:
        return out.text("remedy_corrected")
    return out.text("remedy_repaired" if verdict.repairs else "remedy_none")


def refutations(out: Writer, judged: Judged) -> None:
    refuted = [(claim, verdict) for claim, verdict in judged if verdict.verdict == "refuted"]
    if refuted:
        out.begin("refutations")
    for claim, verdict in refuted:
        _refutation(out, claim, verdict)


def _refutation(out: Writer, claim: Claim, verdict: Verdict) -> None:
    out.begin(lead=(_sentence(claim.ref),))
    if claim.about:
        out.say("about", about=_sentence(claim.about))
    if where := setting(out, claim):
        out.say("claimed", setting=joined(where))
    repairs = [(repair, found) for repair in verdict.repairs if (found := repaired(out, claim, repair))]
    correction = claim.corrected if verdict.corrected else None
    versions = [("label_corrected" if verdict.corrected and verdict.corrected.holds else "label_proposed", correction)]
    versions += [
        ("label_repaired", found) for _, found in repairs[:1] if not (verdict.corrected and verdict.corrected.holds)
    ]
    _versions(out, claim, [(key, statement(other)) for key, other in versions if other], verdict)
    _witness(out, claim, verdict)
    if correction and verdict.corrected:
        if setting(out, correction) != where:
            out.say("correction_setting", setting=joined(setting(out, correction)) or out.text("everywhere"))
        out.say(f"correction_{verdict.corrected.verdict}")
    if verdict.repairs:
        out.say("repairs", edits=[f"“{repair.edit}”" for repair in verdict.repairs])


def _sentence(text: str) -> str:
    """A first word that may be a symbol, such as tau or pH, keeps its case."""
    first = text.split(" ")[0].rstrip(".,")
    capital = first.isascii() and first.isalpha() and first.islower() and len(first) > 1 and first not in GREEK_NAMES
    return (text[0].upper() + text[1:] if capital else text).rstrip() + "." * (text.rstrip()[-1:] not in ".?!")


def _versions(out: Writer, claim: Claim, others: Sequence[tuple[str, Node]], verdict: Verdict) -> None:
    printed = statement(claim)
    changed = [(key, marked(printed, tree)) for key, tree in others if tree != printed]
    rows = [("label_printed", changed[-1][1][0] if changed else printed), *((key, pair[1]) for key, pair in changed)]
    if not changed:
        rows += [("label_derived", tree) for tree in derived_forms(out, claim, verdict.derived)]
    out.add(Display(tuple(tree for _, tree in rows), "", labels=tuple(out.sentences[key] for key, _ in rows)))


def _witness(out: Writer, claim: Claim, verdict: Verdict) -> None:
    # Where the two sides are close, the point needs as many digits as they do.
    digits = max([DIGITS, *(sum(map(str.isdigit, value.derived.lstrip("-0."))) - 3 for value in verdict.values)])
    witness = _telling(out, claim, verdict)
    if verdict.reason:
        out.say("reason", reason=_sentence(verdict.reason))
    if witness:
        out.say("witness", point=joined([coordinate(out, claim, label, value, digits) for label, value in witness]))
    if verdict.values:
        values = joined([_comparison(out, claim, value) for value in verdict.values], "; ")
        out.say("values_there" if witness else "values", values=values)


def _telling(out: Writer, claim: Claim, verdict: Verdict) -> list[tuple[str, str]]:
    """The witness, without the values that a scenario has already fixed."""
    if claim.scenario is None:
        return list(verdict.witness.items())
    values = Setting(out.system, claim.scenario).values
    fixed = {symbol.name: plain(value, "**") for symbol, value in values.items()}
    return [(label, value) for label, value in verdict.witness.items() if fixed.get(label) != value]


def _comparison(out: Writer, claim: Claim, value: Comparison) -> Text:
    subject = formula(out, claim, value.subject)
    if isinstance(subject, Styled):
        name: Text = (value.subject,)
    else:
        name = (subject,) if sum(1 for _ in subject.walk()) <= _SHORT_SUBJECT else out.text("left_side")
    derived, printed = (formula(out, claim, text) for text in (value.derived, value.printed))
    return out.text("comparison", subject=name, derived=derived, printed=printed)


def verdicts(out: Writer, judged: Judged) -> None:
    if not judged:
        return
    out.begin("verdicts")
    header = tuple(out.text(f"column_{key}") for key in ("claim", "statement", "verdict"))
    out.add(Table(header, tuple(((v.ref,), _described(out, claim, v), _verdict(out, v)) for claim, v in judged), True))
    if rejected := out.system.declaration.rejected:
        out.begin("rejected", faults=[f"{fault.origin.key} ({fault.message})" for fault in rejected])


def _described(out: Writer, claim: Claim, verdict: Verdict) -> Text:
    phrases = joined(
        [*([(claim.about,)] if claim.about else []), *([joined(w)] if (w := setting(out, claim)) else [])], "; "
    )
    reason = (BREAK, Styled(_sentence(verdict.reason), "emphasis")) if verdict.verdict == "undecided" else ()
    return (*phrases, *[":", BREAK] * bool(phrases), statement(claim), *reason)


def _verdict(out: Writer, verdict: Verdict) -> Text:
    word = Styled(out.sentences[f"verdict_word_{verdict.verdict}"], verdict.verdict)
    if verdict.verdict == "agrees" and (verdict.digits or verdict.samples):
        return (
            word,
            BREAK,
            *out.text("digits" if verdict.digits else "samples", count=verdict.digits or verdict.samples),
        )
    return (word,)
