"""The lexer for LaTeX. The declared names settle what is a product, a call or one name."""

import re
from collections.abc import Callable
from functools import lru_cache

from derive.model import limits
from derive.model.names import GREEK_NAMES, GREEK_VARIANTS
from derive.model.vocabulary import BUILT_IN, FUNCTIONS, KEYWORDS
from derive.read.plain import NUMBER, is_call, number_token, operator_token, spelling_twin
from derive.read.tex import FONTS, Piece, flat, pieces, shape
from derive.read.tokens import Misread, Scope, Token, bracketed, name_token, two_readings

_SIGNS = {
    rf"\{macro}": sign
    for sign, macros in {
        "*": "cdot times",
        "/": "div",
        "<=": "le leq leqslant",
        ">=": "ge geq geqslant",
        "!=": "ne neq",
        "<": "lt",
        ">": "gt",
        "=": "equiv",
        "{": "{ lbrace",
        "}": "} rbrace",
        "[": "lbrack",
        "]": "rbrack",
        "(": "langle",
        ")": "rangle",
        "|": "vert lvert rvert",
        "∞": "infty",
        "∧": "land wedge",
        "∨": "lor vee",
        "¬": "lnot neg",
        "'": "prime",
        "±": "pm mp",
        "≈": "approx",
    }.items()
    for macro in macros.split()
}
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac", r"\cfrac")
_ACCENTS = (r"\bar", r"\hat", r"\tilde", r"\dot", r"\ddot")
_OPENERS, _CLOSERS = ("(", "[", r"\{", r"\lbrack", r"\lbrace"), (")", "]", r"\}", r"\rbrack", r"\rbrace")
_DERIVATIVE = re.compile(r"(d|\\partial )(?:\^\{([0-9])\})?")
MACROS = frozenset(
    {macro[1:] for macro in (*_SIGNS, *_FRACTIONS, *_ACCENTS, *FONTS)}
    | {*GREEK_NAMES, *GREEK_VARIANTS, *FUNCTIONS, "sqrt", "left", "right", "big", "bigl", "bigr", "bigg", "begin", "rm"}
)


def latex_tokens(text: str, scope: Scope, start: int, end: int) -> list[Token]:
    return _Reader(pieces(text, start, end), scope).all()


@lru_cache(maxsize=1024)
def _own_shape(latex: str) -> str:
    try:
        return shape(pieces(latex, 0, len(latex)))
    except Misread:
        return ""


