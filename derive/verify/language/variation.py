"""The words that vary something, and what follows the variation.

A steady state is a function of the parameters. So when `sensitivity` or `limit` moves a parameter, the place's
unknowns follow it, and so do `star` and the totals that are stated in it. `diff` is a partial derivative. Where a word
can be meant either way, the claim is read both ways, and gets a verdict only if they do not contradict each other.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Relation, mentioned
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import by_name, differentiate, substitute, symbols_in, symbols_of
from derive.model.syntax import Node, unparse
from derive.model.vocabulary import PLACES
from derive.theory import calculus
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.theory.calculus import Operand
from derive.theory.kinks import continuity
from derive.theory.locus import Locus
from derive.verify.language.branches import limit_along_branches
from derive.verify.language.places import bifurcations, equilibrium
from derive.verify.language.reading import Reading
from derive.verify.language.stars import has_star, holding_stars, is_steady

dot = holding_stars(calculus.dot)
coeff = holding_stars(calculus.coeff)


def _is_parameter(reading: Reading, symbol: sp.Symbol) -> bool:
    """Whether the symbol is given from outside. What the place solves for is varied in the formula as it stands."""
    return symbol in reading.system.parameters and symbol.name not in {s.name for s in reading.special.freed}


def _followers(reading: Reading, expr: sp.Expr, parameter: sp.Symbol) -> Locus:
    """The equations of whatever follows the parameter in this formula: the place's unknowns, and the stars."""
    found, used = Locus(), symbols_of(expr)
    own = next((place for place in reading.claim.at if place.argument == parameter.name), None)
    if own and SQUARED_FREQUENCY in used:
        raise Undefined(f"frequency() has no meaning once {parameter} leaves the Hopf point")
    with reading.within(replace(reading.scope.binding([parameter]), bound=_varied(reading, parameter))):
        if {s.name for s in used}.intersection(s.name for s in reading.locus.unknowns) - {parameter.name}:
            found = bifurcations(reading, own).equilibrium if own else reading.place()
            if not own and _shape(found) != _shape(reading.locus):
                raise Unsupported(f"the place has other equations as soon as {parameter} leaves its value")
        if not used.isdisjoint(reading.stars.values()):
            if is_steady(reading):
                raise Unsupported(f"star() cannot both follow {parameter} and stay put; take the words apart")
            found &= equilibrium(reading).renamed(dict(zip(reading.system.states, reading.stars.values(), strict=True)))
    return found


def _varied(reading: Reading, parameter: sp.Symbol) -> frozenset[sp.Symbol]:
    """Of what is bound, the parameters. The controls that a place solves for are no constants anyway."""
    return frozenset({parameter, *(reading.scope.bound - set(reading.locus.unknowns))})


def _shape(locus: Locus) -> tuple[int, ...]:
    return len(locus.unknowns), len(locus.equations), len(locus.totals) + len(locus.balances)


def _note_held(reading: Reading, node: Node, expr: sp.Expr, parameter: sp.Symbol, followers: Locus) -> None:
    """Says so where something that a reader would expect to follow the parameter does not."""
    following = {parameter, *followers.unknowns}
    reading.varying(expr, following, node)
    held = symbols_in((expr, *followers.equations)) - following
    for tie in reading.ties:
        names = symbols_of(tie.gap)
        is_linked = parameter in names and tie.left != parameter and names.isdisjoint(followers.unknowns)
        if is_linked and (others := by_name(names & held)):
            note = f"{node.text}() holds {others[0]} constant, as {plain(tie)} holds at the point alone"
            reading.record.notes.append((f"{note}; to make it follow, write it under [define]", sp.S.One))
            return
    if states := by_name(symbols_of(expr).intersection(reading.system.states) - following):
        note = f'{node.text}() holds {states[0]} constant; for the steady state, add at = "equilibrium" or use star()'
        reading.record.notes.append((note, sp.Integer(node.text == "sensitivity" or parameter not in symbols_of(expr))))


def sensitivity(reading: Reading, node: Node) -> sp.Expr:
    """A bifurcation fixes its own parameter, so in that one the derivative is along the branch of equilibria."""
    parameter = reading.variable(node.args[1])
    moving = [parameter, *reading.locus.unknowns, *reading.stars.values()]
    with reading.within(reading.scope.binding(moving, differentiates=True)):
        expr = reading.value(node.args[0])
    followers = _followers(reading, expr, parameter)
    _note_held(reading, node, expr, parameter, followers)
    reading.presumed.needs += continuity(expr, moving)
    if not followers.unknowns:
        return differentiate(expr, parameter)
    reading.presumed.needs.append(Relation(followers.pivot(parameter), "!="))
    return followers.sensitivity(expr, parameter)


