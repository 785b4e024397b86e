"""derive optimize: the optimal path, with its evidence."""

from argparse import Namespace
from typing import Any

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    values = overrides(options)
    path = load(options.model).optimize(options.scenario, values)

    def figure() -> Any:
        from derive.emit.figures.optimal import optimal_figure

        return optimal_figure(path)

    deliver(options, path, path.__str__, figure)
    return 0
