"""Sign arguments as one makes them by hand: write p = tau + s with s > 0, and see that every term is positive."""

from collections.abc import Iterator

import sympy as sp

from derive.algebra.atoms import Split, Tower
from derive.algebra.expressions import by_name
from derive.algebra.pivots import isolate
from derive.algebra.region import Region
from derive.algebra.ring import Empty
from derive.algebra.special import TooLarge, Undefined

_TRIALS = 40
_TERMS = 30


def is_empty_by_slack(chart: Region) -> bool:
    """Trade a symbol for the slack of a condition, breadth first, until signs alone contradict the conditions."""
    pending = [chart]
    for _ in range(_TRIALS):
        if not pending:
            break
        region = pending.pop(0)
        try:
            pending += region.tower.run(lambda tower, region=region: list(_trades(tower, region)))  # type: ignore[misc]
        except Empty:
            return True
        except (Split, TooLarge, Undefined):
            continue
    return False


def _trades(tower: Tower, region: Region) -> Iterator[Region]:
    """Each is the same region in other coordinates."""
    slack = sp.Symbol(f"slack {len(region.solved)}", positive=True)
    amount = tower.convert(slack).top
    for factor, signs in sorted(tower.facts.values(), key=lambda fact: len(fact[0])):
        if signs not in ({1}, {-1}) or len(factor) > _TERMS:
            continue
        for symbol in by_name(tower.symbols(factor)):
            found = isolate(tower, factor - min(signs) * amount, symbol, invert=False)
            if found and tower.is_nonzero(found.pivot):
                known = tower.by_kernel[symbol].signs
                if tower.signs(found.value) <= known:
                    yield region.fixing({symbol: found.formula(tower)}).where(*found.relations(tower))
