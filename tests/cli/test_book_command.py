import csv
import json

import openpyxl
import pytest
from typer.testing import CliRunner

from cppi.cli.main import app
from cppi.operations.fund.book import multiplier_book
from cppi.schemas.multiplier_book import MultiplierBookRequest

ACCOUNTS = {"id": ["007", "=a"], "value": [100, 93], "exposure": [40, 60], "floor": 90, "cash_lock": 0.05}


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book.csv").write_text("id,value,exposure\n007,100,40\n=a,93,60\n")
    return lambda flags: CliRunner().invoke(app, ["multiplier", "example-sp500", *flags.split()])


def test_a_file_and_flags_become_the_request_and_the_answer_a_file(invoke, tmp_path):
    expected = multiplier_book(MultiplierBookRequest(series={"id": "example-sp500"}, accounts=ACCOUNTS))
    flags = "--accounts book.csv --floor 90 --cash-lock 0.05"
    assert json.loads(invoke(f"{flags} --json --out trades.xlsx").stdout)["totals"] == dict(expected.totals)
    assert all(
        words in invoke(f"{flags} --out trades.csv").stdout for words in ("2 accounts", "Net trade", "Shortfall")
    )
    with (tmp_path / "trades.csv").open(newline="") as file:
        rows = [(row["id"], float(row["trade"]), row["binding"]) for row in csv.DictReader(file)]
    assert rows == [("007", expected.accounts.trade[0], ""), ("'=a", -60, "cash_lock")]
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "trades.xlsx").active["A"]] == ["id", "007", "=a"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--accounts book.csv --floor 90 --out book.csv", "overwrite"),
        ("--accounts book.csv --floor 90 --out trades.xls", ".xlsx"),
        ("--accounts book.csv --floor 90 --value 100", "Give it once"),
        ("--accounts book.csv --floor 90 --portfolio-id a", "no `portfolio`"),
        ("--accounts book.csv", "account '007'"),
        ("--value 100 --floor 90 --out trades.csv", "--accounts"),
    ],
)
def test_refusals(invoke, flags, words):
    result = invoke(flags)
    assert (result.exit_code, words in result.stderr) == (1, True)
