"""derive optimize: the optimal path, with its evidence."""

from argparse import Namespace

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    values = overrides(options)
    path = load(options.model).optimize(options.scenario, values)
    deliver(options, path)
    return 0
