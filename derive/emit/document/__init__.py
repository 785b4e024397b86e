"""The derivations of a model as an outline, which the terminal, notebooks and LaTeX all print."""

from collections.abc import Callable, Sequence

from derive.algebra.expr.errors import Undefined, Unsupported
from derive.emit.document import control, epidemic, equilibria, harvest, model, parameters, stability
from derive.emit.document.blocks import Section
from derive.emit.document.writer import Writer

_PARTS: dict[str, Callable[[Writer], None]] = {
    "conservation": model.conservation,
    "jacobian": stability.jacobian,
    "equilibria": equilibria.equilibria,
    "bifurcations": parameters.bifurcations,
    "sensitivities": parameters.sensitivities,
    "epidemic": epidemic.epidemic,
    "harvest": harvest.harvest,
    "principle": control.principle,
    "singular": control.singular,
    "optimal_equilibrium": control.optimal_equilibrium,
}


def derived(out: Writer) -> list[Section]:
    """Every section that follows from the model in symbols."""
    sections: list[Section] = []
    for key, write in _PARTS.items():
        try:
            write(out)
        except (Undefined, Unsupported) as error:
            out.begin("stopped", reason=str(error))
        sections += out.section(key)
    return sections


def with_model(out: Writer, sections: Sequence[Section]) -> list[Section]:
    model.model(out, sections)
    return [*out.section("model"), *sections]
