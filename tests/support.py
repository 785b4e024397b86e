"""Models for the tests."""

import tomllib
from pathlib import Path

from derive.read.schema import read_file, read_mapping
from derive.theory.system import System

ROOT = Path(__file__).parent.parent
CASES = sorted((ROOT / "tests" / "cases").glob("*/*.toml"))
PAPERS = sorted((ROOT / "derive" / "papers").glob("*.toml"))


def declaration(source):
    """From a path, from the name of a sample or bundled model, or from TOML text."""
    named = {path.stem: path for path in (*CASES, *PAPERS)}
    path = source if isinstance(source, Path) else named.get(source)
    return read_file(path) if path else read_mapping(tomllib.loads(source), "model")


def system(source):
    return System(declaration(source))
