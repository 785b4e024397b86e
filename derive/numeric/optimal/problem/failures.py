"""The ways in which one attempt at an extremal can fail."""

from derive.model.faults import SolverError


class Failure(SolverError):
    """One attempt gave no extremal. The message is a clause."""


class Chattering(Failure):
    """The control switches without end."""


class Hopeless(Failure):
    """A finer grid would not help."""
