"""The module as a whole: its formulas first, and then only those helpers that they call."""

import ast
import re

from derive.emit.files import MARK
from derive.emit.python import layout
from derive.emit.python.control import Control
from derive.emit.python.dynamics import Dynamics, epidemic
from derive.emit.python.harvest import Harvest
from derive.emit.python.names import MATH_HELPERS, Names
from derive.emit.python.parameters import Values
from derive.emit.python.steps import documented
from derive.emit.render import Folder, render
from derive.model.faults import refuse
from derive.theory.epidemic import next_generation
from derive.theory.pontryagin import pontryagin
from derive.theory.system import System


def module(system: System, templates: Folder = None) -> str:
    """The source of the module. It depends on the model and the templates alone."""
    model = system.declaration
    problem = pontryagin(system) if model.control else None
    names = Names(system, problem.costates if problem else ())
    context = {
        "model": model,
        "layout": layout,
        "is_autonomous": system.is_autonomous,
        "values": (values := Values(names)),
        "dynamics": Dynamics(names),
        "epidemic": epidemic(names, next_generation(system)) if model.epidemic and system.is_autonomous else {},
        "harvest": Harvest(names) if model.harvest else None,
        "control": Control(names, problem) if problem else None,
    }
    formulas = render("python/formulas.py.j2", templates, **context)
    tree = _parsed(formulas)
    called = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    called |= {word for body in values.formulas.values() for word in re.findall(r"(?<!\.)\b(\w+)\(", body.code)}
    called |= {"fabs", "copysign"} if "real_power" in called else set()
    meanings = sorted(names.abbreviations.items(), key=lambda item: list(system.meanings).index(item[1][0]))
    text = render(
        "python/module.py.j2",
        templates,
        **context,
        mark=MARK,
        formulas=formulas,
        called=called,
        elementary=[name for name in MATH_HELPERS if name in called],
        public=[node.name for node in tree.body if isinstance(node, ast.FunctionDef) and node.name[0] != "_"],
        abbreviations="\n".join(documented(names, ((own[0], expr) for expr, own in meanings if own[1] in called), 4)),
    )
    if templates is not None:
        _parsed(text)
    return _spaced(text)


def _parsed(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError as error:
        raise refuse(f"the templates give no valid Python: {error.msg}, at {error.text!r}", "correct them") from None


def _spaced(text: str) -> str:
    """Two blank lines round each definition, wherever a template left some; and a pardon for an unbreakable line."""
    text = re.sub(r"\n{2,}(?=@|def |class |_[A-Z]+ = )|\n{4,}", "\n\n\n", text).strip("\n")
    lines = (line + "  # noqa: E501" * (len(line) > layout.WIDTH and " " in line.strip()) for line in text.split("\n"))
    return "\n".join(lines) + "\n"
