"""derive yield: the sustainable catch and rent at each effort, with the reference points."""

from argparse import Namespace

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    values = overrides(options)
    deliver(options, load(options.model).yield_curve(options.scenario, values))
    return 0
