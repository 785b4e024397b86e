"""Models for the tests."""

import tomllib
from pathlib import Path

from derive.read.schema import read_file, read_mapping
from derive.theory.system import System
from derive.verify.judge import judge
from derive.verify.loose import read_loose_claim

ROOT = Path(__file__).parent.parent
CASES = sorted((ROOT / "tests" / "cases").glob("*/*.toml"))
PAPERS = sorted((ROOT / "derive" / "papers").glob("*.toml"))
PREY = """
parameters = ["r", "K", "a", "m", "E"]
[states]
x = "r*x*(1 - x/K) - a*x*y - E*x"
y = "a*x*y - m*y"
[harvest]
effort = "E"
catch = "E*x"
"""


def declaration(source):
    """From a path, from the name of a sample or bundled model, or from TOML text."""
    named = {path.stem: path for path in (*CASES, *PAPERS)}
    path = source if isinstance(source, Path) else named.get(source)
    return read_file(path) if path else read_mapping(tomllib.loads(source), "model")


def system(source):
    return System(declaration(source))


def verdict(model, explain=False, **keys):
    """The verdict on one further claim about a model, judged in this process."""
    built = system(model)
    return list(judge(built, read_loose_claim(keys, built.declaration), explain))[-1]
