"""The reference points of a fishery."""

from typing import Any

from derive.emit.arrange import relation
from derive.emit.document.solutions import family, place, value_at
from derive.emit.document.writer import Writer
from derive.model.syntax import Node
from derive.theory.harvest import Fishery, fishery
from derive.theory.locus import Locus

_STOCKS = 4  # beyond which the conditions for a maximum are too long to be of use


def harvest(out: Writer) -> None:
    system, declared = out.system, out.system.declaration.harvest
    if declared is None:
        return
    found = fishery(system)
    formulas = {"catch": declared.catch, **({"rent": declared.rent} if declared.rent else {})}
    letters = {"catch": ("Y", "Upsilon", "C"), "rent": ("Pi", "R", "Gamma")}
    names = {
        key: formula.tree if formula.tree.kind == "name" else out.tree(out.symbol(letters[key]))
        for key, formula in formulas.items()
    }
    said: dict[str, Any] = {
        k: names[k] if f.tree.kind == "name" else relation(names[k], "==", f.tree) for k, f in formulas.items()
    }
    out.begin("harvest_with_rent" if declared.rent else "harvest", effort=found.effort, **said)
    if found.effort in system.states:
        out.say("effort_is_state", effort=found.effort)
    if not system.is_autonomous or not 0 < len(found.stocks) <= _STOCKS:
        out.say("harvest_in_numbers" if system.is_autonomous else "harvest_not_at_rest")
        return
    quantities = {names[key]: getattr(found, key) for key in names}
    _sustained(out, found, names["catch"])
    for kind, locus in found.points().items():
        out.begin(f"point_{kind}", lead=out.text(f"lead_{kind}"))
        place(out, locus, {k: v for k, v in quantities.items() if kind == "mey" or k == names["catch"]})


def _sustained(out: Writer, found: Fishery, catch: Node) -> None:
    families = Locus(found.stocks, found.rates, guards=found.guards).closed_forms(out.system)
    if len(families) == 1 and not families[0].roots:
        family(out, families[0], {catch: value_at(out, found.catch, families[0])}, "sustained")
