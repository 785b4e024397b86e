"""Each numerical result, as text, tables and a figure."""

import re
from collections.abc import Mapping
from contextlib import suppress
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from derive.algebra.expr.traversal import substitute
from derive.emit.arrange import call, name, relation
from derive.emit.document.blocks import Figure, Styled, Table, Text
from derive.emit.document.writer import Writer
from derive.emit.report.numbers import number, spectrum
from derive.emit.report.statements import joined, sentence
from derive.model.faults import ModelError, SolverError
from derive.model.syntax import Node
from derive.theory.setting import Setting
from derive.theory.thresholds import thresholds, varied_parameters

if TYPE_CHECKING:
    from derive.numeric.yields import ReferencePoint, YieldCurve

_COLUMNS = 4  # states, up to which each has a column of its own
_QUICK = 6  # states, up to which the equilibria are worth finding just to set a time scale
_ROWS = 40
_SETTLING, _USUAL_TIME = 6.0, 50.0


class Finding(NamedTuple):
    """For the summary: the phrase that names the values, and what holds with them."""

    values: Text
    clause: Text


def _begin(out: Writer, key: str, setting: Setting) -> Text:
    """Opens the part, and gives the phrase that names its values."""
    changed = out.system.declaration.scenarios[setting.scenario]
    values = [relation(name(label), "==", formula.tree) for label, formula in changed.values.items()]
    out.begin(lead=out.text(f"lead_{key}"))
    if setting.scenario == "default":
        return out.text("with_defaults")
    if values:
        out.say("scenario", values=values, name=Styled(setting.scenario, "code"))
    return out.text("with_scenario", name=Styled(setting.scenario, "code"))


def _figure(out: Writer, key: str, figure: Any, **gaps: Any) -> None:
    figure.suptitle("")
    figure.savefig(file := BytesIO(), format="pdf", bbox_inches="tight")
    out.add(Figure(key, out.text(f"caption_{key}", **gaps), file.getvalue()))


def _notes(out: Writer, notes: tuple[str, ...]) -> None:
    for note in notes:
        out.say("reason", reason=sentence(note))


def _state_header(out: Writer, state: Mapping[str, float]) -> list[Text]:
    return [(name(label),) for label in state] if len(state) <= _COLUMNS else [out.text("column_state")]


def _state_cells(state: Mapping[str, float]) -> list[Text]:
    if len(state) <= _COLUMNS:
        return [(number(value),) for value in state.values()]
    return [joined([(relation(name(label), "==", number(value)),) for label, value in state.items()])]


def _table(out: Writer, header: list[Text], rows: list[list[Text]]) -> None:
    if rows:
        out.add(Table(tuple(header), tuple(map(tuple, rows[:_ROWS]))))
    if len(rows) > _ROWS:
        out.begin("more_rows", count=len(rows) - _ROWS)


def equilibria(out: Writer, setting: Setting) -> Finding | None:
    from derive.emit.figures.phase import phase_portrait
    from derive.numeric.equilibria import equilibria

    if not out.system.is_autonomous:
        return None
    found = equilibria(setting)
    values = _begin(out, "equilibria", setting)
    stable = sum(point.stable is True for point in found.points)
    key = "found_isolated" if found.continua else "found_all" if found.complete else "found_some"
    which = ("stable_none", "stable_count") if len(found.points) > 1 else ("stable_not_only", "stable_only")
    verdict = out.text(which[stable > 0], count=stable) if found.points else ()
    finding = out.text(key, count=len(found.points), stable=verdict)
    out.say("finding", values=values, clause=finding)
    if found.continua:
        out.say("continua", sets=[Styled(str(one), "code") for one in found.continua[:_ROWS]])
    _notes(out, found.notes)
    rows = [[*_state_cells(p.state), joined([(z,) for z in spectrum(p.eigenvalues)]), (p.kind,)] for p in found.points]
    header = _state_header(out, dict.fromkeys(found.states, 0.0))
    _table(out, [*header, out.text("column_eigenvalues"), out.text("column_type")], rows)
    if len(found.states) <= 2 or len(found.points) > 1 or (found.points and not found.continua):
        _figure(out, "phase", phase_portrait(setting, found))
    return Finding(values, finding) if finding else None


