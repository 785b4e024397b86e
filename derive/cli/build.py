"""derive build: a NumPy module and the LaTeX derivations of each model."""

import keyword
import re
import sys
import unicodedata
from argparse import Namespace
from pathlib import Path

from derive.api.catalogue import bundled, locate
from derive.emit import files
from derive.emit.python import module
from derive.model.faults import ModelError, SolverError, refuse
from derive.read.characters import canonical_name
from derive.read.schema import read_file
from derive.theory.system import System

# A module with one of these names would hide a library from itself, and from any script beside it.
_LIBRARIES = sys.stdlib_module_names | {"derive", "matplotlib", "mpmath", "numpy", "scipy", "sympy"}


def run(options: Namespace) -> int:
    """A model that fails does not stop the others. The status is the worst of theirs."""
    status = 0
    paths: dict[Path, Path] = {}  # a file named twice is built once
    for model in options.models or bundled():
        try:
            path = locate(model)
            paths.setdefault(path.resolve(), path)
        except ModelError as error:
            status = _failed(error)
    for path in paths.values():
        try:
            _refuse_namesakes(path, list(paths.values()))
            status = max(status, _build(path, options))
        except (ModelError, OSError, SolverError, ArithmeticError) as error:
            status = max(status, _failed(error, path))
    return status


def module_name(stem: str) -> str:
    """The file's own name where `import` can take it, and otherwise the nearest that it can."""
    letters = "".join(char for char in canonical_name(stem) if not unicodedata.combining(char))
    name = re.sub(r"[^A-Za-z0-9_]+", "_", letters).strip("_") or "model"
    name = f"model_{name}" if name[0].isdigit() else name
    return f"{name}_" if keyword.iskeyword(name) or name in _LIBRARIES else name


def _refuse_namesakes(path: Path, paths: list[Path]) -> None:
    name = module_name(path.stem)
    for other in paths:
        if other != path and module_name(other.stem).lower() == name.lower():  # some file systems ignore case
            raise refuse(f"{path} and {other} would both be built as {name}", "rename one of them")


def _build(path: Path, options: Namespace) -> int:
    from derive.emit.document.latex import derivations

    system, name, folder = System(read_file(path)), module_name(path.stem), Path(options.out)
    texts = {
        folder / f"{name}.py": module(system, options.templates),
        folder / f"{path.stem}.tex": derivations(system, options.templates),
    }
    if options.check:
        stale = {target for target, text in texts.items() if files.is_stale(target, text)}
        for target in texts:
            print(f"{'stale' if target in stale else 'up to date'}: {target}")
        if stale:
            print("  fix: run the same command without --check", file=sys.stderr)
        return int(bool(stale))
    for target in texts:
        files.claim(target)
    if name != path.stem:
        print(f"note: {path.stem!r} will not do as the name of a module, so it is {name}", file=sys.stderr)
    for target, text in texts.items():
        print(f"{'wrote' if files.write(target, text) else 'up to date:'} {target}")
    return 0


def _failed(error: Exception, path: Path | None = None) -> int:
    is_bad_input = isinstance(error, ModelError | OSError)
    where = "" if path is None or str(path) in str(error) else f"{path}: "
    print(f"{'error' if is_bad_input else 'no answer'}: {where}{error}", file=sys.stderr)
    return 2 if is_bad_input else 1
