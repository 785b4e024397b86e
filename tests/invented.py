"""Small models written in one line, for the tests of equilibria."""

import re

from tests.support import system

_BUILT_IN = {"exp", "log", "sqrt", "min", "max", "abs", "sin", "cos", "tanh", "pi", "t"}


def invent(real=(), assume=(), tables="", **rates):
    """Every name that is no state is a parameter without a value."""
    used = set(re.findall(r"\b[A-Za-z]\w*", " ".join([*rates.values(), *assume]))) - {"and", "or"}
    head = f"real = {list(real)}\nassume = {list(assume)}\nparameters = {sorted(used - set(rates) - _BUILT_IN)}\n"
    return system(head + "[states]\n" + "".join(f'{name} = "{rate}"\n' for name, rate in rates.items()) + tables)


def food_chain(levels):
    """The rates of a Holling II chain."""

    def eaten(i):
        return f"a{i}*x{i}*x{i + 1}/(1 + h{i}*x{i})"

    gains = ["r*x1*(1 - x1/K)", *(f"c{i}*{eaten(i - 1)} - d{i}*x{i}" for i in range(2, levels + 1))]
    return {f"x{i}": gain + (f" - {eaten(i)}" if i < levels else "") for i, gain in enumerate(gains, 1)}
