"""What can be wrong between the parts of a model, each of which reads well alone."""

from collections.abc import Iterator, Mapping

from derive.model.declaration import Declaration
from derive.model.faults import Fault, refuse
from derive.model.syntax import Formula, Node
from derive.read.dependencies import Abbreviations


def model_faults(abbreviations: Abbreviations) -> Iterator[Fault]:
    model = abbreviations.model
    yield from abbreviations.faults
    defaults = model.defaults
    tables = [defaults, model.initial, *(t for s in model.scenarios.values() for t in (s.values, s.initial))]
    for name, formula in (pair for table in tables for pair in table.items()):
        yield from abbreviations.model_faults(formula, constant=True)
        controlled = model.control is not None and name in model.control.bounds
        if _is_negative(formula.tree) and name not in model.real and not controlled:
            yield from refuse(f"{name} is positive, so it cannot be negative", f'add "{name}" to real', formula).faults
    if not abbreviations.faults:
        yield from _faults_of_values(model, defaults)
    for part, constant in _formulas(model):
        yield from abbreviations.model_faults(part, constant) if part else ()
    for relation in model.assume:
        yield from abbreviations.claim_faults(relation, has_scenario=False)


def _is_negative(node: Node) -> bool:
    """A minus sign before non-zero numbers, as in -1/3. A formula's sign is checked when it has a value."""
    parts = list(node.walk())[1:]
    return node.kind == "neg" and all(
        part.kind in ("product", "inv") or (part.kind == "number" and part.literal) for part in parts
    )


def _faults_of_values(model: Declaration, defaults: Mapping[str, Formula]) -> list[Fault]:
    """Values may be formulas in other values, and so may form cycles, or grow, like definitions."""
    for name, scenario in model.scenarios.items():
        if name == "default" or any(formula.tree.names for formula in scenario.values.values()):
            values = {**defaults, **scenario.values}
            formulas, used = model.meanings | values, dict[str, Formula]()
            pending = [name for name, formula in values.items() if formula.tree.names]
            while pending:
                if (key := pending.pop()) in formulas and key not in used:
                    used[key] = formulas[key]
                    pending += used[key].tree.names
            if faults := Abbreviations(model, used, "values").faults:
                return faults
    return []


def _formulas(model: Declaration) -> Iterator[tuple[Formula | None, bool]]:
    """Each further formula of the model, and whether it must be a constant."""
    varying = [state.formula for state in model.states]
    if model.harvest:
        varying += [model.harvest.catch, model.harvest.rent]
    if control := model.control:
        varying += [control.payoff, control.terminal, *(end for ends in control.bounds.values() for end in ends)]
        yield from ((formula, True) for formula in (control.discount, control.horizon, *control.final.values()))
    if model.epidemic:
        varying += [*model.epidemic.new_infections.values(), *model.epidemic.disease_free.values()]
    yield from ((formula, False) for formula in varying)
