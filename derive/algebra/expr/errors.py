"""The ways in which algebra can fail to give a value."""


class Undefined(ArithmeticError):
    """A formula is known to have no real value at this point, or anywhere on this region.

    Such points are not admissible, so a caller may leave them out.
    """


class Unsupported(ArithmeticError):
    """A value may exist, but no method here gives it. Nothing may be concluded, and no point may be left out."""


class TooLarge(Unsupported):
    """The work would pass its bound. The bound is on size, never on time, so results are the same everywhere."""
