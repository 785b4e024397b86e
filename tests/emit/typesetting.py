"""Running TeX in the tests, and models that are hard to set."""

import re
import shutil
import subprocess

import pytest

needs_tex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="pdflatex is missing: install texlive-latex-recommended and lmodern"
)

HOSTILE = r"""
title = 'A & B: 100% of $x_1$ #3 \undefined ^^5cundefined ~ {é ñ ő ç ß Å} αβΓ ≤ x² H₂O 漁業 🐟 <b> "q" -- [a]'
source = '\end{document} WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW'
[states]
x = { rate = "lambda*x*(1 - x/e) - J^2*x*y", about = '[1] \\ \undefined % & *', latex = '\undefined' }
y = { rate = "x - H^2*y", about = "*mmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmmm\n\nnew", latex = 'y_a_b' }
[parameters]
lambda = { value = 1, latex = 'a+b' }
e = { value = 2, latex = "^^5cundefined" }
J = { value = 1, latex = '\Delta T' }
H = { value = 3, latex = "H'" }
[scenarios.'a\b %_']
e = 3e-7
[[claims]]
ref = '[a] \undefined %'
about = '$\undefined$ }{'
scenario = 'a\b %_'
check = "e == 2.5"
[[claims]]
ref = '*WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW'
check = "dot(y) == x + H^2*y"
"""


def food_chain(levels, state="x{}", parameter="{}{}"):
    """Holling II, in symbols. The patterns make the names."""
    x, p = state.format, parameter.format
    eaten = {i: f"{p('a', i)}*{x(i)}*{x(i + 1)}/(1 + {p('b', i)}*{x(i)})" for i in range(1, levels)}
    gains = {1: f"r*{x(1)}*(1 - {x(1)}/K)"}
    gains |= {i + 1: f"{p('c', i)}*{eaten[i]} - {p('d', i)}*{x(i + 1)}" for i in eaten}
    rates = "".join(f'{x(i)} = "{gain} - {eaten.get(i, 0)}"\n' for i, gain in gains.items())
    return f"parameters = {['r', 'K', *(p(letter, i) for letter in 'abcd' for i in eaten)]}\n[states]\n{rates}"


def complaints(source):
    """TeX's errors, overfull boxes and missing characters."""
    command = ["pdflatex", "-no-shell-escape", "-draftmode", "-interaction=nonstopmode", source.name]
    done = subprocess.run(command, cwd=source.parent, capture_output=True, timeout=600)
    log = source.with_suffix(".log").read_text(errors="replace")
    return re.findall(r"^(?:!|Overfull|Missing character).*", log, re.MULTILINE) + ["failed"] * bool(done.returncode)


def written(folder, text):
    (source := folder / "document.tex").write_text(text, encoding="ascii")
    return source
