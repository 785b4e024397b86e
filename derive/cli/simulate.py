"""derive simulate: a trajectory from the initial values."""

import sys
from argparse import Namespace

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    """A solution that stops early is delivered as far as it goes, with the status 1."""
    values = overrides(options)
    result = load(options.model).simulate(options.until, options.scenario, values)
    deliver(options, result)
    if result.stop:
        print(f"no answer beyond t = {result.reached:.8g}: {result.stop.reason}", file=sys.stderr)
    return 1 if result.stop else 0
