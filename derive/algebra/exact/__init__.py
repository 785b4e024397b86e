"""Exact algebra: formulas as rational functions, and regions cut into charts."""
