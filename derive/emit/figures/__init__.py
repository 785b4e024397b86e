"""Figures of numeric results. Each function returns a Matplotlib figure, made without pyplot."""
