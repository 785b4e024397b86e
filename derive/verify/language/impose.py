"""Pass 4: the region on which the statement is to hold. It is the place, within the admissible points."""

from dataclasses import replace

from derive.algebra.exact.region import Region
from derive.algebra.expr.domain import defined, guards_of
from derive.algebra.expr.logic import Logic, Relation, sides
from derive.verify.language.functions import Abstraction
from derive.verify.language.laws import applications, consequences
from derive.verify.language.question import Question
from derive.verify.language.reading import Reading
from derive.verify.language.statements import Statements


def impose(reading: Reading, found: Statements) -> Question:
    system, special, values = reading.system, reading.special, found.values
    place = Region(equations=found.locus.equations).where(*found.locus.conditions)
    equations = [Relation(equation, "==") for equation in place.equations]
    known = special.constants | values  # an exponent that is a whole number lets its base be negative
    bounded = [control for control in system.controls if control not in special.values]
    conditions: list[Logic] = [
        *([] if "t" in system.real else [Relation(system.time, ">=")]),
        *system.within_bounds(bounded),
        *(Relation(s, ">") for s, value in values.items() if s.is_positive and not value.is_nonnegative),
        *found.assumed,
        *found.givens,
        *reading.options.case,
        *found.needs,
        *place.conditions,
        *defined((*found.shared_guards, *guards_of(*sides(*equations, *found.givens))), known),
    ]
    guards = (*found.own_guards, *guards_of(*sides(found.goal), *values.values()))
    own = [condition for condition in defined(guards, known) if condition not in conditions]
    conditions += own
    compared = [item.logic for item in found.items]
    claimed = [found.goal, *compared, *equations, *(Relation(symbol, "==", value) for symbol, value in values.items())]
    # At one point, each value of an unspecified function is just another real symbol.
    names = Abstraction(values)
    facts: list[Logic] = []
    if system.declaration.functions:
        facts, names.wishes = consequences(system, [*found.givens, *found.needs, *claimed])
        conditions += facts
    stated = (condition for condition in conditions if condition not in system.assumptions)
    labels = {call.label for call in applications(*claimed, *stated)}
    solved = tuple((symbol, names.expr(value)) for symbol, value in values.items())
    conditions, goal = list(map(names.logic, conditions)), names.logic(found.goal)
    named_equations = tuple(map(names.expr, place.equations))
    items = tuple(
        replace(item, left=names.expr(item.left), right=names.expr(item.right), logic=names.logic(item.logic))
        for item in found.items
    )
    for rate in system.rates:
        names.expr(rate)
    named = tuple((symbol, names.expr(value)) for symbol, value in found.named.items())
    return Question(
        reading,
        base=Region(solved).where(*conditions, *names.conditions(labels)),
        equations=named_equations,
        unknowns=found.locus.unknowns,
        goal=goal,
        exact_goal=goal,
        items=items,
        functions=names,
        givens=tuple(map(names.logic, found.givens)),
        own=frozenset(map(names.logic, own)),
        needs=tuple(map(names.logic, found.needs)),
        implied=frozenset(names.logic(fact) for fact in facts if fact not in found.assumed),
        named=named,
    )
