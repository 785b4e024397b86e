"""For which parameters a point that was proved does exist. Its verdict holds only where it is admissible."""

from collections.abc import Iterator
from dataclasses import replace

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import SHORT, essential
from derive.algebra.expr.logic import Logic, Relation, relations, sides
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import by_name, resolve, size, substitute
from derive.algebra.prove.descartes import positive_roots
from derive.algebra.roots.closed_forms import solutions
from derive.verify.judges.symbolic_point import pinned_region, with_obligations
from derive.verify.language.question import Question

_UNKNOWN = "the point may exist only for some parameters"


def existence(question: Question) -> tuple[str, ...]:
    found = [
        plain(condition) if condition and sum(map(size, sides(condition))) <= 2 * SHORT else _UNKNOWN
        for condition in _conditions(question)
    ]
    return tuple(dict.fromkeys(text if text == _UNKNOWN else f"the point exists where {text}" for text in found))


def _conditions(question: Question) -> Iterator[Logic | None]:
    """None stands for a condition that has no short formula."""
    question = with_obligations(question)[0]
    pinned, stated = pinned_region(question)
    system = question.reading.system
    known, values = replace(question.base, equations=()), resolve(pinned.values)
    for symbol in (symbol for symbol in values if symbol not in question.base.values):
        bounds = system.within_bounds([symbol]) if symbol in system.controls else []
        for bound in relations(*[Relation(symbol, ">")] * bool(symbol.is_positive), *bounds):
            moved = Relation(substitute(bound.left, values), bound.sign, substitute(bound.right, values))
            yield from filter(None, [essential(moved, known.about(moved.gap))])
    if not (left := by_name(set(question.unknowns).difference(values))):
        return
    whole = pinned.where(*(Relation(equation, "==") for equation in (*question.equations, *stated)))
    families = solutions(whole, left)
    if len(families) != 1:
        yield None
        return
    (family,) = families
    yield from family.conditions
    if len(family.roots) == len(family.equations) == 1:
        most, conditions = positive_roots(family.equations[0], family.roots[0], Region(conditions=family.conditions))
        yield from conditions if most == 1 else [None]
    elif family.equations:
        yield None
