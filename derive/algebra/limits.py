"""Limits. SymPy's algorithm is right when it knows every sign, so the conditions are first turned into signs."""

import sympy as sp

from derive.algebra.expressions import nodes, resolve, substitute, symbols_of
from derive.algebra.forms import factored, signs_on
from derive.algebra.logic import sides
from derive.algebra.region import Region
from derive.algebra.special import Computed, RealRoot, Undefined, Unspecified


def limit(expr: sp.Expr, variable: sp.Symbol, target: sp.Expr, context: Region, positive: bool) -> sp.Expr:
    """Two-sided, except at infinity, at 0 for a positive variable, and where the formula is real on one side only."""
    values = resolve({symbol: value for symbol, value in context.solved if symbol != variable})
    expr, target = substitute(expr, values), substitute(target, values)
    if any(isinstance(n, Unspecified | Computed) and variable in symbols_of(n) for n in nodes(expr)):
        raise Undefined("the limit of an unspecified function is not known")
    known = Region(
        conditions=tuple(c for c in context.conditions if variable not in context.free(*sides(c))),
        solved=tuple(values.items()),
    )
    large = sp.Dummy("w", positive=True)
    if target in (sp.oo, -sp.oo):
        approaches = [sp.sign(target) * large]
    else:
        approaches = [target + 1 / large] + ([] if positive and target == 0 else [target - 1 / large])
    moved = [substitute(expr, {variable: approach}) for approach in approaches]
    found = [_at_infinity(part, large, known) for part in moved if not _is_complex(part, large, known)]
    if not found or any(other != found[0] and factored(other - found[0], known) != 0 for other in found):
        raise Undefined("the limit does not exist: its two sides differ")
    return found[0]


def _is_complex(expr: sp.Expr, large: sp.Symbol, known: Region) -> bool:
    roots = [n.args[0] for n in nodes(expr) if isinstance(n, sp.log) or (n.is_Pow and not n.exp.is_Integer)]
    return expr.has(sp.I) or any(signs_on(base, known) == {-1} for base in roots)


def _at_infinity(expr: sp.Expr, large: sp.Symbol, known: Region) -> sp.Expr:
    names: dict[sp.Expr, sp.Expr] = {}
    signed = _with_signs(expr, large, known, names)
    try:
        result = sp.limit(signed, large, sp.oo)
    except (NotImplementedError, ValueError, TypeError, RecursionError, sp.PoleError):
        result = sp.nan
    if result.has(sp.nan, sp.zoo, sp.I, sp.Limit, sp.AccumBounds, sp.arg, sp.Piecewise, sp.re, sp.im, large):
        raise Undefined("the limit does not exist, or depends on a sign that is not given")
    if not _leads_for_certain(expr, large, known):
        raise Undefined("the limit depends on whether a coefficient is zero, which is not given")
    return substitute(result, {name: part for part, name in names.items()})


def _with_signs(expr: sp.Expr, large: sp.Symbol, known: Region, names: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Each constant part that is known to be positive, though SymPy cannot see it, becomes a positive symbol."""
    if large not in symbols_of(expr):
        signs = signs_on(expr, known)
        if expr.is_positive or expr.is_negative or signs not in ({1}, {-1}):
            return expr
        return min(signs) * names.setdefault(min(signs) * expr, sp.Dummy(positive=True))
    if isinstance(expr, RealRoot):
        base = _with_signs(expr.args[0], large, known, names)
        return sp.sign(base) * sp.Abs(base) ** (1 / expr.args[1])
    # Only exponents need it: elsewhere a new name would hide what cancels.
    if isinstance(expr, sp.exp | sp.tanh | sp.sinh | sp.cosh) or (expr.is_Pow and not expr.exp.is_Number):
        return expr.func(*(_named_product(part, large, known, names) for part in expr.args))
    parts = [_with_signs(part, large, known, names) if large in symbols_of(part) else part for part in expr.args]
    return expr.func(*parts) if parts else expr


def _named_product(expr: sp.Expr, large: sp.Symbol, known: Region, names: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    constant, moving = sp.factor_terms(expr).as_independent(large, as_Add=False)
    number, constant = constant.as_coeff_Mul()
    return number * _with_signs(constant, large, known, names) * _with_signs(moving, large, known, names)


def _leads_for_certain(expr: sp.Expr, large: sp.Symbol, known: Region) -> bool:
    """SymPy takes a symbol to be non-zero. That is safe if no coefficient of a growing term can vanish."""

    def doubtful(part: sp.Expr) -> bool:
        constant = part.as_independent(large, as_Add=False)[0]
        return large in symbols_of(part) and 0 in signs_on(constant, known)

    exponents = [n.args[-1] for n in nodes(expr) if isinstance(n, sp.exp | sp.tanh) or n.is_Pow]
    return not any(doubtful(sp.factor_terms(part)) for part in exponents)
