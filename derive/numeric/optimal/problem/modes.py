"""What fixes a control on an arc: one of its bounds, dH/du = 0 (interior), or a time derivative of that (singular)."""

from typing import Final, Literal

Mode = Literal["lower", "upper", "interior", "singular"]
Modes = tuple[Mode, ...]  # one for each control
ReportedMode = Mode | Literal["held"]  # a control that was given a value is solved as one at its lower bound

LOWER: Final = "lower"
UPPER: Final = "upper"
INTERIOR: Final = "interior"
SINGULAR: Final = "singular"
BOUNDS: tuple[Mode, Mode] = (LOWER, UPPER)
