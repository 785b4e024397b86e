"""Filling a template. Printers own the formulas; a template owns only the shape of a file."""

import traceback
from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derive.model.faults import Fault, ModelError, refuse
from derive.model.syntax import Origin

if TYPE_CHECKING:
    from jinja2 import Environment

Folder = str | PathLike[str] | None

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the templates inside the package; a checkout keeps them beside it.
_BUILT_IN = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
# Braces, % and # all mean something to TeX.
_LATEX_DELIMITERS: dict[str, Any] = {
    "block_start_string": "<%",
    "block_end_string": "%>",
    "variable_start_string": "<<",
    "variable_end_string": ">>",
    "comment_start_string": "<#",
    "comment_end_string": "#>",
}


def render(name: str, templates: Folder = None, /, **context: object) -> str:
    """The template `name`, such as "python/module.py.j2", filled in. An undefined variable is an error.

    A file of the same name in the folder `templates`, with or without the language's subfolder, comes first.
    Templates include each other by bare name, and reach the one that they override as "builtin/NAME".
    """
    from jinja2 import TemplateError, TemplateSyntaxError

    if templates is not None and not Path(templates).is_dir():
        raise refuse(f"there is no folder {templates}", f"name a folder laid out like {_BUILT_IN}")
    language, _, file = name.partition("/")
    folders = () if templates is None else (Path(templates).resolve() / language, Path(templates).resolve())
    fix = f"compare it with the built-in templates in {_BUILT_IN / language}"
    try:
        return _environment(language, folders).get_template(file).render(context)
    except TemplateSyntaxError as error:
        raise ModelError(Fault(str(error.message), fix, Origin(error.filename or name, line=error.lineno))) from None
    except ModelError:
        raise
    except Exception as error:
        if not folders and not isinstance(error, TemplateError):
            raise
        origin = _last_line_run(error, (*folders, _BUILT_IN)) or Origin(name)
        raise ModelError(Fault(f"{type(error).__name__}: {error}", fix, origin)) from None


@cache
def _environment(language: str, folders: tuple[Path, ...]) -> "Environment":
    from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PrefixLoader, StrictUndefined

    built_in = FileSystemLoader(_BUILT_IN / language)
    return Environment(
        loader=ChoiceLoader([FileSystemLoader(folders, "utf-8-sig"), built_in, PrefixLoader({"builtin": built_in})]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **(_LATEX_DELIMITERS if language == "latex" else {}),
    )


def _last_line_run(error: Exception, folders: tuple[Path, ...]) -> Origin | None:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.name.startswith(("top-level template", "template", "block ")) and any(
            Path(frame.filename).is_relative_to(folder) for folder in folders
        ):
            return Origin(frame.filename, line=frame.lineno)
    return None
