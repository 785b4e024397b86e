"""The full report: the derivations, with numerical results, figures and the verdict on every claim."""

import re
from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from os import PathLike
from pathlib import Path

from derive.emit import files
from derive.emit.document import derived, with_model
from derive.emit.document.blocks import Figure, Section
from derive.emit.document.latex import document
from derive.emit.document.sentences import sentences
from derive.emit.document.writer import Writer
from derive.emit.render import Folder
from derive.emit.report import claims
from derive.emit.report.numerical import numerical
from derive.emit.report.pdf import compiled
from derive.emit.report.statements import joined
from derive.model.faults import refuse
from derive.model.limits import TIMEOUT
from derive.theory.faces import faces
from derive.theory.system import System
from derive.verify.verdict import Verdict


def write_report(
    system: System,
    verdicts: Sequence[Verdict],
    directory: str | PathLike[str],
    pdf: bool = False,
    templates: Folder = None,
    timeout: float = TIMEOUT,
) -> Path:
    """Writes NAME.tex and its figures, and gives its path, or with `pdf` that of the PDF.

    There is one verdict for each claim, in order. `timeout` is in seconds, for each numerical part.
    """
    model = system.declaration
    if len(verdicts) != len(model.claims):
        raise refuse(f"{model.name} has {len(model.claims)} claims, not {len(verdicts)}", "give a verdict for each")
    path, folder = source_path(model.name, directory), _figure_folder(model.name)
    files.claim(path)
    out = Writer(system, sentences(templates))
    sections = _sections(out, list(zip(model.claims, verdicts, strict=True)), timeout)
    text = document("report.tex.j2", out, sections, templates, folder)
    for figure in (block for section in sections for block in section.blocks if isinstance(block, Figure)):
        files.replace(path.parent / folder / f"{figure.name}.pdf", figure.pdf)
    files.write(path, text)
    return compiled(path) if pdf else path


def source_path(name: str, directory: str | PathLike[str]) -> Path:
    return Path(directory, f"{name}.tex")


def _figure_folder(name: str) -> str:
    """A name that TeX reads as it stands, and that no other model has."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "", name)
    return f"{safe if safe == name else safe + sha256(name.encode(errors='replace')).hexdigest()[:8]}-figures"


def _sections(out: Writer, judged: claims.Judged, timeout: float) -> list[Section]:
    sections = derived(out)
    findings = numerical(out, timeout)
    sections += out.section("numerical")
    claims.refutations(out, judged)
    judgements = out.section("refutations")
    claims.verdicts(out, judged)
    judgements += out.section("claims")
    claims.notation(out, judgements, sections)
    for notation in out.section("notation"):
        if len(notation.blocks) > 1:
            judgements.insert(0, notation)
        else:  # a sentence or two need no heading
            opening, *rest = judgements[0].blocks
            judgements[0] = replace(judgements[0], blocks=(opening, *notation.blocks, *rest))
    sections = [*with_model(out, sections), *judgements]
    system = out.system
    out.begin("summary_states", count=len(system.states))
    if system.is_autonomous and (found := faces(system)).equilibria:
        out.say("summary_families_some" if found.left_out else "summary_families", count=len(found.equilibria))
    for values in dict.fromkeys(finding.values for finding in findings):
        out.say("finding", values=values, clause=joined([f.clause for f in findings if f.values == values], "; "))
    claims.summary(out, judged)
    return [*out.section("summary"), *sections]
