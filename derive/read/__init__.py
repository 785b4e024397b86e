"""Text to declaration: the formula grammar, LaTeX, the file schema, and errors with positions."""
