"""The value of a formula at a point: in floats, or rigorously in rationals and balls."""
