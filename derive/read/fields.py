"""Typed access to TOML data that collects faults, so that a file's errors all come at once."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from derive.model import limits
from derive.model.faults import Fault, ModelError, suggestion
from derive.model.names import NAME
from derive.model.syntax import Formula, Node, Origin
from derive.model.vocabulary import KEYWORDS
from derive.read.characters import canonical_name
from derive.read.formula import read_formula
from derive.read.source import Digits, KeyPath, Source
from derive.read.tokens import Scope

_INFINITE = {"inf": "oo", "+inf": "oo", "-inf": "-oo"}


@dataclass(frozen=True)
class Field:
    """A value at a key. After a fault each method returns a harmless stand-in, and reading goes on."""

    source: Source
    path: KeyPath
    value: Any
    faults: list[Fault] = field(default_factory=list)

    @property
    def origin(self) -> Origin:
        return self.source.origin(self.path)

    @property
    def present(self) -> bool:
        return self.value is not None

    def fault(self, message: str, fix: str = "") -> None:
        self.faults.append(Fault(message, fix, self.origin))

    def __getitem__(self, key: str) -> "Field":
        return replace(self, path=(*self.path, key), value=self.value.get(key) if self.is_table else None)

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    def entries(self) -> Iterator[tuple[str, "Field"]]:
        if self.present and not self.is_table:
            self.fault("this must be a table", "write name = value entries, under a [header] or in { }")
        return ((key, self[key]) for key in (self.value if self.is_table else ()))

    def named_entries(self) -> Iterator[tuple[str, "Field"]]:
        return ((name, entry) for key, entry in self.entries() if (name := replace(entry, value=key).name()))

    def allow(self, keys: Collection[str], elsewhere: Collection[str] = ()) -> None:
        for key, entry in self.entries():
            if key in elsewhere and key not in keys:
                entry.fault(f"{key} does not belong in this section", "move it above the first [section]")
            elif key not in keys:
                entry.fault(f"the key {key} is not known", suggestion(key, keys) or f"use one of {', '.join(keys)}")

    def items(self) -> list["Field"]:
        """The members of a list; a lone value is a list of one."""
        if not isinstance(self.value, list | tuple):
            return [self] if self.present else []
        return [replace(self, path=(*self.path, at), value=value) for at, value in enumerate(self.value)]

    def text(self, default: str = "") -> str:
        if self.present and not isinstance(self.value, str):
            self.fault("this must be text", "put it in quotes")
        return str(self.value) if isinstance(self.value, str) else default

    def choice(self, options: Collection[str], what: str) -> str | None:
        if not self.present:
            return None
        word = self.text()
        word = word if word in options else canonical_name(word)
        if word not in options and isinstance(self.value, str):
            self.fault(f"{self.value} is not {what}", suggestion(word, options) or f"use one of {', '.join(options)}")
        return word if word in options else None

    def name(self) -> str:
        name = canonical_name(self.text())
        if NAME.fullmatch(name) and name not in KEYWORDS and len(name) <= limits.NAME_CHARACTERS:
            return name
        if isinstance(self.value, str):
            fix = f"use up to {limits.NAME_CHARACTERS} Latin or Greek letters, digits and _, starting with a letter"
            self.fault(f"{self.value[:80]!r} cannot be a name", fix)
        return ""

    def names(self) -> tuple[str, ...]:
        return tuple(name for item in self.items() if (name := item.name()))

    def formula(self, scope: Scope, default: str | None = None, logical: bool = False) -> Formula:
        value = self.value if self.present else default
        try:
            if isinstance(value, str | int | float) and not isinstance(value, bool):
                text = _INFINITE.get(str(value), str(value)) if isinstance(value, Digits | float) else str(value)
                return read_formula(text, scope, self.origin, logical)
            self.fault("this must be a number, or a formula in quotes" if self.present else "this key is missing", "")
        except ModelError as error:
            self.faults.extend(error.faults)
        except ValueError:
            self.fault("this number is too long", "rescale the model")
        return Formula("0", Node("number", "0"), self.origin)

    def optional_formula(self, scope: Scope) -> Formula | None:
        return self.formula(scope) if self.present else None

    def relations(self, scope: Scope) -> tuple[Formula, ...]:
        return tuple(item.formula(scope, logical=True) for item in self.items())

    def formulas(self, scope: Scope, keys: Collection[str], what: str) -> dict[str, Formula]:
        """A table of formulas whose keys must be among `keys`."""
        chosen = ((replace(entry, value=key).choice(keys, what), entry) for key, entry in self.entries())
        return {name: entry.formula(scope) for name, entry in chosen if name}
