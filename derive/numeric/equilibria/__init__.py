"""Every admissible equilibrium of a model with numbers for its parameters, with its eigenvalues and type."""

from derive.numeric.equilibria.results import Continuum, Equilibria, SteadyState
from derive.numeric.equilibria.search import equilibria

__all__ = ["Continuum", "Equilibria", "SteadyState", "equilibria"]
