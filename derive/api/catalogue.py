"""Finding a model by its path or by its bundled name."""

from os import PathLike
from pathlib import Path

from derive.model.faults import refuse, suggestion

_PAPERS = Path(__file__).resolve().parent.parent / "papers"


def bundled() -> list[str]:
    """The names of the models that come with derive."""
    return sorted(path.stem for path in _PAPERS.glob("*.toml"))


def bundled_path(name: str) -> Path:
    return _PAPERS / f"{name}.toml"


def locate(model: str | PathLike[str]) -> Path:
    """A file of that name comes before a bundled model."""
    if not isinstance(model, str | PathLike):
        raise refuse(f"{model!r} is not a path or a name", "give a model file, or one of derive.bundled()")
    path = Path(model)
    if path.is_file():
        return path
    if str(model) in bundled():
        return bundled_path(str(model))
    if path.is_dir():
        raise refuse(f"{model} is a folder", f"name the files in it, as in {path / '*.toml'}")
    if path.exists():
        return path
    near = [*bundled(), *map(str, path.parent.glob("*.toml"))]
    raise refuse(f"there is no file or bundled model {model}", suggestion(str(model), near, "see derive list"))
