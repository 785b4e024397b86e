import pytest

import derive

FISHERY = """
[states]
x = "r*x*(1 - x/K) - h"

[parameters]
r = 1
K = 100
q = 0.01
E = 40
p = 10
c = 2

[define]
h = "q*E*x"

[initial]
x = 10

[scenarios.heavy]
E = 70

[harvest]
effort = "E"
catch = "h"
rent = "p*h - c*E"

[[claims]]
ref = "stock"
at = "equilibrium"
check = "x == K*(1 - q*E/r)"

[[claims]]
ref = "yield"
at = "msy"
check = "h == r*K/2"
expect = "refuted"
corrected = { check = "h == r*K/4" }
"""


@pytest.fixture(scope="session")
def fishery_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "fishery.toml"
    path.write_text(FISHERY)
    return path


@pytest.fixture(scope="session")
def fishery(fishery_file):
    return derive.load(fishery_file)
