"""Samples of an optimal path, and conditions along it, against closed forms."""

from math import inf

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from derive.algebra.expr.logic import And, Or, Relation
from derive.model.faults import ModelError
from tests.numeric.optimal.problems import FREE, problem, solved

ARCH = problem("x: u", "x=0", FREE, "max 4*x - u^2", real="x", horizon=3, final="x=1")  # x = t (10/3 - t)
PEAK = sp.Rational(25, 9)
DECAY = problem("x: u", "x=1", FREE, "min x^2 + u^2", real="x")  # x = exp(-t)


def test_samples_are_the_closed_form():
    times = np.linspace(0, 3, 12).reshape(3, 4)
    found = solved(ARCH).sample(times)
    assert found["x"] == approx(times * (10 / 3 - times))
    assert found[solved(ARCH).system.controls[0]] == approx(10 / 3 - 2 * times)
    assert solved(DECAY).sample(np.array([2, 40, inf]))["x"] == approx([np.exp(-2), 0, 0])
    assert solved(ARCH).sample(np.zeros(0))["x"].shape == (0,)
    with pytest.raises(ModelError, match="time 4 is outside"):
        solved(ARCH).sample(np.array([1, 4]))


def test_a_brief_failure_is_found_and_touching_is_none():
    path, small = solved(ARCH), sp.Rational(1, 10**7)
    x = path.system.symbols["x"]
    assert path.breaks(Relation(x, "<", PEAK - small))
    assert not path.breaks(Relation(x, "<", PEAK))
    assert not path.breaks(Relation(x, ">"))


def test_logic_is_judged_at_each_time():
    path = solved(ARCH)
    x, u, t, two = path.system.symbols["x"], path.system.controls[0], path.system.time, sp.S(2)
    assert not path.breaks(Or((Relation(x, "<", two), Relation(x, ">", sp.S.One))))
    assert path.breaks(Or((Relation(x, "<", two), Relation(x, ">", two + sp.Rational(1, 10**5)))))
    assert path.breaks(And((Relation(x, ">="), Relation(u, ">="))))
    assert not path.breaks(Relation(u + 2 * t - sp.Rational(10, 3), "=="))
    assert path.breaks(Relation(x, "!=", two))
    assert not path.breaks(Relation(x, "!=", sp.S(3)))
    assert path.breaks(Relation(sp.sqrt(two - x), ">="))


def test_an_infinite_path_is_judged_to_its_limit():
    path = solved(DECAY)
    x = path.system.symbols["x"]
    assert path.breaks(Relation(x, ">", sp.Rational(1, 10**9)))
    assert not path.breaks(Relation(x, ">"))


def test_the_broken_part_of_an_assumption_is_named():
    assert solved('assume = ["x < 3 and u > 0"]\n' + ARCH).broken_assumption == "u > 0"
    assert solved('assume = ["x < 3"]\n' + ARCH).broken_assumption is None
