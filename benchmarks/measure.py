"""Timing in fresh processes, and printing the results."""

import multiprocessing
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

from benchmarks.corpus import ROOT

DERIVE = ("-m", "derive")
IMPORT = ("-c", "import sympy")


@dataclass(frozen=True)
class Run:
    """`memory` is in bytes: the sum of the peaks of all its processes, which counts shared pages more than once."""

    time: float
    memory: int
    output: str


def cold(*arguments):
    """Run a new interpreter, which must succeed."""

    def finish():
        output, errors = process.communicate()
        return perf_counter() - start, output, errors

    start, peaks = perf_counter(), {}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([sys.executable, *arguments], cwd=ROOT, **pipes) as process, ThreadPoolExecutor() as pool:
        finished = pool.submit(finish)
        while not wait([finished], 0.025).done:
            _note_peaks(process.pid, peaks)
    time, output, errors = finished.result()
    require(process.returncode == 0, f"{' '.join(map(str, arguments))} failed: {errors or output[-2000:]}")
    return Run(time, sum(peaks.values()), output)


def _note_peaks(pid, peaks):
    """Only Linux tells; elsewhere the memory is given as unknown."""
    with suppress(OSError):
        for kilobytes in re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            peaks[pid] = 1024 * int(kilobytes)
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            _note_peaks(child, peaks)


def fresh(function, *arguments):
    """The function's result, from a new interpreter that has nothing cached."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


class Disagreement(Exception):
    """An answer is wrong or missing, so its time means nothing."""


def require(condition, message):
    if not condition:
        raise Disagreement(message)


def seconds(value):
    scale, unit = (1, "s") if value >= 0.1 else (1e3, "ms") if value >= 1e-4 else (1e6, "µs")
    return f"{value * scale:.3g} {unit}"


def megabytes(value):
    return f"{value / 1e6:.0f} MB" if value else "unknown"


def faster(ours, theirs, target=None):
    ratio = theirs / ours
    return [seconds(ours), seconds(theirs), f"{ratio:.3g}", f"{target}: {met(ratio >= target)}" if target else ""]


def met(condition):
    return "met" if condition else "missed"


def table(header, rows):
    """In Markdown, ready for the manual."""
    rows = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    print("", *("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows), "", sep="\n", flush=True)
