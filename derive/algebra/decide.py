"""Is a statement true on the whole of a region? Refute with a point, or prove that no such point exists."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

import sympy as sp

from derive.algebra.exact.points import Point
from derive.algebra.exact.region import Region
from derive.algebra.exact.ring import Empty
from derive.algebra.exact.tower import Split, Tower
from derive.algebra.expr.errors import Undefined, Unsupported
from derive.algebra.expr.logic import SIGNS, Logic, Relation, conjuncts, map_sides, mentioned, negate, relations, sides
from derive.algebra.expr.traversal import size, symbols_of
from derive.algebra.feasibility import find_point, first_points, is_ruled_out, pieces_of
from derive.algebra.prove.shared_parts import LONG, is_identity_in_parts
from derive.algebra.search.sampling import evolved, extensions, nearby, samples

SAMPLES = 200


@dataclass(frozen=True)
class Decision:
    """`outcome` is proved, refuted, agrees, empty (the region has no point) or unreached (none was found)."""

    outcome: str
    witness: Point | None = None
    samples: int = 0


@dataclass(frozen=True)
class Hints:
    """What makes a decision quicker or a proof likelier, but cannot change what is true.

    `supersets` are regions that contain the one in question, the widest first. The last has the same equations, and
    is shared by many statements, so its charts are worked out once. `fold` puts names for some long formulas.
    `seeds` give parts of the region on which a point may be easier to find.
    """

    supersets: tuple[Region, ...] = ()
    fold: Callable[[sp.Expr], sp.Expr] | None = None
    seeds: Callable[[], Iterator[Region]] = lambda: iter(())


def decide(
    region: Region, goal: Logic, symbols: frozenset[sp.Symbol] = frozenset(), rounds: int = 2, hints: Hints = Hints()
) -> Decision:
    """A witness has values for the further `symbols` too."""
    symbols = symbols.union(*map(symbols_of, sides(goal)))
    supersets = hints.supersets or (region,)
    points = _starting_points(region, goal, symbols, supersets[-1], hints)
    if not points:
        found = find_point(region, symbols, rounds)
        if found.point is None or not is_defined(found.point, goal):
            return Decision("empty" if found.empty else "unreached")
        points = [found.point]
    # At a round point a false claim may hold by chance, and trying to prove a long one takes long.
    others = islice(nearby(points[0]), 1 if sum(map(size, sides(goal))) > LONG else 0)
    trials = (*points, *(point for point in others if point.lies_in(region) and is_defined(point, goal)))
    if witness := next((point for point in trials if point.plainly_fails(goal)), None):
        return Decision("refuted", witness)
    settled = True
    for part in _open_parts(region, goal, supersets, hints):
        for piece in pieces_of(supersets[-1]):
            found = find_point(piece.where(*region.conditions, negate(part)), symbols, rounds)
            if found.point and found.point.lies_in(region) and found.point.satisfies(goal) is False:
                return Decision("refuted", found.point)
            settled = settled and found.empty
    if settled or rounds < 2:
        return Decision("proved", points[0]) if settled else Decision("agrees", points[0], len(points))
    return _by_samples(region, goal, symbols, points)


def _open_parts(region: Region, goal: Logic, supersets: tuple[Region, ...], hints: Hints) -> list[Logic]:
    """Those that no short cut proves. One that is proved may serve as a lemma for the others."""
    lemmas = [part for part in conjuncts(goal) if _follows(part, region, supersets, hints)]
    rest, known = [part for part in conjuncts(goal) if part not in lemmas], region.where(*lemmas)
    return [part for part in rest if not (lemmas and _follows_by_name(part, known, hints))]


def _starting_points(
    region: Region, goal: Logic, symbols: frozenset[sp.Symbol], core: Region, hints: Hints
) -> list[Point]:
    """A few points of the region at which the goal has a meaning."""

    def sources() -> Iterator[Region]:
        yield core
        yield from hints.seeds()
        yield region

    for source in sources():
        whole = (next(extensions(point, symbols | region.symbols, region, 30), None) for point in first_points(source))
        if points := [point for point in whole if point and is_defined(point, goal)]:
            return points
    return []


def is_defined(point: Point, goal: Logic) -> bool:
    try:
        for side in sides(goal):
            point.value(side)
    except (Undefined, Unsupported):
        return False
    return True


def _follows(part: Logic, region: Region, supersets: tuple[Region, ...], hints: Hints) -> bool:
    """The short cuts: with long formulas named, as an identity on charts that are at hand, or on a wider region."""
    weak = [part] if isinstance(part, Relation) and 0 in SIGNS[part.sign] else []
    with suppress(Unsupported, Undefined):
        if any(is_identity_in_parts(relation, region.values) for relation in weak):
            return True
    if _follows_by_name(part, region, hints):
        return True
    if any(
        all(is_identity(relation, chart) for chart in pieces_of(superset))
        for relation in weak
        for superset in supersets
    ):
        return True
    is_bound = any(relation.sign not in ("==", "!=") for relation in relations(part))
    bare = [replace(region, equations=())] if region.equations and is_bound else []
    return any(is_ruled_out(superset.where(negate(part))) for superset in (*bare, *supersets[:-1]))


def _follows_by_name(part: Logic, region: Region, hints: Hints) -> bool:
    named = _named(region.where(negate(part)), part, hints.fold) if hints.fold else None
    return named is not None and is_ruled_out(named)


def _named(region: Region, part: Logic, fold: Callable[[sp.Expr], sp.Expr]) -> Region | None:
    """A wider region: the names are free, and only the short statements that mention one are kept."""

    def is_about_names(old: Logic, new: Logic) -> bool:
        return not mentioned(new) <= mentioned(old) and sum(map(size, sides(new))) < 2000

    statements = [*(Relation(equation, "==") for equation in region.equations), *region.conditions]
    pairs = [(old, map_sides(old, fold)) for old in statements]
    kept = [new for old, new in pairs if is_about_names(old, new)]
    # A solved symbol may be 0 though SymPy takes it to be positive, so it keeps its value.
    return Region(region.solved, budget=10**6).where(*kept, map_sides(negate(part), fold)) if kept else None


@lru_cache(maxsize=64)
def _prover(chart: Region) -> Tower:
    """A tower that is kept for identities alone. It knows the signs that are cheap to learn."""
    cheap = [c for c in chart.conditions if isinstance(c, Relation) and symbols_of(c.gap).isdisjoint(chart.values)]
    return Tower(chart.values, tuple(cheap), len(chart.symbols) - len(chart.solved) + 6, chart.budget)


def is_identity(relation: Relation, chart: Region) -> bool:
    with suppress(Split, Empty, Unsupported, Undefined):
        return _prover(chart).run(lambda tower: tower.are_equal(*map(tower.convert, sides(relation))))
    return False


def _by_samples(region: Region, goal: Logic, symbols: frozenset[sp.Symbol], points: list[Point]) -> Decision:
    pieces = pieces_of(region)
    share = max(10, SAMPLES // len(pieces))
    count = 0
    for chart in pieces:
        drawn = list(islice(samples(chart, symbols, 5 * share, 7, wide=6), share))
        wanted = (share if not chart.equations else share // 8) - len(drawn)
        drawn += islice(evolved(chart, symbols, 15, 7, 2 * wanted, is_tame=False), max(0, wanted))
        for point in drawn:
            if is_defined(point, goal) and point.lies_in(region):
                if point.satisfies(goal) is False:
                    return Decision("refuted", point)
                count += 1
    return Decision("agrees", points[0], count + len(points))
