import runpy
from pathlib import Path

import pytest

from tests.support.pricing import assert_agrees, price

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "products.py"))


@pytest.mark.parametrize("name", EXAMPLE["PRODUCTS"])
def test_the_grid_and_simulation_agree_on_each_product(name):
    deal = {"rebalances_per_year": 52} | EXAMPLE["PRODUCTS"][name]
    found = price(**deal)
    assert found.method == "grid"
    assert_agrees(price(**deal, engine={"paths": 2**17}), found.value, found.std_error)


def test_each_product_gets_its_fee(capsys):
    EXAMPLE["main"]()
    assert capsys.readouterr().out.count("±") == 3
