"""The papers' symbolic equalities: is the gap between the sides zero, once our substitutions are made?"""

import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from statistics import median
from time import perf_counter

from benchmarks import simplifiers
from benchmarks.corpus import PAPERS, is_true, symbolic_claims
from benchmarks.measure import faster, fresh, require, seconds, table
from derive.algebra.exact.region import BUDGET
from derive.algebra.exact.tower import Split, Tower
from derive.algebra.expr.logic import Relation, conjuncts
from derive.algebra.expr.traversal import resolve, substitute, without_real_roots
from derive.algebra.feasibility import pieces_of
from derive.algebra.prove.identity import is_identity
from derive.read.schema import read_mapping
from derive.theory.system import System
from derive.verify.judge import judge
from derive.verify.language.pipeline import pose
from derive.verify.workers import cores


def run():
    claims, left_out = fresh(handed_over)
    tasks = [task for _, _, own in claims for task in own]
    gaps = [_substituted(*task) for task in tasks]
    print(f"{len(claims)} claims give {len(gaps)} gaps, of which {gaps.count(0)} cancel as they are substituted.")
    print("Left out:", "; ".join(f"{count} {reason}" for reason, count in left_out.items()))
    ours, written_out = fresh(_zero_tests, _on_chart, tasks), fresh(_zero_tests, _written_out, gaps)
    verdicts = fresh(_verdicts, [(path, claim) for path, claim, _ in claims])
    peers = _peers(gaps)

    rows = []
    for peer, (answers, target) in peers.items():
        require(all(map(is_true, _proved(claims, answers))), f"{peer} proves a claim that derive refutes")
        rows += [
            [peer, "substitute, and test for zero", *faster(_total(ours), _total(answers), target)],
            [peer, "the same, only where the peer finishes", *faster(*_finished(ours, answers))],
            [peer, "test the peer's own input for zero", *faster(_total(written_out), _total(answers))],
            [peer, "the whole verdicts", *faster(verdicts, _total(answers))],
        ]
    table(["Against", "derive's work", "derive", "Peer", "Times faster", "Target"], rows)
    engines = {"derive's zero test": ours} | {peer: answers for peer, (answers, _) in peers.items()}
    true = sum(is_true(claim) for _, claim, _ in claims)
    header = ["Engine", f"Claims proved, of {true}", "Gaps out of time", "Median gap", "Slowest gap"]
    table(header, [[name, len(_proved(claims, found)), *_summary(found)] for name, found in engines.items()])


def _peers(gaps):
    """Their answers, and our targets. They work side by side, on a core each."""
    engines = {"SymPy": (simplifiers.by_sympy, 20), "Maxima": (simplifiers.by_maxima, 2)}
    if not shutil.which("maxima"):
        print("Maxima is skipped: there is no maxima on the PATH.")
        del engines["Maxima"]
    with ThreadPoolExecutor(min(2, cores())) as pool:
        started = {peer: (pool.submit(engine, gaps), target) for peer, (engine, target) in engines.items()}
    return {peer: (answers.result(), target) for peer, (answers, target) in started.items()}


def handed_over():
    """Each claim that is nothing but equalities, with their gaps on each chart of its place."""
    found, left_out = [], Counter()
    for path in PAPERS:
        model, tables = symbolic_claims(path)
        declaration = read_mapping(model | {"claims": tables}, path.stem)
        system = System(declaration)
        for claim, source in zip(declaration.claims, tables, strict=True):
            nodes = list(claim.check.tree.walk()) if claim.check else []
            if any(node.is_logical and node.kind != "and" and node.text != "==" for node in nodes):
                continue
            gaps = "limits" if any(node.text == "limit" for node in nodes) else _gaps(pose(system, claim))
            if isinstance(gaps, str):
                left_out[gaps] += 1
            else:
                found.append((path, source, gaps))
    return found, left_out


def _gaps(question):
    """Or the reason why no substitution makes the claim a zero test."""
    region, goals = question.region, conjuncts(question.goal)
    if question.claim.point:
        coordinates = {item.left: item.right for item in question.items}
        if set(coordinates) != set(question.unknowns):
            return "points that need solving for further coordinates"
        region, goals = question.base.fixing(coordinates), [Relation(part, "==") for part in question.equations]
    charts = pieces_of(region)
    if any(chart.equations for chart in charts):
        return "at places with an equation that no substitution solves"
    return [(goal, replace(chart)) for chart in charts for goal in goals]  # a copy has nothing cached


def _substituted(goal, chart):
    return without_real_roots(substitute(goal.left - goal.right, resolve(dict(chart.solved))))


def _zero_tests(test, tasks):
    _written_out(simplifiers.WARM_UP)
    return [simplifiers.timed(test, task) for task in tasks]


def _on_chart(task):
    """The engine's own step. It makes the substitutions itself, in polynomials."""
    return is_identity(*task)


def _written_out(gap):
    try:
        tower = Tower({}, (), len(gap.free_symbols) + 6, BUDGET)
        return tower.run(lambda tower: tower.convert(gap).top.is_zero())
    except (Split, ArithmeticError):
        return False


def _verdicts(claims):
    """From the parsed file: derive the left side, find the charts and an admissible point, and prove or refute."""
    import z3  # noqa: F401 (no engine is charged for its imports)

    total = 0.0
    for path in PAPERS:
        tables = [claim for own, claim in claims if own == path]
        declaration = read_mapping(symbolic_claims(path)[0] | {"claims": tables}, path.stem)
        start = perf_counter()
        system = System(declaration)
        verdicts = [next(judge(system, claim, explain=False)) for claim in declaration.claims]
        total += perf_counter() - start
        require(all(verdict.passed for verdict in verdicts), f"a verdict on {path.stem} is not the expected one")
    return total


def _total(answers):
    return sum(answer.time for answer in answers)


def _finished(ours, theirs):
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if b.is_zero is not None]
    return map(_total, zip(*pairs, strict=True))


def _proved(claims, answers):
    """The claims whose gaps are all zero."""
    pending = iter(answers)
    return [claim for _, claim, own in claims if all(answer.is_zero for answer in list(islice(pending, len(own))))]


def _summary(answers):
    times = [answer.time for answer in answers]
    return [sum(answer.is_zero is None for answer in answers), seconds(median(times)), seconds(max(times))]
