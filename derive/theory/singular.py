"""Singular arcs of any order, for controls that enter the Hamiltonian linearly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, product
from typing import Literal

import sympy as sp

from derive.algebra.exact.pivots import isolate
from derive.algebra.exact.polynomials import Poly
from derive.algebra.exact.pseudo_division import live_factors
from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import attempt, factored, neat, tidy
from derive.algebra.exact.tower import Tower
from derive.algebra.expr.logic import Logic, Relation, negate, sides
from derive.algebra.expr.traversal import along, differentiate, nodes, resolve, size, substitute, symbols_of
from derive.algebra.prove.signs import is_empty, vanishes
from derive.algebra.roots.closed_forms import Solution, solutions
from derive.theory.locus import Locus
from derive.theory.pontryagin import Pontryagin

ArcOutcome = Literal["arc", "none", "unknown"]
_LARGEST = 3_000_000  # pieces of a derivative, written out
_CANCELLATIONS = 60


@dataclass(frozen=True)
class Reduction:
    """The arc with the costates eliminated as far as its conditions allow, for data in general position.

    `surface` is what is then left of the conditions: equations = 0. `law` gives the singular controls, where they
    could be solved for; it is a feedback law if it mentions no costate. `points` solves the surface for the states,
    where it has as many equations as there are states.
    """

    costates: Mapping[sp.Symbol, sp.Expr]
    surface: tuple[sp.Expr, ...]
    law: Mapping[sp.Symbol, sp.Expr]
    points: tuple[Solution, ...]
    region: Region


@dataclass(frozen=True, eq=False)
class SingularArc:
    """The arc on which all of `controls` are singular at once.

    `derivatives` has each switching function and its time derivatives, up to the one in which a control appears.
    `outcome` is "arc" if it did appear, "none" if the conditions were proved to have no admissible solution, and
    "unknown" if no control appeared before the derivatives ran out or grew too large. With `has_exceptions`, "none"
    holds for parameters in general position: some equation among them may allow an arc.
    """

    problem: Pontryagin
    controls: tuple[sp.Symbol, ...]
    derivatives: Mapping[sp.Symbol, tuple[sp.Expr, ...]]
    outcome: ArcOutcome
    standing: Locus  # dH/du = 0 for the non-linear controls, and H = 0 where a free horizon asks for it
    has_exceptions: bool = False

    def order(self, control: sp.Symbol) -> sp.Rational | None:
        return sp.Rational(len(self.derivatives[control]) - 1, 2) if self.outcome == "arc" else None

    @cached_property
    def locus(self) -> Locus:
        problem = self.problem
        equations = tuple(part for control in self.controls for part in self.derivatives[control])
        return Locus((*problem.system.states, *problem.costates, *self.controls), equations) & self.standing

    def gain(self, control: sp.Symbol) -> sp.Expr:
        """The coefficient of the control in its last derivative."""
        return differentiate(self.derivatives[control][-1], control)

    def legendre_clebsch(self, control: sp.Symbol) -> Relation | None:
        """Kelley's condition: (-1)^k d/du (d/dt)^2k dH/du is at most 0 for a maximum, at least 0 for a minimum."""
        order = self.order(control)
        if order is None or not order.is_Integer:
            return None
        term = (-1) ** order * self.gain(control)
        short = factored(term, self.reduction.region) if self.reduction else None
        if short is not None and self.reduction:
            short = _with_plain_sign(short, self.reduction)
        return Relation(tidy(term) if short is None else short, "<=" if self.problem.maximize else ">=")

    def meets_legendre_clebsch(self, control: sp.Symbol) -> bool | None:
        """True or False where signs settle it on the whole arc."""
        condition = self.legendre_clebsch(control)
        if condition is None or self.reduction is None:
            return None
        arc = self.reduction.region.where(*(Relation(part, "==") for part in self.reduction.surface))
        return True if is_empty(arc.where(negate(condition))) else False if is_empty(arc.where(condition)) else None

    @cached_property
    def reduction(self) -> Reduction | None:
        """None where there is no arc, or the elimination grows too large."""
        return _reduce(self) if self.outcome == "arc" else None


