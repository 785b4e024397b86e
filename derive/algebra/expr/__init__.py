"""Formulas and relations as data: traversal, functions, domains and matrices."""
