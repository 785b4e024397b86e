"""Whole commands from a cold start, in units of the time that importing SymPy takes."""

import re
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.corpus import PAPERS, food_chain
from benchmarks.measure import DERIVE, IMPORT, cold, megabytes, met, seconds, table


def run():
    with TemporaryDirectory() as folder:
        chain = Path(folder, "chain.toml")
        chain.write_text(food_chain(10))
        rows = [
            _row("`derive --help`", 0.5, 5, lambda _: ["--help"]),
            _row("`derive build`, ten-level chain", 15, 3, lambda k: ["build", chain, "--out", f"{folder}/{k}"]),
            _row("`derive verify`, all bundled models", 25, 1, lambda _: ["verify"]),
        ]
        for path in PAPERS:
            if short := _first_ten(path, folder):
                rows.append(_row(f"`derive verify`, ten claims of {path.stem}", 3, 3, lambda _, s=short: ["verify", s]))
    table(["Command", "Time", "One import", "Imports", "At most", "Peak memory"], rows)


def _row(label, target, repeats, arguments):
    """The import is timed before and after each run, so that both meet the same load."""
    imports, runs = [cold(*IMPORT), cold(*IMPORT)], []
    for k in range(repeats):
        runs.append(cold(*DERIVE, *arguments(k)))
        imports.append(cold(*IMPORT))
    unit, time = (median(one.time for one in own) for own in (imports, runs))
    memory = megabytes(max(one.memory for one in runs))
    return [
        label,
        seconds(time),
        seconds(unit),
        f"{time / unit:.2f}",
        f"{target}: {met(time / unit <= target)}",
        memory,
    ]


def _first_ten(path, folder):
    model, *claims = re.split(r"^(?=\[\[claims\]\])", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    if len(claims) < 10:
        return None
    short = Path(folder, path.name)
    short.write_text("".join([model, *claims[:10]]), encoding="utf-8")
    return short
