"""The numerical results. Each part runs in a process of its own, so that a slow one costs only itself."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from derive.emit.document.blocks import Block
from derive.emit.document.writer import Writer
from derive.emit.report import parts
from derive.model.declaration import Declaration
from derive.model.faults import ModelError, SolverError
from derive.theory.setting import Setting
from derive.theory.system import System
from derive.verify.workers import Stopped, run_all

Part = Callable[[Writer, Setting], parts.Finding | None]
_PARTS: dict[str, Part] = {
    "equilibria": parts.equilibria,
    "trajectory": parts.trajectory,
    "bifurcation": parts.bifurcation,
    "yields": parts.yields,
    "optimum": parts.optimum,
}


def numerical(out: Writer, timeout: float) -> list[parts.Finding]:
    """Writes the section, and gives its findings for the summary."""
    model = replace(out.system.declaration, rejected=())
    results = run_all(_job, [(model, dict(out.sentences), key) for key in _PARTS], timeout, lambda: None)
    findings = []
    for key, result in zip(_PARTS, results, strict=True):
        if isinstance(result, Stopped):
            out.begin("part_timed_out" if result.timed_out else "part_died", lead=out.text(f"lead_{key}"))
            continue
        for block in result[0]:
            out.add(block)
        findings += [result[1]] if result[1] else []
    return findings


def _job(
    model: Declaration, sentences: Mapping[str, str], key: str
) -> Iterator[tuple[tuple[Block, ...], parts.Finding | None]]:
    """In the first scenario that has the values which the part needs. If there is none, it is left out."""
    out, finding = Writer(System(model), sentences), None
    for scenario in _scenarios(model, key):
        try:
            finding = _PARTS[key](out, Setting(out.system, scenario))
        except ModelError:
            out.section("numerical")
            continue
        except (SolverError, ArithmeticError) as error:
            out.begin("part_failed", lead=out.text(f"lead_{key}"), reason=str(error).rstrip("."))
        except Exception as error:  # a fault of ours must not cost the rest of the report
            out.begin("part_broke", lead=out.text(f"lead_{key}"), reason=repr(error))
        break
    yield tuple(block for section in out.section("numerical") for block in section.blocks), finding


def _scenarios(model: Declaration, key: str) -> list[str]:
    """The default comes first, unless the claims look for bifurcations in another."""
    claims = (found for claim in model.claims for found in [claim.corrected or claim] if key == "bifurcation")
    sought = [c.scenario for c in claims if c.scenario and any(place.argument for place in c.at)]
    return list(dict.fromkeys([*sought, "default", *model.scenarios]))
