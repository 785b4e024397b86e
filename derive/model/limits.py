"""Bounds on an input, set well above real use, so that no file can hang the engine or fill the memory."""

FILE_BYTES = 2_000_000
FORMULA_CHARACTERS = 20_000
NESTING = 100  # levels of a formula, with its abbreviations written out
EXPANDED_SIZE = 200_000  # pieces of a formula, with its abbreviations written out
STATES = 100
NAME_CHARACTERS = 64
NUMBER_DIGITS = 1_000  # also the largest decimal exponent
EXPONENT = 1_000
POWER_BITS = 100_000  # of a number raised to a number
DERIVATIVE_ORDER = 100
