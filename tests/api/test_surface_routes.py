"""Every way to send a surface, over HTTP, from Python and on the command line, must give the same answer."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import cppi
from cppi.cli.main import app
from tests.support.data import codes
from tests.support.processes import problem
from tests.support.routine import refusal
from tests.support.surfaces import CARRY, EXAMPLE, HESTON, price_surface, volatility_surface

SURFACE = price_surface()
CURVE = {"type": "curve", "years": [1.0], "zero_rates": [0.03]}
DEAL = {"years": 1, "strategy": {"type": "cppi", "multiplier": 5}, "rebalances_per_year": 4}


@pytest.fixture(scope="module")
def client(service):
    with cppi.Client(service.url) as opened:
        yield opened


@pytest.fixture
def chain(tmp_path):
    pd.DataFrame(SURFACE["quotes"]).assign(date=SURFACE["as_of"]).to_csv(tmp_path / "chain.csv", index=False)
    return tmp_path / "chain.csv"


def without_spreads(chain):
    quotes, path = pd.read_csv(chain), chain.with_name("lasts.csv")
    quotes.assign(last=(quotes.bid + quotes.ask) / 2).drop(columns=["bid", "ask"]).to_csv(path, index=False)
    return path


def command(*arguments, exit_code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == exit_code, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.output


def test_every_form_of_upload_stores_the_same_version(service, client, chain):
    query, put = {"spot": 100, "rate": json.dumps(CURVE)}, service.http.put
    answers = [
        put("/surfaces/forms", json=SURFACE, params=query).json(),
        put("/surfaces/forms", content=chain.read_bytes(), params=query).json(),
        put("/surfaces/forms", files={"file": chain.read_bytes()}, data=query).json(),
        client.put_surface("forms", chain, spot=100, rate=CURVE).model_dump(mode="json"),
        client.put_surface(
            "forms", SURFACE | {"quotes": pd.DataFrame(SURFACE["quotes"])}, spot=100, rate=CURVE
        ).model_dump(mode="json"),
        client.put_surface("forms", client.get_surface("forms").surface).model_dump(mode="json"),
    ]
    assert answers == [answers[0] | {"version": 1, "quotes": 72, "rate": CURVE}] * 6
    assert "forms" in [each.id for each in client.list_surfaces().surfaces]
    assert len(client.list_surface_versions("forms").versions) == client.delete_surface("forms").versions == 1


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({"as_of": "2024-01-04"}, "conflicting_options"),
        ({"sheet": "1"}, "conflicting_options"),
        ({"rate": "3"}, "suspect_unit"),
        ({"spot": "nan"}, "invalid_request"),
        ({"spto": "100"}, "invalid_request"),
    ],
)
def test_a_query_is_honoured_or_refused(service, query, code):
    assert problem(service.http.put("/surfaces/refused", json=SURFACE, params=query))["code"] == code


def test_a_path_goes_wherever_a_surface_does(service, client, chain):
    expected = service.post("/calibrate", surface=SURFACE, model="merton")
    assert client.calibrate(surface=chain, model="merton").market.model_dump() == expected["market"]
    assert command("calibrate", chain, "--model", "merton", "--json")["rmse"] == expected["rmse"]
    value = service.post("/guarantee", **DEAL, market=expected["market"], rate=expected["curve"])["value"]
    market = {"type": "implied", "surface": str(chain), "model": "merton"}
    assert client.guarantee(**DEAL, market=market).value == value
    assert client.guarantee(cppi.GuaranteeRequest(**DEAL, market=market | {"surface": SURFACE})).value == value
    assert client.wait_for_job(client.submit_job("guarantee", **DEAL, market=market)).value == value
    flags = ["--years", 1, "--multiplier", 5, "--rebalances-per-year", 4, "--model", "merton", "--json"]
    assert command("guarantee", "--surface", chain, *flags)["value"] == value


def test_a_table_takes_its_forwards_from_the_deals_flags(tmp_path):
    surface, path = volatility_surface("heston", HESTON), tmp_path / "table.csv"
    pd.DataFrame(surface["quotes"]).pivot(index="strike", columns="expiry", values="volatility").to_csv(
        path, sep=";", decimal=","
    )
    flags = ["--as-of", surface["as_of"], "--spot", 100, "--rate", 0.03, "--dividend-yield", 0.01, "--decimal", "comma"]
    found = command("gap-risk", "--surface", path, *flags, "--model", "heston", "--multiplier", 8, "--json")
    parameters = [part for name, value in HESTON.items() for part in ("--" + name.replace("_", "-"), value)]
    carry = ["--rate", CARRY["rate"], "--dividend-yield", CARRY["dividend_yield"]]
    direct = command("gap-risk", "--market", "heston", *parameters, *carry, "--multiplier", 8, "--json")
    assert found["gap_probability"] == pytest.approx(direct["gap_probability"], rel=1e-4)
    assert codes(found) == {"implied_probability"}


def test_a_refused_upload_stores_nothing_however_fail_on_is_sent(service, client, chain):
    put, american = service.http.put, SURFACE | {"exercise": "american"}
    for answer in (
        put("/surfaces/strict", json=american | {"fail_on": ["american_options"]}),
        put("/surfaces/strict", json=american, params={"fail_on": "data,american_options"}),
    ):
        assert problem(answer)["code"] == "american_options"
    refusal(422, "american_options", client.put_surface, "strict", american, fail_on=["american_options"])
    assert problem(put("/surfaces/strict", json=SURFACE | {"fail_on": ["dta"]}))["code"] == "invalid_request"
    both = put("/surfaces/strict", json=SURFACE | {"fail_on": []}, params={"fail_on": "data"})
    assert problem(both)["code"] == "conflicting_options"
    lasts = without_spreads(chain)
    assert (
        problem(put("/surfaces/strict", files={"file": lasts.read_bytes()}, data={"fail_on": "data"}))["code"]
        == "no_spreads"
    )
    refusal(422, "no_spreads", client.put_surface, "strict", lasts, fail_on=["data", "poor_fit"])
    refusal(404, "surface_not_found", client.get_surface, "strict")
    assert client.put_surface("strict", lasts, fail_on=[]).version == client.delete_surface("strict").versions == 1
    refusal(422, "simulated_surface", client.get_surface, EXAMPLE["id"], fail_on="data")


def test_a_calibration_fails_on_its_own_warnings_and_on_its_files(client, chain, monkeypatch):
    lasts = without_spreads(chain)
    refusal(422, "simulated_surface", client.calibrate, surface=EXAMPLE, model="merton", fail_on="data")
    refusal(422, "no_spreads", client.calibrate, surface=lasts, fail_on="data")
    refusal(422, "no_spreads", client.guarantee, **DEAL, market={"type": "implied", "surface": lasts}, fail_on="data")
    for words in (["calibrate", lasts], ["surfaces", "put", "strict", lasts]):
        assert command(*words, "--fail-on", "data", "--json", exit_code=1)["code"] == "no_spreads"
    monkeypatch.setenv("CPPI_FAIL_ON", "data")
    assert command("calibrate", lasts, "--json", exit_code=1)["code"] == "no_spreads"
    assert command("calibrate", lasts, "--model", "merton", "--fail-on", "none", "--json")["used"] > 0


def test_the_commands_print_tables(chain):
    assert "version 1" in command("surfaces", "put", "mine", chain)
    assert "mine" in command("surfaces", "list")
    assert "in_the_money 36" in command("calibrate", "mine", "--model", "heston", "--fixed", "mean-reversion=3")
    assert "Deleted" in command("surfaces", "delete", "mine")
    deal = ["--years", 0.5, "--multiplier", 5, "--paths", 1000]
    assert "kou" in command("guarantee", "--surface", EXAMPLE["id"], "--model-risk", *deal)
    assert "not both" in command("guarantee", "example-sp500", "--surface", EXAMPLE["id"], *deal, exit_code=1)
    assert "need its file" in command("guarantee", "--volatility", 0.2, "--spot", 100, *deal, exit_code=1)
