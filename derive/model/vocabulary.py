"""The built-in functions, words and places of the claim language, and what each one needs."""

from dataclasses import dataclass

from derive.model.elementary import SPELLINGS


@dataclass(frozen=True)
class Signature:
    """`arguments` are kinds, and those after the first `required` may be left out.

    A kind is formula, relation, integer, variable, state, control, parameter or scenario.
    """

    usage: str
    arguments: tuple[str, ...] = ()
    required: int | None = None
    section: str = ""
    needs_scenario: bool = False
    variadic: bool = False


FUNCTIONS = {
    **{
        name: Signature(f"{name}(a, b)", ("formula", "formula"), variadic=True)
        if function.is_variadic
        else Signature(f"{name}(x)", ("formula",))
        for name, function in SPELLINGS.items()
    },
    "iff": Signature("iff(a < b, c > 0)", ("relation", "relation")),
}

# These need nothing but the rates, so the model itself may be written with them.
CALCULUS = {
    "dot": Signature("dot(e) or dot(e, n)", ("formula", "integer"), required=1),
    "diff": Signature("diff(e, v) or diff(e, v, n)", ("formula", "variable", "integer"), required=2),
    "limit": Signature("limit(e, v, a)", ("formula", "variable", "formula")),
    "subs": Signature("subs(e, v, a)", ("formula", "variable", "formula")),
    "coeff": Signature("coeff(e, v, k)", ("formula", "variable", "integer")),
}

WORDS = {
    **CALCULUS,
    "star": Signature("star(x)", ("formula",)),
    "sensitivity": Signature("sensitivity(e, p)", ("formula", "parameter")),
    "jacobian": Signature("jacobian(x, y)", ("state", "state")),
    "trace": Signature("trace()"),
    "det": Signature("det()"),
    "charpoly": Signature("charpoly(k)", ("integer",)),
    "hurwitz": Signature("hurwitz(k)", ("integer",)),
    "stable": Signature("stable()"),
    "eigenvalue": Signature("eigenvalue(k)", ("integer",), needs_scenario=True),
    "re": Signature("re(e)", ("formula",)),
    "im": Signature("im(e)", ("formula",)),
    "frequency": Signature("frequency()"),
    "crossing": Signature("crossing()"),
    "lyapunov": Signature("lyapunov()"),
    "R0": Signature("R0()", section="epidemic"),
    "hamiltonian": Signature("hamiltonian()", section="control"),
    "costate": Signature("costate(x)", ("state",), section="control"),
    "switching": Signature("switching(u)", ("control",), section="control"),
    "order": Signature("order(u)", ("control",), section="control"),
    "objective": Signature("objective() or objective(scenario)", ("scenario",), 0, "control", needs_scenario=True),
    "path": Signature("path(e, time)", ("formula", "formula"), section="control", needs_scenario=True),
    "switch_time": Signature("switch_time(k)", ("integer",), section="control", needs_scenario=True),
    "final_time": Signature("final_time()", section="control", needs_scenario=True),
    "trajectory": Signature("trajectory(e, time)", ("formula", "formula"), needs_scenario=True),
}

BUILT_IN = {**FUNCTIONS, **WORDS}
KEYWORDS = ("and", "or", "not")
CONSTANTS = ("pi", "oo", "t")

PLACES = {
    "equilibrium": Signature("equilibrium"),
    **{kind: Signature(f"{kind}(p)", ("parameter",)) for kind in ("hopf", "fold", "branch")},
    **{kind: Signature(kind, section="harvest") for kind in ("msy", "mey", "bionomic")},
    **{kind: Signature(kind, section="control") for kind in ("interior-control", "singular", "optimal-equilibrium")},
}

VERDICTS = ("proved", "agrees", "refuted", "undecided")
