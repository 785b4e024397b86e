"""Solving equations: all real roots where they are algebraic, and closed forms where they are short."""
