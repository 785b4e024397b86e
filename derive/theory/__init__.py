"""Declaration to formulas. Each derivation exists once, here."""