class _Reader:
    def __init__(self, run: tuple[Piece, ...], scope: Scope, depth: int = 0) -> None:
        self.run, self.scope, self.depth, self.at = run, scope, depth, 0
        self.own = {_own_shape(latex): name for name, latex in scope.latex.items() if _own_shape(latex)}

    def all(self) -> list[Token]:
        tokens: list[Token] = []
        while self.at < len(self.run):
            tokens += self.item()
        return tokens

    def peek(self, ahead: int = 0) -> str:
        return self.run[self.at + ahead].text if self.at + ahead < len(self.run) else ""

    def take(self) -> Piece:
        if self.at == len(self.run):
            last = self.run[-1]
            raise Misread(f"{last.text} lacks its argument", "add it, in braces", last.start, last.end)
        self.at += 1
        return self.run[self.at - 1]

    def argument(self) -> Piece:
        """One token or one group, as TeX takes it."""
        piece = self.take()
        if piece.text not in FONTS:
            return piece
        word = self.take()
        return Piece("{}", piece.start, word.end, (piece, word))

    def read(self, run: tuple[Piece, ...]) -> list[Token]:
        return _Reader(run, self.scope, self.depth + 1).all()

    def operand(self, piece: Piece, call: str = "") -> list[Token]:
        return bracketed(self.read(piece.contents), piece.start, piece.end, call)

    def item(self) -> list[Token]:
        piece = self.run[self.at]
        text = piece.text
        if self.depth > limits.NESTING:
            raise Misread("the formula nests too deeply", "name a part under [define]", piece.start, piece.end)
        if own := self.own_name():
            return own
        if text.isdigit() or (text == "." and self.peek(1).isdigit()):
            return self.number()
        if _is_letter(piece):
            return self.letters()
        self.at += 1
        return self.handler(piece)(piece)

    def handler(self, piece: Piece) -> Callable[[Piece], list[Token]]:
        text, macro = piece.text, piece.text[1:] if piece.text.startswith("\\") else ""
        if piece.group is not None:
            return self.group
        for names, handler in (
            (_FRACTIONS, self.fraction),
            (_ACCENTS, self.accent),
            (FONTS, self.worded),
            ((r"\sqrt",), self.root),
            (("^",), self.superscript),
        ):
            if text in names:
                return handler
        if macro in GREEK_NAMES or macro in GREEK_VARIANTS or macro == "ell":
            return self.greek
        return self.function if macro in FUNCTIONS else self.sign

    def sign(self, piece: Piece) -> list[Token]:
        if piece.text.startswith("\\") and piece.text not in _SIGNS:
            fix = "write this part in plain syntax, outside $...$"
            raise Misread(f"the macro {piece.text} is not known", fix, piece.start, piece.end)
        sign = _SIGNS.get(piece.text, piece.text)
        if sign in "=<>!" and self.peek() == "=":
            sign += self.take().text
        elif sign == "*" and self.peek() == "*":
            sign += self.take().text
        return [operator_token(sign, piece.start, self.run[self.at - 1].end)]

    def own_name(self) -> list[Token]:
        """A name written as its own `latex` field has it."""
        for length in range(min(8, len(self.run) - self.at) if self.own else 0, 0, -1):
            run = self.run[self.at : self.at + length]
            if (name := self.own.get(shape(run))) and self.peek(length) != "_" and run[-1].text not in FONTS:
                if _is_letter(run[-1]) and self.peek(length).isalnum() and self.starts_name():
                    return []
                self.at += length
                return [Token("NAME", name, run[0].start, run[-1].end)]
        return []

    def starts_name(self) -> bool:
        word = self.adjacent(str.isalnum)
        return word in self.scope.roles or word in BUILT_IN or word in KEYWORDS

    def adjacent(self, accept: Callable[[str], bool]) -> str:
        """The characters from here on that stand side by side."""
        text = ""
        for piece in self.run[self.at : self.at + limits.NUMBER_DIGITS + 10]:
            if len(piece.text) > 1 or not accept(piece.text) or (text and piece.spaced):
                break
            text += piece.text
        return text

    def number(self) -> list[Token]:
        first = self.run[self.at]
        digits = re.match(NUMBER, self.adjacent(lambda char: char in "0123456789.eE+-"))
        if digits is None:
            return self.sign(self.take())
        self.at += digits.end()
        if self.peek() in _FRACTIONS and flat(self.run[self.at + 1 : self.at + 3]).isdigit():
            part = "/".join(flat((piece,)) for piece in self.run[self.at + 1 : self.at + 3])
            raise two_readings(f"{digits[0]} + {part}", f"{digits[0]}*{part}", first.start, self.run[self.at].end)
        return [number_token(digits[0], self.scope, first.start)]

    def letters(self) -> list[Token]:
        first = self.run[self.at]
        whole = self.adjacent(lambda char: char.isascii() and (char.isalnum() or char == "_")).rstrip("_")
        following = "".join(self.peek(len(whole) + ahead) for ahead in (0, 1))
        subscripted = following.startswith("_")
        if (
            whole in KEYWORDS
            or is_call(whole, self.scope, following)
            or (whole in self.scope.roles and not subscripted)
        ):
            self.at += len(whole)
            return self.word(whole, first.start)
        word = self.adjacent(lambda char: char.isascii() and char.isalpha())
        self.at += len(word)
        end = self.run[self.at - 1].end
        if self.peek() != "_":
            return self.juxtaposed(word, first.start, end)
        index = flat(self.run[self.at + 1 : self.at + 3 if self.peek(1) in FONTS else self.at + 2])
        cut = next((cut for cut in range(len(word)) if self.indexed(word[cut:], index)), len(word) - 1)
        return [*self.juxtaposed(word[:cut], first.start, end), *self.word(word[cut:], first.start)]

    def juxtaposed(self, word: str, start: int, end: int) -> list[Token]:
        scope = self.scope.with_symbols(("e",))
        ways = [(word,)] if scope.knows(word) else scope.splits(word)
        if word and (not ways or word in BUILT_IN or word in GREEK_NAMES) and not scope.knows(word):
            unknown = next((char for char in word if not scope.knows(char)), word)
            raise self.scope.undeclared(word if len(word) > 2 else unknown, start, end)
        if len(ways) > 1:
            raise two_readings("*".join(ways[0]), "*".join(ways[1]), start, end)
        return [name_token(name, self.scope, start, end) for name in ways[0]]

    def indexed(self, stem: str, index: str) -> str | None:
        spellings = [f"{stem}_{index}", stem + index, f"{stem}_{index.replace('inf', 'infty')}"]
        declared = next((name for name in spellings if name in self.scope.roles), None)
        return declared or spelling_twin(stem + index.replace(",", ""), self.scope)

    def word(self, stem: str, start: int) -> list[Token]:
        """A name or keyword whose letters have been taken, with its subscript."""
        marks = []
        if (self.peek(), self.peek(2)) == ("^", "_"):  # x^*_1 and x^2_1 have their subscript second
            marks = self.read(self.run[self.at : self.at + 2])
            self.at += 2
        if self.peek() == "_":
            self.take()
            index = flat(self.argument().contents)
            if index == "0" and stem == "R" and (self.peek(), self.peek(1)) == ("(", ")"):
                return [Token("CALL", "R0", start, self.run[self.at - 1].end)]
            stem = self.indexed(stem, index) or f"{stem}_{index}"
        end = self.run[self.at - 1].end
        if stem in KEYWORDS:
            return [Token(stem.upper(), stem, start, end)]
        if is_call(stem, self.scope, self.peek() + self.peek(1)):
            return [Token("CALL", stem, start, end)]
        if not self.scope.knows(stem) and stem != "e":
            raise self.scope.undeclared(stem, start, end)
        return [name_token(stem, self.scope, start, end), *marks]

    def greek(self, piece: Piece) -> list[Token]:
        name = "l" if piece.text == r"\ell" else piece.text[1:]
        twins = {**GREEK_VARIANTS, **{plain: variant for variant, plain in GREEK_VARIANTS.items()}}
        if not any(known.startswith(name) for known in self.scope.roles) and name != "pi":
            twin = twins.get(name, name)
            name = twin if any(known.startswith(twin) for known in self.scope.roles) else name
        return self.word(name, piece.start)

    def worded(self, piece: Piece) -> list[Token]:
        argument = self.take()
        word = flat(argument.contents)
        if word in FUNCTIONS and word not in self.scope.roles:
            return self.function(Piece("\\" + word, piece.start, argument.end))
        if self.peek() == "_" or word in KEYWORDS or word in BUILT_IN or word in self.scope.roles:
            return self.word(word, piece.start)
        return self.read(argument.contents)

    def group(self, piece: Piece) -> list[Token]:
        inside = piece.contents
        if self.peek() == "_" and inside:
            return self.word(flat(inside), piece.start)
        bars = [at for at, part in enumerate(inside) if part.text == r"\over"]
        if bars:
            top, bottom = (piece._replace(group=part) for part in (inside[: bars[0]], inside[bars[0] + 1 :]))
            return self.quotient(top, bottom, piece.start)
        tokens = self.read(inside)
        if len(tokens) <= 1:
            return tokens
        # Braces do not show, so a{b+c} prints as ab+c, whatever its author meant.
        if _has_bare_sum(tokens) and (self.peek() not in ("", "+", "-", "=") or self.run[0] is not piece):
            fix = "use ( ) if the sum is one factor, and otherwise remove the braces"
            raise Misread("braces round a sum do not show in print", fix, piece.start, piece.end)
        return bracketed(tokens, piece.start, piece.end) if self.peek() == "^" else tokens

    def superscript(self, piece: Piece) -> list[Token]:
        script = self.argument()
        marks = [part.text for part in script.contents]
        if marks[:1] == ["*"]:  # x^{*2} is the square of x^*
            rest = self.read((piece, script._replace(group=script.contents[1:]))) if marks[1:] else []
            return [Token("STAR", "star", piece.start, script.end), *rest]
        if marks and set(marks) == {r"\prime"}:
            return [Token("PRIME", "'", piece.start, script.end) for _ in marks]
        if script.text == "(":
            raise Misread("in LaTeX, ^ takes one token", "put the exponent in braces", piece.start, script.end)
        if script.text.isdigit() and re.match(r"\.?[0-9]", self.peek() + self.peek(1)):
            raise Misread("in LaTeX, ^ takes one digit", "put the exponent in braces", piece.start, script.end + 1)
        return [Token("POWER", "^", piece.start, piece.end), *self.operand(script)]

    def accent(self, piece: Piece) -> list[Token]:
        base, accent = self.argument(), piece.text[1:]
        run = base.contents
        if self.peek() == "_":
            run = (*run, self.take(), self.argument())
        end = run[-1].end if run else base.end
        for name in (f"{flat(run)}_{accent}", f"{flat(run).replace('_', '')}_{accent}"):
            if name in self.scope.roles:
                return [Token("NAME", name, piece.start, end)]
        tokens = self.read(run)
        return [*(tokens if len(tokens) == 1 else bracketed(tokens, piece.start, end)), Token("STAR", accent, end, end)]

    def fraction(self, piece: Piece) -> list[Token]:
        top, bottom = self.argument(), self.argument()
        return self.derivative(top, bottom, piece.start) or self.quotient(top, bottom, piece.start)

    def quotient(self, top: Piece, bottom: Piece, start: int) -> list[Token]:
        over = Token("OVER", "/", top.end, top.end)
        return bracketed([*self.operand(top), over, *self.operand(bottom)], start, bottom.end)

    def derivative(self, top: Piece, bottom: Piece, start: int) -> list[Token]:
        r"""\frac{dx}{dt}, \frac{d^2x}{dt^2} and \frac{\partial F}{\partial x}."""
        above, below = (_without_font(part.contents) for part in (top, bottom))
        mark = _DERIVATIVE.match(shape(above))
        if mark is None or len(below) < 2 or shape(below[:1]) != mark[1]:
            return []
        order = mark[2] or "1"
        subject, variable = above[3 if mark[2] else 1 :], below[1 : -2 if mark[2] else None]
        in_time = flat(variable) == "t" and mark[1] == "d" and "t" not in self.scope.roles
        has_d = any(name.startswith("d") and flat(above).startswith(name) for name in self.scope.roles)
        if mark[1] == "d" and has_d and not in_time:
            return []
        arguments = [self.read(subject) if subject else self.applied_to(top)]
        arguments += [] if in_time else [self.read(variable)]
        arguments += [[Token("NUMBER", order, start, start)]] if mark[2] else []
        tokens = [token for part in arguments for token in (Token("COMMA", ",", start, start), *part)]
        return bracketed(tokens[1:], start, bottom.end, "dot" if in_time else "diff")

    def root(self, piece: Piece) -> list[Token]:
        if self.peek() != "[":
            return self.operand(self.argument(), "sqrt")
        degree = self.read(self.brackets()[1:-1])
        radicand, at = self.argument(), piece.start
        exponent = [Token("NUMBER", "1", at, at), Token("OVER", "/", at, at), *bracketed(degree, at, at)]
        power = [*self.operand(radicand), Token("POWER", "^", at, at), *bracketed(exponent, at, at)]
        return bracketed(power, at, radicand.end)

    def brackets(self) -> tuple[Piece, ...]:
        """From an opening bracket to its partner."""
        first, depth = self.at, 0
        for at in range(first, len(self.run)):
            depth += (self.run[at].text in _OPENERS) - (self.run[at].text in _CLOSERS)
            if depth == 0:
                self.at = at + 1
                return self.run[first : self.at]
        raise Misread("this bracket is never closed", "add its partner", self.run[first].start, self.run[first].end)

    def function(self, piece: Piece) -> list[Token]:
        name, scripts = piece.text[1:], {}
        while self.peek() in ("^", "_"):
            mark = self.take().text
            scripts[mark] = self.argument()
        inside = self.applied_to(piece)
        start, end = piece.start, self.run[self.at - 1].end
        call = bracketed(inside, start, end, name)
        if "_" in scripts and name == "log":
            call = bracketed([*call, Token("OVER", "/", end, end), *self.operand(scripts.pop("_"), name)], start, end)
        if "_" in scripts or ("^" in scripts and not flat(scripts["^"].contents).isdigit()):
            raise Misread(f"this form of {piece.text} is not known", f"write {name}(x)^n for a power", start, end)
        return [*call, Token("POWER", "^", end, end), *self.operand(scripts["^"])] if scripts else call

    def applied_to(self, operator: Piece) -> list[Token]:
        r"""The argument of \ln or \sin: a bracket, or else one factor, which a number may precede."""
        if self.peek() in _OPENERS:
            return self.read(self.brackets())[1:-1]
        if self.peek() in ("{}", ""):
            return self.read(self.take().contents)
        if _SIGNS.get(self.peek(), self.peek()) == "|":
            ends = (at for at in range(self.at + 1, len(self.run)) if "|" in (_SIGNS.get(t := self.run[at].text), t))
            first, self.at = self.at, next(ends, len(self.run) - 1) + 1
            return self.read(self.run[first : self.at])
        self.depth += 1
        tokens = self.item()
        if tokens and tokens[0].kind == "NUMBER" and self.starts_letter():
            tokens += self.item()
        while self.peek() in ("^", "'"):
            tokens += self.item()
        if (
            self.peek() == "("
            and tokens
            and (self.scope.roles.get(tokens[0].text) == "function" or self.peek(1) == "t")
        ):
            tokens += self.read(self.brackets())
        self.depth -= 1
        several = sum(token.kind in ("NAME", "CONSTANT") for token in tokens[:2]) > 1
        after_fraction = bool(tokens) and tokens[0].kind == "OPEN"
        if several or self.peek() == "/" or (self.starts_letter() and not after_fraction):
            name, more = operator.text.lstrip("\\"), "/" if self.peek() == "/" else "*"
            end = self.run[min(self.at, len(self.run) - 1)].end
            raise two_readings(f"{name}(a){more}b", f"{name}(a{more}b)", operator.start, end)
        return tokens

    def starts_letter(self) -> bool:
        if self.at == len(self.run) or self.adjacent(str.isalpha) in KEYWORDS:
            return False
        is_exponential = (self.peek(), self.peek(1)) == ("e", "^") and "e" not in self.scope.roles
        return not is_exponential and (_is_letter(self.run[self.at]) or self.peek()[1:] in GREEK_NAMES)


def _is_letter(piece: Piece) -> bool:
    return len(piece.text) == 1 and piece.text.isascii() and piece.text.isalpha()


def _without_font(run: tuple[Piece, ...]) -> tuple[Piece, ...]:
    return run[1:] if run and run[0].text in FONTS else run


def _has_bare_sum(tokens: list[Token]) -> bool:
    depth = 0
    for token in tokens[1:] if tokens[0].kind == "MINUS" else tokens:
        depth += (token.kind == "OPEN") - (token.kind == "CLOSE")
        if depth == 0 and token.kind in ("PLUS", "MINUS"):
            return True
    return False