def trajectory(out: Writer, setting: Setting) -> Finding | None:
    from derive.emit.figures.trajectory import trajectory_figure
    from derive.numeric.trajectory import simulate

    setting.start()
    found = simulate(setting, sp.Rational(f"{_duration(setting):.1g}"))
    values = _begin(out, "trajectory", setting)
    end = [relation(name(label), "~", number(float(path[-1]), 6)) for label, path in found.states.items()]
    out.say(
        "finding",
        values=values,
        clause=out.text("reaches", time=relation(out.tree(out.system.time), "==", number(found.reached)), state=end),
    )
    _notes(out, (*([found.stop[1]] if found.stop else []), *found.notes))
    _figure(out, "trajectory", trajectory_figure(found))
    return None


def _duration(setting: Setting) -> float:
    """Long enough to settle at a stable equilibrium, or for a few turns round an unstable one."""
    from derive.numeric.equilibria import equilibria

    try:
        points = equilibria(setting).points if len(setting.system.states) <= _QUICK else ()
    except (ModelError, SolverError):
        return _USUAL_TIME
    spectra = [point.eigenvalues for point in points if point.stable and point.eigenvalues]
    periods = [6.3 / abs(z) for point in points for z in point.eigenvalues if z.imag]
    if spectra:
        settling = _SETTLING / min(abs(z.real) for own in spectra for z in own)
        return min([1.5 * settling, *(30 * period for period in periods)])
    rates = [abs(z) for point in points for z in point.eigenvalues if z]
    return 15 * max(periods) if periods else 3 * _SETTLING / min(rates) if rates else _USUAL_TIME


def bifurcation(out: Writer, setting: Setting) -> Finding | None:
    from derive.emit.figures.bifurcation import bifurcation_figure
    from derive.numeric.continuation import bifurcate

    system = out.system
    setting.numbers(*system.rates, variables=varied_parameters(system)[:1])
    used = list(system.in_rates)
    diagrams = []
    for parameter in (varied_parameters(system)[:1] or used[:4]) if system.is_autonomous else ():
        diagrams.append(bifurcate(setting, parameter, *_range(setting, parameter)))
        if diagrams[-1].points:
            break
    found = next((one for one in diagrams if one.points), diagrams[0] if diagrams else None)
    if found is None or not found.branches:
        return None
    values, p = _begin(out, "bifurcation", setting), name(found.parameter)
    span = Node("and", "", (relation(number(found.low), "<=", p), relation(p, "<=", number(found.high))))
    points = [out.text(f"special_{one.kind}", value=relation(p, "~", number(one.value))) for one in found.points[:6]]
    points = list(dict.fromkeys(points))
    points += [out.text("special_more", count=more) for more in [len(found.points) - 6] if more > 0]
    finding = out.text("special_points", points=points, span=span) if points else ()
    out.say("finding", values=values, clause=finding or out.text("no_special_points", span=span))
    _notes(out, found.notes)
    header = [out.text("column_point"), (p,), *_state_header(out, dict.fromkeys(map(str, system.states), 0.0))]
    rows = [[out.text(f"kind_{one.kind}"), (number(one.value),), *_state_cells(one.state)] for one in found.points]
    if any(one.kind == "hopf" for one in found.points):
        header += [(call("frequency"),), (call("lyapunov"),)]
        for row, one in zip(rows, found.points, strict=True):
            row += [() if value is None else (number(value, 4),) for value in (one.frequency, one.lyapunov)]
            row[0] = (*row[0], f", {one.criticality}") if one.criticality else row[0]
    _table(out, header, rows)
    _figure(out, "bifurcation", bifurcation_figure(found), p=p)
    return Finding(values, finding) if finding else None


