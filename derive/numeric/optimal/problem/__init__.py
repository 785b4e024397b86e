"""A control problem in floating point: its formulas, the modes of its controls, and how a search can fail."""
