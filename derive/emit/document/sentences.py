"""The words of a document. They come from a template, and the formulas fill their gaps."""

import re
import tomllib
from collections.abc import Mapping

from derive.emit.render import Folder, render
from derive.model.faults import refuse, suggestion

_FILE = "sentences.toml"
GAP = re.compile(r"\{(\w+)\}")
NUMBER = re.compile(r"\[([^\[\]|]*)\|([^\[\]|]*)\]")  # [singular|plural]


def sentences(templates: Folder) -> Mapping[str, str]:
    """The built-in sentences, and over them those of a file of the same name in `templates`."""
    built_in: dict[str, str] = tomllib.loads(render(f"latex/{_FILE}"))
    if templates is None:
        return built_in
    try:
        own = tomllib.loads(render(f"latex/{_FILE}", templates))
    except tomllib.TOMLDecodeError as error:
        raise refuse(f"{_FILE} in {templates}: {error}", 'write each line as key = "sentence"') from None
    for key, text in own.items():
        if key not in built_in or not isinstance(text, str):
            fix = suggestion(key, built_in.keys() - {key}, 'write key = "sentence", with a key of the built-in file')
            raise refuse(f"{_FILE} in {templates}: {key} is not a sentence of the report", fix)
        if unknown := sorted({*GAP.findall(text)} - {*GAP.findall(built_in[key])}):
            raise refuse(f"{_FILE} in {templates}: {key} has no gap {{{unknown[0]}}}", f"it reads: {built_in[key]}")
    return built_in | own
