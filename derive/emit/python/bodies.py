"""The inside of one function of a module. Its name and its prose are the template's."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import sympy as sp

from derive.algebra.expr.matrices import Rows
from derive.algebra.expr.traversal import symbols_of
from derive.emit.python.layout import WIDTH, broken, listing
from derive.emit.python.names import Names
from derive.emit.python.steps import Steps, documented

Labelled = Sequence[tuple[str, sp.Expr]]

CONSTANT = ("p",)
OF_STATE = ("t", "y", "p")
OF_COSTATE = ("t", "y", "costate", "p")
OF_CONTROL = ("t", "y", "costate", "u", "p")


@dataclass(frozen=True)
class Body:
    """`formulas` go into the docstring. If `is_plain`, the code gives Python floats for Python floats."""

    arguments: tuple[str, ...]
    shape: tuple[int, ...]
    formulas: str
    code: str
    is_plain: bool = False


@dataclass(frozen=True)
class Local:
    """A function of one control, inside another. `symbol` stands for it, and it reads `captured` from outside."""

    symbol: sp.Symbol
    captured: frozenset[sp.Symbol]
    lines: list[str]


def scalar(names: Names, arguments: tuple[str, ...], label: str, expr: sp.Expr) -> Body:
    return _body(names, arguments, [(label, expr)], ())


def vector(names: Names, arguments: tuple[str, ...], entries: Labelled, inner: Sequence[Local] = ()) -> Body:
    return _body(names, arguments, entries, (len(entries),), inner)


def matrix(
    names: Names,
    arguments: tuple[str, ...],
    label: str,
    rows: Rows,
    down: Sequence[object],
    across: Sequence[object],
    is_hot: bool = False,
) -> Body:
    """One that `is_hot` is called so often that speed counts for more than looks."""
    pairs = ((i, j, entry) for i, row in zip(down, rows, strict=True) for j, entry in zip(across, row, strict=True))
    entries = [(f"{label}[{i}, {j}]", entry) for i, j, entry in pairs]
    return _body(names, arguments, entries, (len(down), len(across)), row_names=down, is_hot=is_hot)


def _body(
    names: Names,
    arguments: tuple[str, ...],
    entries: Labelled,
    shape: tuple[int, ...],
    inner: Sequence[Local] = (),
    row_names: Sequence[object] = (),
    is_hot: bool = False,
) -> Body:
    free = names.system.controls if {"costate", "u"} & {*arguments} else ()
    steps, exprs = Steps(names, free, {f.symbol: f.symbol.name for f in inner}), [expr for _, expr in entries]
    lines = [line for own in inner for line in ("", *own.lines)] + [""] * bool(inner)
    if is_hot:
        steps.share_factors(exprs)
    lines += (
        [*steps.prepare(exprs), *_returned([*map(steps.text, exprs)], row_names)] if shape else steps.returned(*exprs)
    )
    vectors = {"y": names.system.states, "costate": names.costates, "u": free}
    used = frozenset().union(*map(symbols_of, exprs), *(own.captured for own in inner))
    heading = [line for name in arguments for line in unpacked(names, name, vectors.get(name, ()), used)]
    shown = [(label, expr) for label, expr in entries if label and (expr != 0 or not row_names)]
    formulas = "" if inner else "\n".join(documented(names, shown))
    return Body(arguments, shape, formulas, "\n".join([*heading, *lines]).strip("\n"), steps.printer.is_plain)


def unpacked(names: Names, argument: str, symbols: Sequence[sp.Symbol], used: frozenset[sp.Symbol]) -> list[str]:
    if used.isdisjoint(symbols):
        return []
    targets = [names.variables[symbol] if symbol in used else "_" for symbol in symbols]
    line = f"    {', '.join(targets)} = {argument}"
    return [line if len(targets) > 1 and len(line) <= WIDTH else listing("(", targets, f") = {argument}", 4)]


def _returned(texts: list[str], row_names: Sequence[object]) -> list[str]:
    if (
        len(line := f"    return [{', '.join(texts)}]") <= (WIDTH if len(texts) == 1 else WIDTH // 2)
        and len(row_names) < 2
    ):
        return [line]
    lines, width = ["    return ["], len(texts) // max(len(row_names), 1)
    for at, name in enumerate(row_names or [None]):
        lines += [f"        # row {name}"] * (name is not None)
        lines += [part for item in _items(texts[at * width : (at + 1) * width]) for part in broken(item + ",", 8, 4)]
    return [*lines, "    ]"]


def _items(texts: Iterable[str]) -> Iterator[str]:
    """One entry to a line, but for runs of zeros."""
    for text, same in groupby(texts):
        run = list(same)
        yield from run if text != "0" else [", ".join(run) if len(run) < 5 else f"*[0]*{len(run)}"]


def local(names: Names, purpose: str, control: sp.Symbol, expr: sp.Expr) -> Local:
    steps, symbol = Steps(names, names.system.controls), sp.Symbol(f"_{purpose}_{control}")
    head = f"    def {symbol}({names.variables[control]}: ArrayLike) -> ArrayLike:"
    return Local(symbol, symbols_of(expr) - {control}, [head, *steps.returned(expr, 8)])
