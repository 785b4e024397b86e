"""derive new: a commented starter file."""

from argparse import Namespace
from pathlib import Path
from shlex import quote

from derive.model.faults import refuse


def run(options: Namespace) -> int:
    path = Path(options.name if options.name.endswith(".toml") else f"{options.name}.toml")
    if not Path(options.name).name.removesuffix(".toml").strip(". "):
        raise refuse("the model needs a name", "write, say, derive new fishery")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(Path(__file__).with_name("starter.toml").read_text(encoding="utf-8"))
    except FileExistsError:
        raise refuse(f"{path} exists already", "choose another name, or remove that file") from None
    print(f"wrote {path}; next, try: derive verify {quote(str(path))}")
    return 0
