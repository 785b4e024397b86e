"""derive bifurcate: equilibrium branches and their special points."""

from argparse import Namespace

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    values = overrides(options)
    result = load(options.model).bifurcate(options.parameter, options.low, options.high, options.scenario, values)
    deliver(options, result)
    return 0
