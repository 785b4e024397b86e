"""A model as a Python module that needs NumPy and nothing else."""

from derive.emit.python.assembly import module

__all__ = ["module"]
