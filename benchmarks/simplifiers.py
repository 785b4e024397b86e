"""The peers' zero tests. Each runs in one process, which is killed and replaced when a gap takes too long."""

import multiprocessing
import os
import select
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

import sympy as sp
from sympy.printing.str import StrPrinter

CAP = 20
_X = sp.Symbol("warm", positive=True)
WARM_UP = (sp.exp(2 * _X) - _X) / (sp.exp(_X) - sp.sqrt(_X)) - sp.exp(_X) - sp.sqrt(_X)


@dataclass(frozen=True)
class Answer:
    """`is_zero` is None where the time ran out."""

    is_zero: bool | None
    time: float


def timed(test, gap):
    start = perf_counter()
    return Answer(bool(test(gap)), perf_counter() - start)


def by_sympy(gaps):
    return _all(_sympy, gaps)


def by_maxima(gaps):
    return _all(_maxima, gaps)


def _all(engine, gaps):
    answers = []
    while len(answers) < len(gaps):
        with engine() as ask:
            ask(WARM_UP)  # loads what is loaded on first use
            try:
                for gap in gaps[len(answers) :]:
                    answers.append(ask(gap))
            except (TimeoutError, multiprocessing.TimeoutError):
                answers.append(Answer(None, CAP))
    return answers


@contextmanager
def _sympy():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        yield lambda gap: pool.apply_async(timed, (_simplifies, gap)).get(CAP)


def _simplifies(gap):
    return sp.simplify(gap) == 0


@contextmanager
def _maxima():
    def say(command):
        """The command's value, and the time until it came."""
        start, heard = perf_counter(), b""
        process.stdin.write(f'(answer: errcatch({command}), print("<", answer, ">"), ?finish\\-output())$\n'.encode())
        process.stdin.flush()
        while b"] >" not in heard:
            if not select.select([process.stdout], [], [], max(0, start + CAP - perf_counter()))[0]:
                raise TimeoutError
            if not (more := os.read(process.stdout.fileno(), 1 << 16)):
                raise OSError(f"Maxima stopped: {heard.decode()}")
            heard += more
        return Answer(b"[true]" in heard, perf_counter() - start)

    def ask(gap):
        printer = _MaximaPrinter(gap)
        facts = ", ".join(f"{name} > 0" for symbol, name in printer.names.items() if symbol.is_positive)
        say(f"forget(facts()), assume({facts})")
        if not say(f"gap: {printer.doprint(gap).replace('**', '^')}, true").is_zero:
            raise OSError(f"Maxima cannot read {gap}")
        idle = min(say("is(0 = 0)").time for _ in range(3))
        answer = say(f"is({'ratsimp' if gap.is_rational_function() else 'radcan'}(gap) = 0)")
        return Answer(answer.is_zero, max(answer.time - idle, 0))

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["maxima", "--very-quiet"], start_new_session=True, **pipes) as process:
        try:
            say("display2d: false")
            yield ask
        finally:
            os.killpg(process.pid, signal.SIGKILL)


class _MaximaPrinter(StrPrinter):
    def __init__(self, expr):
        super().__init__()
        self.names = {symbol: f"v{k}" for k, symbol in enumerate(sorted(expr.free_symbols, key=str))}

    def _print(self, expr, **options):
        if isinstance(expr, sp.Abs | sp.Max | sp.Min):
            return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"
        return {sp.E: "%e", sp.pi: "%pi", **self.names}.get(expr) or super()._print(expr, **options)