@holding_stars
def diff(reading: Reading, node: Node) -> sp.Expr:
    variable, subject = reading.variable(node.args[1]), unparse(node.args[0])
    meant = f"sensitivity({subject}, {variable})"
    if variable in reading.system.parameters and has_star(reading, node.args[0]):
        reading.record.ambiguities.append(f"diff() holds star() constant; if it is to follow {variable}, write {meant}")
        if reading.options.follows:
            tree = node.args[0]
            for _ in range(reading.count(node.args[2]) if node.args[2:] else 1):
                tree = Node("call", "sensitivity", (tree, node.args[1]))
            with reading.in_mode(reading.mode._replace(holds_stars=False)):
                return reading.value(tree)
    found = calculus.diff(reading, node)
    if found == 0 and (variable == reading.system.time or (variable in reading.system.parameters and reading.claim.at)):
        moving = reading.special.moving if variable == reading.system.time else reading.locus.unknowns
        with reading.apart():
            used = symbols_of(reading.value(node.args[0]))
        if variable not in used and not used.isdisjoint(moving):
            meant = f"dot({subject})" if variable == reading.system.time else meant
            note = f"diff() is a partial derivative, and is 0 here; the total one is {meant}"
            reading.record.notes.append((note, sp.S.One))
    return found


@holding_stars
def subs(reading: Reading, node: Node) -> sp.Expr:
    """Each star() becomes an equilibrium at the new value. The place's unknowns stay, unless `Options.follows`."""
    value = reading.value(node.args[2])
    inner = reading.freed({reading.variable(node.args[1]): value})
    expr, variable, presumed = calculus.operand(inner, node, value)
    inner.varying(expr, [variable], node)
    moves = {variable: value}

    def moved(symbols: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Symbol]:
        name = f", {variable}, {plain(value)})"
        return {s: sp.Symbol(f"subs({s}{name}", **s.assumptions0) for s in symbols if s not in reading.special.zeros}

    if variable in symbols_in(inner.system.rates) and variable in inner.system.parameters and not is_steady(reading):
        moves |= moved([s for s in by_name(mentioned(*presumed.needs)) if s in reading.record.steady])
        reading.record.steady |= {*moves.values()} - {value}
    names = {symbol.name for symbol in symbols_in((*reading.locus.equations, *reading.locus.balances))}
    unknowns = by_name(symbols_of(expr).intersection(reading.locus.unknowns).difference(reading.special.zeros))
    if _is_parameter(inner, variable) and variable.name in names and unknowns:
        reading.record.ambiguities.append(
            f"subs() leaves {unknowns[0]} as it is; for the place at another {variable}, "
            f'write given = ["{variable} == {plain(value)}"]'
        )
        if reading.options.follows:
            place = _followers(inner, expr, variable)
            moves |= moved(place.unknowns)
            presumed.needs += [*(Relation(e, "==") for e in (*place.equations, *place.balances)), *place.conditions]
            old = {variable: reading.system.symbols[variable.name]}
            kept = (Relation(substitute(total, moves), "==", substitute(total, old)) for total in place.totals)
            reading.presumed.needs += kept
    return reading.substituted(expr, presumed, moves)


@holding_stars
def limit(reading: Reading, node: Node) -> sp.Expr:
    target = reading.value(node.args[2])
    inner = reading.freed({reading.variable(node.args[1]): target})
    part = calculus.operand(inner, node)
    variable = part.variable
    if variable == reading.system.time:
        _require_rest(reading, part.expr)
    is_own = any(place.argument == variable.name for place in reading.claim.at)
    if not (is_own or _is_parameter(inner, variable)):
        if variable in inner.system.parameters and not reading.is_at("interior-control", "singular"):
            _require_alone(reading, part)
        inner.varying(part.expr, [variable], node)
        return calculus.approached(inner, part, target)
    followers = _followers(inner, part.expr, variable)
    _note_held(inner, node, part.expr, variable, followers)
    return (
        limit_along_branches(inner, part, target, followers)
        if followers.unknowns
        else calculus.approached(inner, part, target)
    )


def _require_rest(reading: Reading, expr: sp.Expr) -> None:
    """A limit in time is that of a formula. It is no limit along solutions, unless the place keeps them at rest."""
    system = reading.system
    moving = symbols_of(expr).intersection((*system.states, *system.costates))
    if any(PLACES[place.kind].is_at_rest for place in reading.claim.at) and system.is_autonomous:
        is_present = bool(system.controls) and not reading.problem.current_value and reading.problem.discount != 0
        moving = moving.intersection(system.costates if is_present else ())
    for name in by_name(moving)[:1]:
        if system.time not in symbols_of(expr):
            raise Unsupported(f"the limit of {name} along solutions is not derived; take that of a formula for it")
        note = f"limit() holds {name} constant, and says nothing of solutions; for those, put in a formula for {name}"
        reading.record.notes.append((note, sp.S.One))


def _require_alone(reading: Reading, part: Operand) -> None:
    if others := by_name(symbols_of(part.expr).intersection(reading.locus.unknowns) - {part.variable}):
        raise Unsupported(f"the place fixes both {part.variable} and {others[0]}, so neither can follow the other")
