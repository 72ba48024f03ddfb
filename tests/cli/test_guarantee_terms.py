import csv
import json

import pytest
from typer.testing import CliRunner

import cppi
from cppi.cli.main import app
from tests.support.pricing import CPPI, DEAL, MERTON, price

TERMS = {"strategy": CPPI, "market": MERTON, "rate": 0.04, "rebalances_per_year": 12}


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "terms.json").write_text(json.dumps(TERMS))
    (tmp_path / "book.csv").write_text("id;value;guarantee\n007;104,5;100\n=a;130,25;110\n")
    return lambda flags: CliRunner().invoke(app, ["guarantee", "--request", "terms.json", *flags.split()])


def test_flags_become_a_term_sheet(invoke):
    flags = "--years 3 --notional 100 --cash-flow coupon:1:1 --exits 0.05 --solve guarantee_fee"
    strategy = CPPI | {"cash_flows": [{"type": "coupon", "amount": 1, "per_year": 1}]}
    expected = price(**DEAL | TERMS | {"strategy": strategy}, notional=100, exits=0.05, solve="guarantee_fee")
    assert json.loads(invoke(f"{flags} --json").stdout) == expected.model_dump(mode="json")
    assert all(words in invoke(flags).stdout for words in ("Fair fee", "Value of the fee"))


def test_a_book_from_a_file_to_a_file(invoke, tmp_path):
    accounts = {"id": ["007", "=a"], "value": [104.5, 130.25], "guarantee": [100, 110], "years": 3}
    expected = cppi.guarantee_book(cppi.GuaranteeBookRequest(accounts=accounts, greeks=True, **TERMS)).accounts
    assert "Value in all" in invoke("--accounts book.csv --years 3 --greeks --out values.csv").stdout
    with (tmp_path / "values.csv").open(newline="") as file:
        rows = [(row["id"], float(row["value"]), float(row["greeks_delta_value"])) for row in csv.DictReader(file)]
    assert rows == list(zip(["007", "'=a"], expected.value, expected.greeks.delta.value, strict=True))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--accounts book.csv", "years"),
        ("--accounts book.csv --years 3 --level 0.9", "single deal"),
        ("--accounts book.csv --years 3 --solve multiplier", "single deal"),
        ("--years 3 --out values.csv", "--accounts"),
    ],
)
def test_refusals(invoke, flags, words):
    result = invoke(flags)
    assert (result.exit_code, words in result.stderr) == (1, True)
