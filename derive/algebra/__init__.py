"""Exact algebra that knows nothing of models: atoms, charts, signs, real roots."""
