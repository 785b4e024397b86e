import pytest

from derive.model.names import latex_name
from tests.read.reading import read, scope_with

NAMES = {
    "beta1": r"\beta_{1}",
    "E_max": r"E_{\mathrm{max}}",
    "k_alpha": r"k_{\alpha}",
    "z_bar": r"\bar{z}",
    "z_hat": r"\hat{z}",
    "rate_bar": r"\bar{\mathit{rate}}",
    "rate_star": r"{\mathit{rate}^{*}}",
    "rate2": r"\mathit{rate}_{2}",
    "k_on_2": r"\mathit{k\_on\_2}",
    "vartheta": r"\vartheta",
    "k_varphi": r"k_{\mathrm{varphi}}",
    "exp": r"\mathit{exp}",
    "ell": r"\mathit{ell}",
    "oo": r"\mathit{oo}",
}


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_typeset_so_that_it_reads_back(name):
    assert latex_name(name) == NAMES[name]
    assert read(f"$q {NAMES[name]} x$", scope_with(name)) == f"q*{name}*x"
