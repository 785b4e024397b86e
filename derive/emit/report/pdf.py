"""Compiling a report with whatever TeX is installed. Shell escape is off, and its by-products go elsewhere."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from derive.emit import files
from derive.model.faults import SolverError

_ENGINES = ("pdflatex", "lualatex", "xelatex")
_INSTALL = "install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended lmodern), MacTeX or MiKTeX"
_SECONDS, _RUNS = 300, 3


def compiled(source: Path) -> Path:
    """The PDF, beside the source."""
    engine = next(filter(None, map(shutil.which, _ENGINES)), None)
    if engine is None:
        raise SolverError(f"{source} is written, but there is no TeX to compile it: {_INSTALL}")
    with TemporaryDirectory(prefix="derive-") as scratch:
        # TeX would read a file name as code, so it gets a copy under a plain one.
        shutil.copyfile(source, Path(scratch, "report.tex"))
        for _ in range(_RUNS):
            if "Rerun" not in _run(engine, Path(scratch), source):
                break
        files.replace(target := source.with_suffix(".pdf"), Path(scratch, "report.pdf").read_bytes())
    return target


def _run(engine: str, scratch: Path, source: Path) -> str:
    command = [engine, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", str(scratch / "report.tex")]
    command[-1:] = [f"-output-directory={scratch}", command[-1]]
    try:
        done = subprocess.run(
            command,
            cwd=source.parent,
            env={**os.environ, "shell_escape": "f", "max_print_line": "1000"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise SolverError(f"{source} is written, but TeX did not finish it in {_SECONDS} s") from None
    if done.returncode or not (scratch / "report.pdf").is_file():
        error = re.search(r"^! .*(?:\n.*){0,3}", done.stdout, re.MULTILINE)
        hint = f"\n  fix: {_INSTALL}" if error and "not found" in error[0] else ""
        raise SolverError(f"{source} is written, but TeX stopped:\n{error[0] if error else done.stdout[-400:]}{hint}")
    return done.stdout