def _range(setting: Setting, parameter: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Round the parameter's own value, and wide enough for the thresholds that have a formula."""
    own = setting.values.get(parameter, sp.S.Zero)
    marks = []
    for one in thresholds(setting.system, parameter):
        with suppress(ArithmeticError):
            marks.append(substitute(one.value, setting.values))
    marks = [
        mark for mark in marks if mark.is_comparable and mark.is_finite and (mark > 0 or not parameter.is_positive)
    ]
    sizes = [float(mark) for mark in (own, *marks) if mark.is_comparable]
    high = sp.Rational(f"{(1.4 if marks else 3) * max(map(abs, sizes), default=0) or 1:.2g}")
    return (-high if min(sizes, default=0) < 0 and not parameter.is_positive else sp.S.Zero), high


def yields(out: Writer, setting: Setting) -> Finding | None:
    from derive.emit.figures.yields import yield_figure
    from derive.numeric.yields import yield_curve

    declared = out.system.declaration.harvest
    if declared is None:
        return None
    found = yield_curve(setting)
    values = _begin(out, "yields", setting)
    finding = _greatest_catch(out, found)
    out.say("finding", values=values, clause=finding or out.text("no_msy"))
    _notes(out, found.notes)
    stocks = [x.name for x in out.system.states if x.name != declared.effort]
    header = [out.text("column_point"), (name(declared.effort),), *_state_header(out, dict.fromkeys(stocks, 0.0))]
    quantities = ("catch", "rent")[: 1 + all(point.rent is not None for point in found.points)]
    rows = [
        [
            (*out.text(f"kind_{point.kind}"), *(out.text("kind_unstable") if point.stable is False else ())),
            (number(point.effort),),
            *_state_cells({x: point.state[x] for x in stocks}),
            *((number(getattr(point, key)),) for key in quantities),
        ]
        for point in found.points
    ]
    _table(out, [*header, *(out.text(f"column_{key}") for key in quantities)], rows)
    _figure(out, "yields", yield_figure(found))
    return Finding(values, finding) if finding else None


def _greatest_catch(out: Writer, curve: "YieldCurve") -> Text:
    """It is called the maximum sustainable yield only if no stable equilibrium in the figure gives more."""

    def gaps(point: "ReferencePoint") -> dict[str, Any]:
        return {"catch": number(point.catch), "effort": relation(name(curve.effort), "~", number(point.effort))}

    maxima = sorted((point for point in curve.points if point.kind == "msy"), key=lambda point: -point.catch)
    if not maxima:
        return ()
    best, held = maxima[0], next((point for point in maxima if point.stable), None)
    if any(branch.stable and branch.catch.max() > 1.001 * best.catch for branch in curve.branches):
        return out.text("msy_local", **gaps(best))
    if best.stable is not False:
        return out.text("msy", **gaps(best))
    unstable = out.text("msy_unstable", **gaps(best))
    return out.text("msy_stable", unstable=unstable, **gaps(held)) if held else unstable


def optimum(out: Writer, setting: Setting) -> Finding | None:
    from derive.emit.figures.optimal import optimal_figure
    from derive.numeric.optimal import optimize

    if out.system.declaration.control is None:
        return None
    found = optimize(setting)
    values = _begin(out, "optimum", setting)
    objective = relation(call("objective"), "~", number(found.objective, 8))
    finding = out.text("optimum" if found.is_global else "extremal", objective=objective)
    out.say("finding", values=values, clause=out.text("path", objective=objective))
    _notes(out, tuple(re.sub(r"\bH\b", "the Hamiltonian", note) for note in found.notes))
    out.say("residual", size=number(max(found.residuals.values()), 1))
    controls = [control.name for control in out.system.controls]
    rows = [
        [(number(arc.start),), (number(arc.end),), *(out.text(f"mode_{arc.modes[u]}") for u in controls)]
        for arc in found.arcs
    ]
    _table(out, [out.text("column_from"), out.text("column_to"), *((name(u),) for u in controls)], rows)
    _figure(out, "optimum", optimal_figure(found))
    return Finding(values, finding) if finding else None
