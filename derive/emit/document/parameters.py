"""What happens to the equilibria when a parameter varies: bifurcations and sensitivities."""

import sympy as sp

from derive.algebra.exact.region import Region
from derive.algebra.exact.simplify import tidy
from derive.algebra.expr.logic import Relation
from derive.algebra.expr.traversal import differentiate, resolve, size, symbols_of
from derive.algebra.prove.signs import signs_on
from derive.emit.arrange import ZERO, call, relation
from derive.emit.document.blocks import Styled
from derive.emit.document.solutions import conditions
from derive.emit.document.stability import DET, TRACE, WRITTEN_OUT, coefficients, determinant_word, has_interior
from derive.emit.document.writer import Row, Writer
from derive.model.syntax import Node
from derive.theory.conservation import level_set
from derive.theory.faces import Equilibrium, faces
from derive.theory.thresholds import Threshold, hopf_conditions, thresholds, varied_parameters

_SENSITIVE_STATES, _SENSITIVE_SIZE = 4, 120
_SMALL, _PARAMETERS = 3, 3


def bifurcations(out: Writer) -> None:
    system, level = out.system, level_set(out.system)
    if not (system.is_autonomous and system.parameters and level.states and faces(system).equilibria):
        return
    _criteria(out, len(level.states))
    _thresholds(out)


def _criteria(out: Writer, n: int) -> None:
    omega, p = out.symbol("frequency"), out.symbol(("mu", "theta", "epsilon", "eta"))
    push = call("diff", out.tree(out.symbol(("f", "g", "Phi"))), out.tree(p))
    singular = relation(DET if n > 1 else out.tree(out.symbol("jacobian")), "==", ZERO)
    if n == 1:
        out.begin("fold_one", p=p, singular=singular, push=push)
        return
    out.begin("fold", p=p, singular=singular, push=push, matrix=out.symbol("jacobian"))
    if n == 2:
        out.begin(
            "hopf_two",
            trace=relation(TRACE, "==", ZERO),
            frequency=relation(out.tree(omega**2), "==", relation(determinant_word(out), ">", ZERO)),
        )
        out.say("crossing_two", speed=call("sensitivity", TRACE, out.tree(p)), p=p)
    elif n <= WRITTEN_OUT:
        minor, square = hopf_conditions([sp.S.One, *coefficients(out, n)])
        out.begin("hopf", omega=omega)
        positive = relation(out.tree(omega**2), "==", relation(out.tree(square), ">", ZERO))
        out.show([out.equation(minor, sp.S.Zero), Row(positive)])
        out.say("crossing", p=p)
        out.show([Row(relation(call("sensitivity", out.tree(minor), out.tree(p)), "!=", ZERO))])
    else:
        out.begin("hopf_many", minor=out.symbol("hurwitz", n - 1), last=out.symbol("charpoly", n), p=p)


def _thresholds(out: Writer) -> None:
    """In the parameters that the model marks out, or else in the first few of a small model."""
    system, seen = out.system, set[tuple[str, tuple[sp.Symbol, ...]]]()
    marked = varied_parameters(system)
    used = list(system.in_rates)
    for parameter in marked or (used[:_PARAMETERS] if len(system.states) <= _SMALL else ()):
        fresh = [one for one in thresholds(system, parameter) if marked or (one.kind, one.zero) not in seen]
        seen |= {(one.kind, one.zero) for one in fresh}
        for one in fresh:
            _threshold(out, one)


def _threshold(out: Writer, one: Threshold) -> None:
    out.begin(lead=out.text(f"lead_{one.kind}", p=one.parameter))
    out.state("threshold", [out.value(left, value) for left, value in ((one.parameter, one.value), *one.state.items())])
    if one.conditions:
        conditions(out, "provided", one.conditions, brief=True)
    omega = out.symbol("frequency")
    growth = call("sensitivity", call("re", out.tree(out.symbol("eigenvalue"))), out.tree(one.parameter))
    for key, left, value in (
        ("threshold_frequency", out.tree(omega**2), one.squared_frequency),
        ("threshold_crossing", growth, one.crossing),
        ("threshold_lyapunov", call("lyapunov"), one.lyapunov),
    ):
        if value is not None:
            out.state(key, [out.value(left, value)])


def sensitivities(out: Writer) -> None:
    system, level = out.system, level_set(out.system)
    parameters = list(system.in_rates)
    if not (parameters and level.states and has_interior(system)):
        return
    p, f = out.tree(out.symbol(("mu", "theta", "epsilon", "eta"))), out.tree(out.symbol(("f", "g", "Phi")))
    states = (
        Node("tuple", "", tuple(map(out.tree, level.states))) if len(level.states) > 1 else out.tree(level.states[0])
    )
    left = Node("product", "", (out.tree(out.symbol("jacobian")), call("sensitivity", states, p)))
    out.begin("sensitivity", p=p, f=f, matrix=out.symbol("jacobian"))
    out.show([out.equation(left, Node("neg", "", (call("diff", f, p),)))])
    interior = [one for one in faces(system).equilibria if not one.zero]
    if len(interior) == 1 and not interior[0].solution.roots and len(system.states) <= _SENSITIVE_STATES:
        _signs(out, interior[0], parameters)
    example = f"sensitivity({level.states[0]}, {parameters[0]})"
    out.say("sensitivity_command", word=Styled(example, "code"), place=Styled("equilibrium", "code"))


def _signs(out: Writer, one: Equilibrium, parameters: list[sp.Symbol]) -> None:
    values = resolve(one.solution.values)
    known = out.system.assumed.where(*one.solution.conditions)
    known = Region(
        conditions=tuple(
            c for c in known.conditions if isinstance(c, Relation) and symbols_of(c.gap).isdisjoint(values)
        )
    )
    first = True
    for state in out.system.states:
        if size(values[state]) <= _SENSITIVE_SIZE:
            signs = {
                p: signs_on(tidy(differentiate(values[state], p)), known)
                for p in parameters
                if p in symbols_of(values[state])
            }
            up, down = ([p for p, own in signs.items() if own == {side}] for side in (1, -1))
            if up or down:
                if first:
                    out.say("sensitivity_signs")
                first = False
                out.say("rises_falls" if up and down else "rises" if up else "falls", state=state, up=up, down=down)