@lru_cache(maxsize=32)
def singular_arc(
    problem: Pontryagin, controls: tuple[sp.Symbol, ...], within: Region | None = None, held: tuple[sp.Symbol, ...] = ()
) -> SingularArc:
    """Other linear controls are constant. The non-linear ones follow dH/du = 0, unless they are `held` too."""
    following = tuple(control for control in problem.nonlinear if control not in held)
    standing = problem.interior(following) & Locus(equations=problem.vanishing())
    flow = problem.flow(following)
    region = (within or problem.region()).where(*(Relation(equation, "==") for equation in standing.equations))
    chains = {control: [problem.switching[control]] for control in controls}

    def result(outcome: ArcOutcome, has_exceptions: bool = False) -> SingularArc:
        derivatives = {control: tuple(chain) for control, chain in chains.items()}
        return SingularArc(problem, controls, derivatives, outcome, standing, has_exceptions)

    pending = list(controls)
    for _ in range(2 * len(problem.costates) + 2 if controls else 0):
        lower = [part for u, chain in chains.items() for part in (chain if u not in pending else chain[:-1])]
        arc = region.where(*(Relation(part, "==") for part in lower))
        if is_empty(arc):
            return result("none")
        pending = [u for u in pending if all(vanishes(differentiate(chains[u][-1], v), arc) for v in controls)]
        if not pending:
            whole = region.where(*(Relation(part, "==") for chain in chains.values() for part in chain))
            return result("none" if is_empty(whole.where(*problem.nontrivial.conditions)) else "arc")
        if any(size(chains[control][-1]) > _LARGEST for control in pending):
            break
        for control in pending:
            chains[control].append(along(_without_controls(chains[control][-1], controls), flow))
    if not controls or is_empty(arc := arc.where(*problem.nontrivial.conditions)):
        return result("none")
    unknowns = (*problem.costates, *problem.system.states, *problem.system.controls)
    return result("unknown") if solutions(arc, unknowns) else result("none", has_exceptions=True)


def _with_plain_sign(expr: sp.Expr, reduction: Reduction) -> sp.Expr:
    """The formula plus a multiple of an equation of the surface that cancels one term, if its sign then shows."""

    def terms(tower: Tower, poly: Poly) -> list[Poly]:
        return [tower.context.term(number, powers) for powers, number in poly.terms()]

    def work(tower: Tower) -> sp.Expr:
        value = tower.convert(expr)
        for equation in reduction.surface if tower.signs(value) >= {-1, 1} else ():
            zero = tower.convert(equation).top
            pairs = product(terms(tower, value.top), filter(tower.is_nonzero, terms(tower, zero)))
            for ours, theirs in islice(pairs, _CANCELLATIONS):
                other = tower.quotient(value.top * theirs - zero * ours, value.bottom * theirs)
                if not tower.signs(other) >= {-1, 1}:
                    return neat(tower, other)
        return expr

    found = attempt(reduction.region, work, expr, *reduction.surface)
    return expr if found is None else found


def _without_controls(expr: sp.Expr, controls: Sequence[sp.Symbol]) -> sp.Expr:
    """The formula with the controls taken out, where they cancel. That keeps its derivatives small."""
    if symbols_of(expr).isdisjoint(controls):
        return expr
    if all(vanishes(differentiate(expr, control)) for control in controls):
        return tidy(substitute(expr, dict.fromkeys(controls, sp.S.Zero)))
    return expr


