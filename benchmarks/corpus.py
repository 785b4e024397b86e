"""The models and claims that the benchmarks work on."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAPERS = sorted((ROOT / "derive" / "papers").glob("*.toml"))
CASES = sorted((ROOT / "tests" / "cases").glob("*/*.toml"))
BODIES = ("check", "point", "solution")


def symbolic_claims(path):
    """The model without its claims; and, as TOML tables, its claims and corrections that have no scenario."""
    model = tomllib.loads(path.read_text(encoding="utf-8"))
    claims = []
    for claim in model.pop("claims", []):
        correction = claim.pop("corrected", None)
        claims.append(claim)
        if correction:
            replaced = ("expect", *(BODIES if any(body in correction for body in BODIES) else ()))
            kept = {key: value for key, value in claim.items() if key not in replaced}
            claims.append(kept | correction | {"ref": f"{claim['ref']}, corrected"})
    return model, [claim for claim in claims if "scenario" not in claim]


def is_true(claim):
    return claim.get("expect") not in ("refuted", "undecided")


def food_chain(levels):
    """A logistic producer under consumers with Holling's type II response. No parameter has a value."""

    def eaten(k):
        return f"a{k}*x{k - 1}*x{k}/(1 + b{k}*x{k - 1})"

    consumers = range(2, levels + 1)
    growth = ["r*x1*(1 - x1/K)", *(f"e{k}*{eaten(k)} - d{k}*x{k}" for k in consumers)]
    losses = [*(f" - {eaten(k)}" for k in consumers), ""]
    names = ["r", "K", *(f"{letter}{k}" for k in consumers for letter in "abde")]
    rates = [f'x{k} = "{gain}{loss}"' for k, (gain, loss) in enumerate(zip(growth, losses, strict=True), 1)]
    return "\n".join([f"parameters = {names}", "[states]", *rates, ""])


def food_chain_claims(levels):
    """Two claims a level: a Jacobian entry anywhere, and one that holds only at the interior equilibrium."""
    claims = []
    for k in range(2, levels + 1):
        slope = f"e{k}*a{k}*x{k}/(1 + b{k}*x{k - 1})^2"
        own = f"a{k + 1}*b{k + 1}*x{k}*x{k + 1}/(1 + b{k + 1}*x{k})^2" if k < levels else "0"
        claims += [
            f'[[claims]]\nref = "below {k}"\ncheck = "jacobian(x{k}, x{k - 1}) == {slope}"',
            f'[[claims]]\nref = "own {k}"\nat = "equilibrium"\ncheck = "jacobian(x{k}, x{k}) == {own}"',
        ]
    return "".join(f'{claim}\nexpect = "proved"\n' for claim in claims)
