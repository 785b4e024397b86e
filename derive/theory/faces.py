"""The equilibria in symbols, face by face: formulas, existence conditions and stability conditions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import SHORT, essential
from derive.algebra.expr.errors import Unsupported
from derive.algebra.expr.functions import Unspecified
from derive.algebra.expr.logic import Logic, Relation, mentioned, sides
from derive.algebra.expr.traversal import has_kind, size, symbols_of
from derive.algebra.prove.descartes import positive_roots
from derive.algebra.prove.signs import is_excluded, signs_on
from derive.algebra.roots.closed_forms import Solution, by_substitution, closed_forms
from derive.model.syntax import MIRRORED
from derive.theory.conservation import LevelSet, assumed_total, level_set
from derive.theory.linearisation import VERDICTS, Block, Stability, flows, fresh, judged_blocks
from derive.theory.supports import Face, face_region, require_autonomous, supports
from derive.theory.system import System

_FACES = 64
_SMALL = 40  # faces times states; in a larger model only short formulas are sought
_LONGEST = 400  # pieces of a formula or an equation; beyond that, back-substitution reads better
_ALWAYS_TRIED = 3  # unknowns of a face on which closed forms are sought, however its own faces went


@dataclass(frozen=True)
class Equilibrium:
    """One family of equilibria, for parameters in general position.

    Where one equation in one root is left, `most` is Descartes' bound on its positive roots; if that is 1, the
    conditions make it exactly one. `verdict` is that of the `blocks` together.
    There are none where the rates have no derivative.
    """

    zero: tuple[sp.Symbol, ...]
    solution: Solution
    most: int | None
    blocks: tuple[Block, ...]

    @property
    def verdict(self) -> Stability:
        return min((block.verdict for block in self.blocks), key=VERDICTS.index, default="undecided")


@dataclass(frozen=True)
class Faces:
    """`totals` names each conserved sum of states. The rates have no value where all states of one of `undefined`
    are 0. Where all states of one of `left_out` are 0, there were too many faces to go through them all.
    """

    equilibria: tuple[Equilibrium, ...]
    totals: Mapping[sp.Symbol, sp.Expr]
    undefined: tuple[Face, ...]
    left_out: tuple[Face, ...]


@lru_cache(maxsize=16)
def faces(system: System) -> Faces:
    require_autonomous(system, system.rates)
    level = level_set(system)
    totals = _totals(level)
    balances = [law - total for total, law in totals.items()]
    found = supports(system, max(_FACES, 2 * len(system.states) + 2))
    equilibria: list[Equilibrium] = []
    too_long: list[Face] = []
    is_small = len(found.faces) * len(system.states) <= _SMALL
    for face in found.faces:
        region, unknowns = face_region(level, face, balances), [state for state in system.states if state not in face]
        hypotheses = [equation for equation in region.equations if _is_hypothesis(equation, system)]
        region = replace(region, equations=tuple(e for e in region.equations if e not in hypotheses))
        implied = _implied(region, system.states)
        region, assumed = region.where(*implied), tuple(Relation(equation, "==") for equation in hypotheses)
        families = _in_closed_form(region, unknowns, is_small, any(set(face) < set(other) for other in too_long))
        if families is None:
            too_long.append(face)
            families = by_substitution(region, unknowns)
        for family in families:
            if counted := _counted(family, region, (*assumed, *implied)):
                at = _known(counted.solution, region, system.states, face in too_long)
                equilibria.append(_placed(counted, level, face, at, is_small or len(unknowns) < 3))
    equilibria.sort(key=lambda one: -len(one.zero))
    return Faces(tuple(equilibria), totals, found.undefined, found.left_out)


def _in_closed_form(
    region: Region, unknowns: list[sp.Symbol], is_small: bool, was_too_long: bool
) -> tuple[Solution, ...] | None:
    """Formulas only grow when more states are present, so a face is not tried if one of its own faces failed."""
    is_dense = all(len(symbols_of(equation).intersection(unknowns)) > 2 for equation in region.equations)
    if len(unknowns) > (_ALWAYS_TRIED if is_small else 2) and (was_too_long or (is_dense and not is_small)):
        return None
    try:
        return closed_forms(region, unknowns, _LONGEST if is_small else SHORT)
    except Unsupported:
        return None


def _totals(level: LevelSet) -> dict[sp.Symbol, sp.Expr]:
    """A law with long weights is not named, as it would hide the formulas: its total is one more free quantity."""
    laws = [law for law in level.laws if size(law) <= SHORT + 2 * len(level.system.states)]
    laws = [law for law in laws if assumed_total(level.system, law) is None]
    indices = [str(at + 1) for at in range(len(laws))] if len(laws) > 1 else [""] * len(laws)
    names = fresh(level.system, "TNW", indices)
    kinds = [{"positive": True} if law.is_positive else {"real": True} for law in laws]
    return {sp.Symbol(name.name, **kind): law for name, kind, law in zip(names, kinds, laws, strict=True)}


def _implied(region: Region, states: tuple[sp.Symbol, ...]) -> tuple[Relation, ...]:
    """Conditions on parameters that an equation forces, when all of its terms but one have the same sign."""
    found = []
    for equation in region.equations:
        signs = {flow: signs_on(flow, Region()) for flow in flows(equation, states)}
        doubtful = [flow for flow, own in signs.items() if own not in ({1}, {-1})]
        others = {own for flow, own in signs.items() if flow not in doubtful}
        if len(doubtful) == len(others) == 1:
            forced = essential(Relation(doubtful[0], "<" if others == {frozenset({1})} else ">"), Region())
            found += [forced] if forced and symbols_of(forced.gap).isdisjoint(states) else []
    known = Region(conditions=region.conditions)
    return tuple(relation for relation in dict.fromkeys(found) if essential(relation, known))


def _counted(family: Solution, region: Region, implied: tuple[Relation, ...]) -> Equilibrium | None:
    """With Descartes' rule applied, and all the conditions for existence; None if there is no positive root."""
    most: int | None = None
    more: tuple[Relation, ...] = ()
    if len(family.roots) == len(family.equations) == 1 and symbols_of(family.equations[0]).isdisjoint(family.values):
        known = Region(conditions=region.conditions).where(*family.conditions)
        most, more = positive_roots(family.equations[0], family.roots[0], known)
    conditions = (*more, *family.conditions)
    solution = replace(family, conditions=tuple(dict.fromkeys((*_needed(implied, conditions), *conditions))))
    return None if most == 0 else Equilibrium((), solution, most, ())


