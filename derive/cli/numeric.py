"""What the numeric commands share: their options, and where their results go."""

import csv
import json
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from derive.api.figures import plot
from derive.model.faults import refuse

_FIGURES = (".pdf", ".png", ".svg")


class Result(Protocol):
    def as_json(self) -> dict[str, Any]: ...

    def table(self) -> tuple[Sequence[str], Sequence[Sequence[Any]]]: ...


def overrides(options: Namespace) -> dict[str, str]:
    """The values of --set. Bad options are refused here, before any work is done."""
    if options.plot and Path(options.plot).suffix.lower() not in _FIGURES:
        raise refuse(f"cannot tell the format of {options.plot}", f"end its name in one of {', '.join(_FIGURES)}")
    pairs = [text.partition("=") for text in options.set]
    for name, _, value in pairs:
        if not value.strip():
            raise refuse(f"--set {name} has no value", f"write --set {name.strip()}=VALUE")
    return {name.strip(): value for name, _, value in pairs}


def deliver(options: Namespace, result: Result, figure: Callable[[Any], Any] = plot) -> None:
    print(json.dumps(result.as_json(), indent=2, allow_nan=False) if options.json else result)
    if options.csv:
        header, rows = result.table()
        with Path(options.csv).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])
    if options.plot:
        figure(result).savefig(options.plot)
