"""Formulas to numbers: steady states, trajectories, continuation, optimal paths."""
