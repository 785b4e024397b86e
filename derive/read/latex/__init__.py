"""The lexer for LaTeX. The declared names settle what is a product, a call or one name."""

from derive.read.latex.lexer import latex_tokens

__all__ = ["latex_tokens"]
