"""How time and memory grow with the number of states, and with the number of claims."""

import json
import math
import re
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.corpus import PAPERS, food_chain, food_chain_claims
from benchmarks.measure import DERIVE, cold, megabytes, seconds, table

LEVELS = (3, 5, 10, 15, 20, 30)


def run():
    with TemporaryDirectory() as folder:
        _states(Path(folder))
        _claims(Path(folder))


def _states(folder):
    runs = {}
    for levels in LEVELS:
        model, claimed = folder / f"chain{levels}.toml", folder / f"claims{levels}.toml"
        model.write_text(food_chain(levels))
        claimed.write_text(food_chain(levels) + food_chain_claims(levels))
        runs[levels] = cold(*DERIVE, "build", model, "--out", folder), cold(*DERIVE, "verify", claimed)
    rows = [[n, *_cells(build), 2 * (n - 1), *_cells(verify)] for n, (build, verify) in runs.items()]
    table(["States", "`build`", "Peak memory", "Claims", "`verify`", "Peak memory"], rows)
    for name, small, large in zip(("build", "verify"), runs[15], runs[30], strict=True):
        print(f"From 15 to 30 states the time of {name} grows as n^{math.log2(large.time / small.time):.1f}.")


def _claims(folder):
    rows = []
    for copies in (1, 10):
        done = cold(*DERIVE, "verify", "--json", *(_copy(path, k, folder) for k in range(copies) for path in PAPERS))
        count = sum(len(model["claims"]) for model in json.loads(done.output)["models"])
        rows.append([count, seconds(done.time), seconds(done.time / count), megabytes(done.memory)])
    table(["Claims", "`verify`", "Per claim", "Peak memory"], rows)


def _copy(path, number, folder):
    """With its states renamed, so that it is another model to every cache."""
    text = path.read_text(encoding="utf-8")
    states = "|".join(map(re.escape, tomllib.loads(text)["states"]))
    copy = folder / f"{path.stem}_{number}.toml"
    copy.write_text(re.sub(rf"(?<![\w\\])({states})(?!\w)", rf"\g<1>00{number}", text), encoding="utf-8")
    return copy


def _cells(done):
    return seconds(done.time), megabytes(done.memory)
