"""What each symbol of a model is called in print, and letters for the quantities that a derivation names."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count

from derive.emit.latex.metrics import TOKEN
from derive.model.declaration import Declaration
from derive.model.names import GREEK, GREEK_NAMES, GREEK_VARIANTS, latex_name
from derive.model.syntax import Node

_SIGNS = {*GREEK_NAMES, *GREEK_VARIANTS, "ell", "infty", "ast", "star", "prime", "dagger", "circ", "max", "min", ","}
_WRAPPERS = {"bar", "hat", "tilde", "dot", "ddot", "vec", "overline", "widehat", "widetilde", "boldsymbol"}
_WRAPPERS |= {"mathrm", "mathit", "mathbf", "mathsf", "mathcal", "mathbb"}
_NAMEABLE = ("costate", "charpoly", "hurwitz", "switching", "hamiltonian")  # an abbreviation for one is its name
_SPARE = {False: "chi xi nu kappa w v s n m", True: "Xi Omega Z X U Y G B L"}
_LONGEST = 80


def harmless(tex: str) -> str | None:
    """A declared `latex` name, rebuilt from letters, accents, fonts and scripts. None if it holds anything else."""
    tex = re.sub(r"\\(?:text|textrm|operatorname)(?![A-Za-z])", r"\\mathrm", tex)
    tex = re.sub(r"\{\s*\\rm\s+([A-Za-z0-9]+)\s*\}", r"{\\mathrm{\1}}", tex)
    tokens = ["\\" + GREEK[token] if token in GREEK else token for token in TOKEN.findall(tex)]
    if not 0 < len(tokens) <= _LONGEST:
        return None
    pending = ["}", *reversed(tokens)]
    try:
        found = _run(pending)
    except (ValueError, IndexError):
        return None
    # A name such as a+b would change the meaning of the formula round it.
    return None if pending or not re.search("[A-Za-z]", found) or re.search("[-+,*]", _outline(found)) else found


def _outline(tex: str) -> str:
    """Without its scripts and braces, and with one letter for each macro, word in a font, or part in brackets."""
    while (shorter := re.sub(r"[_^]\{[^{}]*\}|'", "", tex)) != tex or "{" in tex:
        tex = shorter if shorter != tex else re.sub(r"(\\[A-Za-z]+)?\{([^{}]*)\}", _inner, tex, count=1)
    return re.sub(r"\\[A-Za-z]+ ?|\([^()]*\)$|^\[.*\]$", "x", tex)


def _inner(group: re.Match[str]) -> str:
    is_word = (group[1] or " ")[1:] in _WRAPPERS and not re.search("[-+,*]", group[2])
    return " x" if is_word else f"{group[1] or ''} {group[2]}"


def is_one_letter(tex: str) -> bool:
    """Whether a power of this name needs no brackets."""
    return len(_outline(tex).replace(" ", "")) == 1


def _run(pending: list[str]) -> str:
    text, scripts = "", set[str]()
    while (token := pending.pop()) != "}":
        if token in ("_", "^", "'"):
            mark = "_" if token == "_" else "^"
            if not text or (mark in scripts and not text.endswith(token)):
                raise ValueError(token)
            scripts.add(mark)
            text += token if token == "'" else f"{token}{{{_atom(pending.pop(), pending)}}}"
        else:
            atom, scripts = _atom(token, pending), set()
            gap = " " if re.search(r"\\[A-Za-z]+$", text) else ""
            text += gap + (f"{{{atom}}}" if token == "{" else atom)
    return text


def _atom(token: str, pending: list[str]) -> str:
    if token == "{":
        return _run(pending)
    if token[1:] in _WRAPPERS:
        return f"{token}{{{_atom(pending.pop(), pending)}}}"
    if token[1:] in _SIGNS or re.fullmatch(r"[A-Za-z0-9*+\-,()\[\]]", token):
        return token
    raise ValueError(token)


class Notation:
    """No two names look alike, and no letter that the engine picks is one of the model's."""

    def __init__(self, declaration: Declaration) -> None:
        self.states = [state.name for state in declaration.states]
        self.controls = list(declaration.control.bounds) if declaration.control else []
        self.aliases = {
            item.formula.tree: item.name
            for item in reversed(declaration.definitions)
            if item.formula and item.formula.tree.kind == "call" and item.formula.tree.text in _NAMEABLE
        }
        self.declared = {*(item.name for item in declaration.quantities), *declaration.functions}
        self._tex = _spellings(declaration)
        self._taken = {_stem(text) for name in self.declared for text in (name, self._tex[name])} | {"t", "k"}
        priced = {name for word, name in self.aliases.items() if word.text == "costate"}
        stems = {_stem(text) for name in self.declared - priced for text in (name, self._tex[name])}
        self._letters: dict[tuple[str, ...], str] = {}
        self._costate = next((letter for letter in ("lambda", "psi") if letter not in stems), None)
        self._taken |= {self._costate} if self._costate else set()
        self.has_e = "e" in self._tex.values() or "e" in self.declared

    def name(self, name: str) -> str:
        return self._tex.get(name) or latex_name(re.sub(r"[^A-Za-z0-9_]", "", name) or "x")

    def costate(self, state: str) -> str:
        if alias := self.aliases.get(Node("call", "costate", (Node("name", state),))):
            return self.name(alias)
        own = self.name(state)
        return rf"\{self._costate}_{{{own}}}" if self._costate else rf"\operatorname{{costate}}({own})"

    def letter(self, *choices: str) -> str:
        """The first of these that is free. The same choices always give the same letter, and other choices another."""
        if choices not in self._letters:
            self._letters[choices] = next(letter for letter in _candidates(choices) if letter not in self._taken)
            self._taken.add(self._letters[choices])
        return self._letters[choices]

    def coin(self, name: str, tex: str) -> str:
        """A name of the engine's own, with its spelling."""
        self._tex[name] = tex
        return name

    def indexed(self, letter: str, *indices: int | str) -> str:
        """J12, or J_1_12 where the indices would run together."""
        texts = list(map(str, indices))
        if len(texts) == 1 and not texts[0].isdigit():
            return self.coin(f"{letter}_{texts[0]}", f"{latex_name(letter)}_{{{self.name(texts[0])}}}")
        if len(texts) < 2 or len(self.states) < 10:
            return letter + "".join(texts)
        return self.coin("_".join([letter, *texts]), f"{latex_name(letter)}_{{{','.join(texts)}}}")


def _candidates(choices: tuple[str, ...]) -> Iterator[str]:
    yield from choices
    yield from _SPARE[choices[0][0].isupper()].split()
    yield from ("X" * times for times in count(2))


def _stem(text: str) -> str:
    words = (word for word in re.findall("[A-Za-z]+", text) if word not in _WRAPPERS)
    stem = next(words, "")
    return GREEK_VARIANTS.get(stem, stem)


def _spellings(declaration: Declaration) -> dict[str, str]:
    names = [*(item.name for item in declaration.quantities), *declaration.functions]
    own = {item.name: tex for item in declaration.quantities if (tex := harmless(item.latex))}
    found = {name: own.get(name) or latex_name(name) for name in names}
    for fallback in (latex_name, _verbatim):
        counts = Counter(found.values())
        found = {name: tex if counts[tex] == 1 else fallback(name) for name, tex in found.items()}
    return found


def _verbatim(name: str) -> str:
    return name if len(name) == 1 else r"\mathit{" + name.replace("_", r"\_") + "}"
