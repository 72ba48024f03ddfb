import csv
import json

import pytest
from typer.testing import CliRunner

from cppi.cli.main import app
from tests.support.backtests import run
from tests.support.data import daily_prices

PRICES = daily_prices(400)
QUICK = ["--model", "riskmetrics", "--min-history", "40"]


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{day},{price!r}\n" for day, price in zip(PRICES["dates"], PRICES["prices"], strict=True))
    (tmp_path / "prices.csv").write_text("date,close\n" + rows)
    return lambda *arguments: CliRunner().invoke(app, ["backtest", "prices.csv", *arguments])


def read(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_flags_become_the_request_and_the_csv_holds_its_paths(invoke, tmp_path):
    own = {"type": "obpi", "protect": 0.95, "cost": 0}
    flags = ["--multiplier", "dynamic", "--strategy", json.dumps(own), "--floor", "0.9", "--cost", "0.001"]
    result = invoke(*QUICK, *flags, "--rate", "0.02", "--json", "--csv", "paths.csv")
    strategies = [{"type": "cppi", "multiplier": "dynamic", "floor": 0.9, "cost": 0.001}, own]
    expected = run(series=PRICES, model="riskmetrics", min_history=40, rate=0.02, strategies=strategies)
    assert json.loads(result.stdout) == expected.model_dump(mode="json")
    rows, path = read(tmp_path / "paths.csv"), expected.strategies[0].path
    assert [row["date"] for row in rows] == list(map(str, path.dates))
    assert [float(row["value (cppi dynamic)"]) for row in rows] == path.value
    assert [float(row["exposure (cppi dynamic)"]) for row in rows[:-1]] == path.exposure
    assert [float(row["loss"]) for row in rows[1:]] == expected.forecasts.loss


def test_forecasts_alone(invoke, tmp_path):
    result = invoke(*QUICK, "--csv", "forecasts.csv")
    assert all(words in result.stdout for words in ("Breaches at 0.1%", "Kupiec"))
    assert "low_power" in result.stderr
    assert [row["date"] for row in read(tmp_path / "forecasts.csv")] == PRICES["dates"][205::5]


def test_strategies_alone_from_a_request_file(invoke, tmp_path):
    (tmp_path / "request.json").write_text(json.dumps({"strategies": [{"type": "buy-and-hold", "name": "[red]all"}]}))
    result = invoke("--model", "none", "--request", "request.json")
    assert "[red]all" in result.stdout
    # Identity.
    assert f"{PRICES['prices'][-1]:.2f}" in result.stdout


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", 'a",=1', "a;=1+1", "-保本"])
def test_names_stay_text_in_a_spreadsheet(invoke, tmp_path, name):
    invoke("--model", "none", "--strategy", json.dumps({"type": "buy-and-hold", "name": name}), "--csv", "paths.csv")
    headers = list(read(tmp_path / "paths.csv")[0])
    assert [header.split(" (")[0] for header in headers] == ["date", "value", "floor", "exposure"]
    assert ";" not in "".join(headers)


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--csv", "prices.csv"], "unwritable_file"),
        (["--csv", "nowhere/paths.csv"], "unwritable_file"),
        (["--floor", "0.9"], "invalid_request"),
        (["--strategy", "4", "--floor", "0.9"], "invalid_request"),
        (["--multiplier", "4"], "floor_needed"),
    ],
)
def test_refusals(invoke, flags, code):
    result = invoke(*QUICK, *flags)
    assert (result.exit_code, f"Error ({code})" in result.stderr) == (1, True)


def test_term_sheet_flags_and_launches(invoke, tmp_path):
    flags = "--model none --multiplier 4 --protect 0.8 --triggers 0.8:1.2 --lock-in 0.85:4 --volatility-cap 0.1:0.18"
    flags += " --cash-flow withdrawal:2:12 --cash-lock 0.01 --floor-rate 0.02 --guarantee-fee 0.005 --launch-periods 30"
    terms = {"triggers": {"low": 0.8, "high": 1.2}, "lock_in": {"share": 0.85, "per_year": 4}, "cash_lock": 0.01}
    terms |= {"volatility_cap": {"level": 0.1, "current": 0.18}, "floor_rate": 0.02, "guarantee_fee": 0.005}
    terms |= {"cash_flows": [{"type": "withdrawal", "amount": 2, "per_year": 12}]}
    strategy = {"type": "cppi", "multiplier": 4, "protect": 0.8} | terms
    [expected] = run(series=PRICES, model=None, strategies=[strategy], launches={"periods": 30}).strategies

    result = invoke(*flags.split(), "--csv", "paths.csv", "--launches-csv", "launches.csv")

    assert all(words in result.stdout for words in ("4 launches", "Money-weighted return", "Guarantee fees"))
    assert [float(row["guarantee (cppi 4)"]) for row in read(tmp_path / "paths.csv")] == expected.path.guarantee
    launches = read(tmp_path / "launches.csv")
    assert [float(row["final_value (cppi 4)"]) for row in launches] == expected.launches.final_value
    assert "LOW:HIGH" in invoke("--multiplier", "4", "--triggers", "1:2:3").stderr
    assert "needs --launch-periods" in invoke("--multiplier", "4", "--launch-every", "3").stderr
