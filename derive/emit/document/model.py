"""The model as declared: its equations, abbreviations, assumptions and symbols."""

from collections.abc import Iterable, Sequence

from derive.emit.arrange import call, name, relation
from derive.emit.document.blocks import Section, Table, Text, trees
from derive.emit.document.writer import Row, Writer
from derive.model.declaration import Quantity
from derive.model.syntax import Node
from derive.theory.abbreviations import model_formulas
from derive.theory.conservation import level_set
from derive.theory.faces import faces


def model(out: Writer, later: Sequence[Section]) -> None:
    """It is written last, as it defines the abbreviations that the `later` sections turn out to use."""
    system, declared = out.system, out.system.declaration
    out.begin("equations", states=list(system.states))
    rates = [relation(call("dot", name(x.name)), "==", x.formula.tree) for x in declared.states if x.formula]
    out.show(
        Row(tree, out.equation(tree.args[0], rate).formula) for tree, rate in zip(rates, system.rates, strict=True)
    )
    in_rates = _used(out, rates)
    if in_rates:
        out.say("where")
        out.show(map(definition, in_rates))
    _signs(out)
    others = [item for item in abbreviations_in(out, later) if item not in in_rates]
    if aliases := [item for item in others if item.formula and item.formula.tree in out.notation.aliases]:
        others = [item for item in others if item not in aliases]
    if others:
        out.say("abbreviations", count=len(others))
        out.show(map(definition, others))
    _symbols(out, [*in_rates, *others], aliases)


def definition(item: Quantity) -> Row:
    assert item.formula is not None
    return Row(relation(name(item.name), "==", item.formula.tree))


def abbreviations_in(out: Writer, sections: Sequence[Section]) -> list[Quantity]:
    """Those that the model itself uses, or these sections."""
    found = [tree for section in sections for block in section.blocks for tree in trees(block)]
    found += [formula.tree for formula in (*model_formulas(out.system), *out.system.declaration.assume)]
    words = {node for tree in found for node in tree.walk() if node.kind == "call"} if out.notation.aliases else set()
    return _used(out, [*found, *(name(alias) for word, alias in out.notation.aliases.items() if word in words)])


def _used(out: Writer, roots: Iterable[Node]) -> list[Quantity]:
    """The abbreviations in these formulas, and those in their meanings, in the file's order."""
    pending, used = list(roots), set[str]()
    while pending:
        fresh = set(pending.pop().names) & out.system.meanings.keys() - used
        used |= fresh
        pending += [out.system.meanings[text].tree for text in fresh]
    return [item for item in out.system.declaration.definitions if item.name in used]


def _signs(out: Writer) -> None:
    system, declared = out.system, out.system.declaration
    if declared.functions:
        functions = [Node("apply", label, tuple(map(name, own))) for label, own in declared.functions.items()]
        out.say("functions", functions=functions)
    real = [symbol for symbol in system.symbols.values() if not symbol.is_positive and symbol not in system.controls]
    if len(real) + len(system.controls) == len(system.symbols):
        out.say("all_real")
    elif real:
        out.say("some_real", names=real)
    else:
        out.say("all_positive")
    if system.controls:
        out.say("controls_constant", controls=list(system.controls))
    if declared.assume:
        out.say("assume", conditions=[formula.tree for formula in declared.assume])


def _symbols(out: Writer, definitions: Sequence[Quantity], aliases: Sequence[Quantity]) -> None:
    declared, controls = out.system.declaration, {control.name for control in out.system.controls}
    entries = [(item, "state", declared.initial.get(item.name)) for item in declared.states]
    entries += [
        (item, "control" if item.name in controls else "parameter", item.formula) for item in declared.parameters
    ]
    entries.sort(key=lambda entry: ("state", "control", "parameter").index(entry[1]))
    entries += [(item, "abbreviation", None) for item in definitions if item.about]
    rows: list[tuple[Text, ...]] = [
        ((name(item.name),), out.text(f"role_{role}"), (item.about,) * bool(item.about), (value.tree,) if value else ())
        for item, role, value in entries
    ]
    rows += [((name(a.name),), out.text("role_abbreviation"), alias_meaning(out, a), ()) for a in aliases]
    rows = [row if at == 0 or row[1] != rows[at - 1][1] else (row[0], (), *row[2:]) for at, row in enumerate(rows)]
    if any(item.about for item, _, _ in entries):
        header = tuple(out.text(f"column_{key}") for key in ("symbol", "role", "meaning", "value"))
        columns = [at for at in range(len(header)) if any(row[at] for row in rows)]
        out.say("symbols" if len(columns) == len(header) else "symbols_without_values")
        out.add(Table(tuple(header[at] for at in columns), tuple(tuple(row[at] for at in columns) for row in rows)))
        return
    for role, key in (("parameter", "defaults"), ("control", "control_defaults"), ("state", "initial")):
        if values := [relation(name(i.name), "==", value.tree) for i, own, value in entries if own == role and value]:
            out.say(key, values=values)
    for alias in aliases:
        out.say("alias", name=name(alias.name), meaning=alias_meaning(out, alias))


def alias_meaning(out: Writer, item: Quantity) -> Text:
    assert item.formula is not None
    word = item.formula.tree
    gaps = {"of": word.args[0]} if word.args else {}
    return (item.about,) if item.about else out.text(f"word_{word.text}", **gaps)


def conservation(out: Writer) -> None:
    system = out.system
    laws = level_set(system).laws
    if not laws:
        return
    names = [out.symbol(("N", "C", "Theta"), *[at] * (len(laws) > 1)) for at in range(1, len(laws) + 1)]
    if system.is_autonomous:
        out.renamed |= {total: names[laws.index(law)] for total, law in faces(system).totals.items()}
    out.begin("conserved", names=names)
    out.show(map(out.equation, names, laws))
    out.say("level_set", states=list(level_set(system).totals))
