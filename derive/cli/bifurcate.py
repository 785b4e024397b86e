"""derive bifurcate: equilibrium branches and their special points."""

from argparse import Namespace
from typing import Any

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    values = overrides(options)
    result = load(options.model).bifurcate(options.parameter, options.low, options.high, options.scenario, values)

    def figure() -> Any:
        from derive.emit.figures.bifurcation import bifurcation_figure

        return bifurcation_figure(result)

    deliver(options, result, result.__str__, figure)
    return 0
