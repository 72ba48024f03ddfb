import csv
import io
import json
import uuid

from typer.testing import CliRunner

from cppi.cli.main import app
from cppi.quant.allocation.rules import QuantileRule
from tests.support.routine import PRICES


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def test_the_weekly_routine(tmp_path, monkeypatch):
    name, path = uuid.uuid4().hex[:8], tmp_path / "prices.csv"
    path.write_text("date,close\n" + "".join(map("{},{!r}\n".format, *PRICES.values())))
    assert "796 daily prices" in run("series", "put", name, path, "--end", PRICES["dates"][-6])
    appended = json.loads(run("series", "append", name, path, "--json"))
    assert (appended["version"], appended["observations"]) == (2, 801)
    assert name in run("series", "list")

    fund = ("--value", 100, "--floor", 95, "--exposure", 100, "--portfolio-id", f"={name}")
    decision = json.loads(run("multiplier", name, *fund, "--json"))
    run("series", "delete", name)
    assert decision["decision_id"] in run("decisions", "list", "--portfolio", f"={name}")
    assert json.loads(run("decisions", "show", decision["decision_id"]))["result"] == decision

    (row,) = csv.DictReader(io.StringIO(run("decisions", "export", "--portfolio", f"={name}")))
    assert row["portfolio"] == f"'={name}"
    assert float(row["trade"]) == decision["allocation"]["trade"] < 0

    assert "differs" not in run("decisions", "replay", decision["decision_id"])
    monkeypatch.setattr(QuantileRule, "multiplier", lambda *_: 2.0)
    assert "2.0 now" in run("decisions", "replay", decision["decision_id"], status=3)


def test_a_portfolio_s_record():
    name = f"=[bold]{uuid.uuid4().hex[:8]}"
    fund = ("--model", "riskmetrics", "--value", 100, "--floor", 95, "--portfolio-id", name)
    run("multiplier", "example-sp500", "--end", "2018-12-14", "--data-through", "2018-12-14", *fund)
    assert name in run("portfolios", "list")
    (period,) = json.loads(run("portfolios", "record", name, "--json"))["periods"]
    assert f"{period['breached']:d} in 1 periods" in run("portfolios", "record", name)
    (row,) = csv.DictReader(io.StringIO(run("portfolios", "export", name)))
    assert (row["portfolio"], row["date"], float(row["loss"])) == (f"'{name}", "2018-12-21", period["loss"])


def test_refusals_exit_with_1():
    for arguments, code in [
        (("series", "put", "index"), "invalid_request"),
        (("series", "delete", "example-sp500"), "read_only_series"),
        (("decisions", "list", "--start", "yesterday"), "invalid_request"),
        (("decisions", "replay", "unknown"), "decision_not_found"),
        (("portfolios", "record", "unknown"), "portfolio_not_found"),
        (("multiplier", "example-sp500", "--data-through", "2019-01-04"), "stale_series"),
    ]:
        assert json.loads(run(*arguments, "--json", status=1))["code"] == code
