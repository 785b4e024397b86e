"""The words that vary something, and what follows the variation.

A steady state is a function of the parameters. So when `sensitivity` or `limit` moves a parameter, the place's
unknowns follow it, and so do `star` and the totals that are stated in it. `diff` is a partial derivative. Where a word
can be meant either way, the claim is read both ways, and gets a verdict only if they do not contradict each other.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps

import sympy as sp

from derive.algebra.exact.simplify import tidy
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import Relation, map_sides, mentioned
from derive.algebra.expr.printing import plain
from derive.algebra.expr.traversal import by_name, differentiate, resolve, substitute, symbols_in, symbols_of
from derive.algebra.prove.signs import is_empty
from derive.algebra.roots.closed_forms import Solution, solutions
from derive.model.syntax import Node, unparse
from derive.model.vocabulary import PLACES
from derive.theory import calculus
from derive.theory.bifurcation import SQUARED_FREQUENCY
from derive.theory.calculus import Operand
from derive.theory.kinks import continuity
from derive.theory.locus import Locus
from derive.theory.lowering import Presumptions
from derive.verify.language.bind import variables_of, words_in
from derive.verify.language.places import bifurcations, equilibrium
from derive.verify.language.reading import Reading

Word = Callable[[Reading, Node], sp.Expr]


def is_steady(reading: Reading) -> bool:
    """Whether the claim's point is itself what star() refers to."""
    return any(place.kind != "interior-control" for place in reading.claim.at)


def star(reading: Reading, node: Node) -> sp.Expr:
    if is_steady(reading) and not reading.mode.holds_stars:
        return reading.value(node.args[0])
    system = reading.system
    stars = dict(zip(system.states, reading.stars.values(), strict=True))
    with reading.apart() as presumed, reading.within(reading.scope.binding(system.states)):
        expr = reading.value(node.args[0])
    if not is_steady(reading):
        if system.time in reading.scope.bound and not system.is_autonomous:
            raise Unsupported("the rates depend on time, so star() is not a constant")
        balances = equilibrium(reading).balances
        at_rest = (Relation(part, "==") for part in (*system.rates, *balances))
        presumed.extend(Presumptions(list(system.guards), [*at_rest, *system.assumptions]))
        reading.record.used |= set(stars.values())
        reading.record.steady |= set(stars.values())
    return reading.substituted(expr, presumed, stars)


def _holding_stars(word: Word) -> Word:
    """At a place star(x) is x, but not yet while a word works on a formula in both, such as (x - star(x))^2."""

    @wraps(word)
    def held(reading: Reading, node: Node) -> sp.Expr:
        if not is_steady(reading) or reading.mode.holds_stars or not mixes_stars(reading, node.args[0]):
            return word(reading, node)
        with reading.apart() as presumed, reading.in_mode(reading.mode._replace(holds_stars=True)):
            expr = word(reading, node)
        return reading.substituted(
            expr, presumed, dict(zip(reading.stars.values(), reading.system.states, strict=True))
        )

    return held


def mixes_stars(reading: Reading, tree: Node) -> bool:
    """Whether the formula has star() of something, and also a state outside star()."""
    meanings, states = reading.system.meanings, {state.name for state in reading.system.states}
    pending, seen = [tree] * _has_star(reading, tree), set()
    while pending:
        node = pending.pop()
        if node.kind == "name" and node.text in states:
            return True
        if node.kind == "name" and node.text in meanings and node.text not in seen:
            seen.add(node.text)
            pending.append(meanings[node.text].tree)
        elif node.kind != "call" or node.text not in ("star", "costate", "jacobian"):
            pending += [part for part in node.args if not any(part is v for v in variables_of(node))]
    return False


def _has_star(reading: Reading, tree: Node) -> bool:
    return "star" in words_in(tree, reading.system.meanings)


dot = _holding_stars(calculus.dot)
coeff = _holding_stars(calculus.coeff)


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


@_holding_stars
def diff(reading: Reading, node: Node) -> sp.Expr:
    variable, subject = reading.variable(node.args[1]), unparse(node.args[0])
    meant = f"sensitivity({subject}, {variable})"
    if variable in reading.system.parameters and _has_star(reading, node.args[0]):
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


@_holding_stars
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


@_holding_stars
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
        _along_branches(inner, part, target, followers)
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


def _along_branches(reading: Reading, part: Operand, target: sp.Expr, followers: Locus) -> sp.Expr:
    """The limit on each branch that the point can lie on. They must all reach the target, and agree there."""
    variable, stars = part.variable, set(reading.stars.values())
    if followers.drifting(variable):
        raise Unsupported(f"state each conserved total under assume or given, to say how it follows {variable}")
    totals = {sp.Dummy("total", **{"positive" if law.is_positive else "real": True}): law for law in followers.totals}
    families = _branches(reading, followers, variable, [law - total for total, law in totals.items()])
    if not families:
        raise Undefined(f"the place has no point that could follow {variable}")
    at_the_point = [need for need in part.presumed.needs if mentioned(need) & stars]
    reading.presumed.needs += at_the_point
    needs = [need for need in part.presumed.needs if need not in at_the_point]
    found = set()
    for family in families:
        values = resolve({**family.values, **{s: v for s, v in reading.special.zeros.items() if s != variable}})
        expr = substitute(part.expr, values)
        conditions = [map_sides(c, lambda side, known=values: substitute(side, known)) for c in family.conditions]  # type: ignore[misc]
        if (symbols_of(expr) | mentioned(*conditions)).intersection(family.roots):
            raise Unsupported(f"the limit needs a formula for {family.roots[0]} in {variable}, and none was found")
        moved = Operand(expr, variable, Presumptions(part.presumed.guards, needs))
        try:
            found.add(tidy(calculus.approached(reading, moved, target, conditions)))
        except Undefined as error:
            if len(families) == 1:
                raise type(error)(f"{error}, as the place follows {variable}") from None
            found.add(sp.nan)
    if len(found) > 1 or sp.nan in found:
        raise Unsupported(f"the place has several branches with other limits in {variable}; add a given that picks one")
    reading.record.conditions.append(f"the point follows {variable} as it does for parameters in general position")
    return substitute(found.pop(), totals)


def _branches(reading: Reading, followers: Locus, variable: sp.Symbol, totals: list[sp.Expr]) -> list[Solution]:
    """Closed forms in which the variable is free, without those that the claim's givens rule out."""
    system, original = reading.system, reading.special.system.symbols[variable.name]
    with reading.within(reading.scope.binding([variable])):
        values = {s: v for s, v in reading.constants.items() if s not in followers.unknowns or v == 0}
    moving = {variable, *followers.unknowns}
    admissible = system.region(values, followers.guards)
    # What is assumed of the variable holds at the point, and need not hold at the limit.
    assumed = [c for c in system.assumptions if not mentioned(c).isdisjoint(moving)]
    region = replace(admissible, equations=(), conditions=tuple(c for c in admissible.conditions if c not in assumed))
    equations = (Relation(e, "==") for e in (*followers.equations, *followers.balances, *totals))
    unknowns = [symbol for symbol in followers.unknowns if symbol != variable]
    families = solutions(region.where(*equations, *followers.conditions), unknowns)

    def is_ruled_out(family: Solution) -> bool:
        stated = [*(Relation(s, "==", value) for s, value in family.values.items()), *family.conditions]
        at_the_point = (map_sides(c, lambda side: substitute(side, {variable: original})) for c in stated)
        return is_empty(reading.context().where(*at_the_point))

    return [family for family in families if not is_ruled_out(family)]
