"""derive report"""

import sys
from argparse import Namespace

from derive.api.catalogue import bundled, locate
from derive.emit import files
from derive.emit.document.sentences import sentences
from derive.emit.report import source_path, write_report
from derive.model.faults import SolverError, refuse
from derive.read.schema import read_file
from derive.theory.system import System
from derive.verify.runner import judge_all
from derive.verify.verdict import faults_of


def run(options: Namespace) -> int:
    """A refuted claim is a finding of the report, and no failure of it."""
    systems = [System(read_file(path)) for path in dict.fromkeys(map(locate, options.models or bundled()))]
    _check(systems, options)
    status = 0
    for system in systems:
        model = system.declaration
        if sys.stderr.isatty():
            print(f"{model.name}: judging its claims and solving it", file=sys.stderr)
        verdicts = judge_all([model], options.timeout)[0]
        for fault in dict.fromkeys([*model.rejected, *faults_of(verdicts)]):
            print(f"error: {fault}", file=sys.stderr)
            status = 2
        try:
            print(
                write_report(system, verdicts, options.out, options.pdf, options.templates, options.timeout), flush=True
            )
        except SolverError as error:
            print(f"error: {error}", file=sys.stderr)
            status = max(status, 1)
    return status


def _check(systems: list[System], options: Namespace) -> None:
    """Bad input is refused before any slow work."""
    sentences(options.templates)
    names = [system.declaration.name for system in systems]
    for system, name in zip(systems, names, strict=True):
        system.validate()
        files.claim(source_path(name, options.out))
        if names.count(name) > 1:
            raise refuse(f"two models are called {name}, so one report would replace the other", "rename one file")
