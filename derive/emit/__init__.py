"""Results to files: Python modules, LaTeX, figures."""