def _known(family: Solution, region: Region, states: tuple[sp.Symbol, ...], is_long: bool) -> Region:
    """What stability may draw on. Of a long back-substitution, only what is in the parameters alone."""

    def is_usable(*exprs: sp.Expr) -> bool:
        return not is_long or symbols_of(sp.Tuple(*exprs)).isdisjoint(states)

    known = Region(conditions=region.conditions).where(*(c for c in family.conditions if is_usable(*sides(c))))
    return replace(known, equations=()).fixing({x: value for x, value in family.values.items() if is_usable(value)})


def _placed(found: Equilibrium, level: LevelSet, face: Face, at: Region, in_depth: bool) -> Equilibrium:
    values = {**dict.fromkeys(face, sp.S.Zero), **found.solution.values}
    zero = tuple(state for state in level.system.states if values.get(state) == 0)
    blocks = judged_blocks(level, face, at, in_depth)
    return replace(found, zero=zero, solution=replace(found.solution, values=values), blocks=blocks)


def _needed(implied: tuple[Relation, ...], others: tuple[Logic, ...]) -> Iterator[Relation]:
    """Those of the implied conditions that the others do not imply in their turn."""
    for relation in implied:
        near = tuple(c for c in others if symbols_of(relation.gap) <= mentioned(c))
        opposite = MIRRORED[relation.sign] if relation.sign in ("<", ">") else None
        if not (near and opposite and is_excluded(replace(relation, sign=opposite), Region(conditions=near))):
            yield relation


def _is_hypothesis(equation: sp.Expr, system: System) -> bool:
    """F(0) = 0 is no accident of the parameters, but a usual property of a function that is left open."""
    return symbols_of(equation).isdisjoint(system.states) and has_kind(equation, Unspecified)
