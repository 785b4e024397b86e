"""derive equilibria: every admissible equilibrium, with its stability."""

from argparse import Namespace
from typing import Any

from derive.api.model import load
from derive.cli.numeric import deliver, overrides


def run(options: Namespace) -> int:
    values = overrides(options)
    model = load(options.model)
    found = model.equilibria(options.scenario, values)

    def figure(_: object) -> Any:
        from derive.emit.figures.phase import phase_portrait

        return phase_portrait(model._setting(options.scenario, values), found)

    deliver(options, found, figure)
    return 0