def _reduce(arc: SingularArc) -> Reduction | None:
    problem = arc.problem
    region = replace(problem.region(), equations=())
    before = [_without_controls(part, arc.controls) for chain in arc.derivatives.values() for part in chain[:-1]]
    surface: list[sp.Expr] = []
    stationary = len(arc.standing.unknowns)
    for equation in (*arc.standing.equations[:stationary], *before, *arc.standing.equations[stationary:]):
        step = attempt(region, lambda tower, e=equation, r=region: _eliminate(tower, e, r, problem), equation)  # type: ignore[misc]
        if step is None:
            return None
        region = region.fixing(step[0])
        surface += step[1]
    values = {costate: factored(costate, region) for costate in problem.costates if costate in region.values}
    surface = [part for old in surface if (part := factored(old, region)) is not None]
    if None in values.values():
        return None
    region = replace(region, solved=tuple(values.items()))
    on_surface = region.where(*(Relation(part, "==") for part in surface))
    square = len(surface) == len(problem.costates) and all(symbols_of(e).isdisjoint(problem.costates) for e in surface)
    loose = replace(on_surface, solved=(), conditions=problem.region().conditions)
    points = solutions(loose, problem.system.states) if square else ()
    return Reduction(values, tuple(surface), _law(arc, region, surface), points, region)


def _eliminate(
    tower: Tower, equation: sp.Expr, region: Region, problem: Pontryagin
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
    """A costate's value, or else an equation of the surface. A value that makes the costates trivial is passed over."""
    top = tower.convert(equation).top
    if top.is_zero():
        return {}, []
    factors, left = live_factors(tower, top), [c for c in problem.costates if c not in region.values]
    others = [factor for factor in factors if tower.symbols(factor).isdisjoint(left)]
    options = [
        (c, found) for f in factors for c in left if c in tower.symbols(f) and (found := isolate(tower, f, c, False))
    ]
    if options:
        costate, found = min(options, key=lambda o: (not tower.is_nonzero(o[1].pivot), len(o[1].pivot)))
        value = neat(tower, found.value)
        known = resolve({**region.values, costate: value})
        trivial = all(vanishes(substitute(part, known)) for part in problem.departures or problem.costates)
        if not (trivial and others):
            return {costate: value}, []
    moving = [f for f in (others if options else factors) if tower.symbols(f) & {*problem.system.states, *left}]
    return {}, [sp.Mul(*(neat(tower, tower.whole(factor)) for factor in moving or factors))]


def _law(arc: SingularArc, region: Region, surface: Sequence[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """From the last derivatives, or from staying on the surface, whichever is shorter."""
    flow = arc.problem.flow(arc.standing.unknowns)
    systems = [[chain[-1] for chain in arc.derivatives.values()]]
    systems += [[along(part, flow)] for part in surface if len(arc.controls) == 1]
    unbounded = replace(region, conditions=tuple(c for c in region.conditions if not _mentions(c, arc.controls)))
    on_surface = region.where(*(Relation(part, "==") for part in surface))
    options = []
    for equations in systems:
        if equations is systems[0] or not vanishes(differentiate(equations[0], arc.controls[0]), on_surface):
            found = solutions(unbounded.where(*(Relation(e, "==") for e in equations)), arc.controls)
            options += [dict(one.values) for one in found if len(found) == 1 and not one.roots]
    for law in list(options) if len(surface) == 1 else ():
        for state in arc.problem.system.states:
            found = solutions(Region(equations=tuple(surface)), [state])
            if (
                len(found) == 1
                and not found[0].roots
                and not any(n.is_Pow and not n.exp.is_Integer for n in nodes(found[0].values[state]))
            ):
                shorter = {u: factored(value, Region(tuple(found[0].values.items()))) for u, value in law.items()}
                options += [] if None in shorter.values() or len(arc.problem.costates) == 1 else [shorter]
    return min(options, key=lambda law: sum(map(size, law.values())), default={})


def _mentions(condition: Logic, symbols: Sequence[sp.Symbol]) -> bool:
    return any(not symbols_of(side).isdisjoint(symbols) for side in sides(condition))
