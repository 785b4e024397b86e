"""What the printed side of a refuted equality should have been, in the model's own abbreviations."""

from typing import NamedTuple

import sympy as sp

from derive.algebra.expressions import has_kind, size, symbols_of
from derive.algebra.forms import SHORT, tidy
from derive.algebra.printing import plain
from derive.algebra.special import Computed
from derive.model.vocabulary import WORDS
from derive.theory.abbreviations import Folding, abbreviations
from derive.verify.formulas import REDUCIBLE, forms
from derive.verify.question import Item, Question


class Derived(NamedTuple):
    """`text` is empty if it would be no news. `factor` is all that the printed side lacks, if that is short."""

    text: str = ""
    factor: str = ""


def derived_form(question: Question, item: Item) -> Derived:
    if has_kind(item.left, Computed) or size(item.left) > REDUCIBLE // 4:
        return Derived()
    system = question.reading.system
    shown = {name for node in item.node.walk() for name in node.names}
    own = {name: question.functions.expr(meaning) for name, meaning in system.definitions.items() if name in shown}
    fold = Folding({name: m for name, m in (abbreviations(system) | own).items() if name != item.subject})
    plain_forms = forms(question, item.left, symbols_of(item.right))
    found = [fold(form) for form in plain_forms]
    if sum(map(size, found)) > 400:
        return Derived()
    is_news = item.subject != plain(found[0]) and (found != [fold(item.left)] or _has_words(item))
    text = " or ".join(f"{item.subject} == {plain(form)}" for form in found) if is_news else ""
    factor = _lacking(plain_forms[0], item.right) if len(found) == 1 else None
    return Derived(text, "" if factor is None else plain(fold(factor)))


def _lacking(form: sp.Expr, printed: sp.Expr) -> sp.Expr | None:
    """Any formula is some multiple of any other. It is a dropped factor only if dividing makes it no longer."""
    if printed == 0 or form == 0 or size(form) > 3 * SHORT:
        return None
    ratio = tidy(form / printed)
    return ratio if size(ratio) <= min(size(form), SHORT) else None


def _has_words(item: Item) -> bool:
    return item.node.kind == "relation" and any(n.kind == "call" and n.text in WORDS for n in item.node.args[0].walk())
