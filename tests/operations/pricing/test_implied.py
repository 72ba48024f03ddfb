"""Calibration, and the market that it gives. Expected numbers are identities unless they say otherwise."""

import json
from dataclasses import replace

import pytest

from cppi.errors import InvalidInput
from cppi.jobs.plans import ActiveJobs
from cppi.jobs.submission import submit_job
from cppi.operations.data.surfaces import delete_surface, put_surface, read_surface
from cppi.operations.pricing.calibration import calibrate
from cppi.operations.pricing.gap_risk import gap_risk
from cppi.operations.pricing.guarantee import guarantee
from cppi.quant.options import calibration, example
from cppi.quant.options.surface import InlineSurface
from cppi.quant.work import Chunk
from cppi.schemas.calibration import CalibrationRequest
from cppi.schemas.gap_risk import GapRiskRequest
from cppi.schemas.guarantee import GuaranteeRequest
from cppi.schemas.jobs import JobRequest
from cppi.schemas.validation import parse
from cppi.store import tables
from tests.support.data import codes, real_file
from tests.support.routine import count
from tests.support.surfaces import EXAMPLE, HESTON, RATE, price_surface, volatility_surface

PRICES = price_surface()
IMPLIED = {"type": "implied", "surface": PRICES, "model": "heston"}
DEAL = {"years": 0.5, "rebalances_per_year": 12, "strategy": {"type": "cppi", "multiplier": 6}}
DEAL |= {"guarantee": {"type": "maturity", "level": 0.9}, "engine": {"paths": 2048}}


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


def fit(surface=PRICES, model="heston", context=None, **fields):
    return calibrate(parse(CalibrationRequest, {"surface": surface, "model": model, **fields}), context)


def price(market=IMPLIED, **fields):
    return guarantee(parse(GuaranteeRequest, DEAL | {"market": market} | fields))


def test_the_example_gives_back_what_it_was_simulated_from():
    found = fit(EXAMPLE, "bates")
    assert found.market.model_dump(exclude={"type", "drift"}) == pytest.approx(example.PARAMETERS, rel=0.04)
    assert [*found.curve.zero_rates[-1:], found.dividend_yield] == pytest.approx([0.03, 0.015], abs=1e-5)
    assert (found.used + sum(found.dropped.values()), codes(found)) == (304, {"simulated_surface"})


def test_hestons_fit_to_the_dax_is_the_published_one():
    """Sepp (2003), as in QuantLib's tests: 177.2 squared points, there with expiries rounded to weeks."""
    rates = [0.0357, 0.0349, 0.0341, 0.0355, 0.0359, 0.0368, 0.0386, 0.0401]
    curve = {
        "type": "curve",
        "years": [days / 365 for days in (13, 41, 75, 165, 256, 345, 524, 703)],
        "zero_rates": rates,
    }
    path = real_file("options", "dax_2002_volatilities.csv")
    found = fit(read_surface(path, as_of="2002-07-05", spot=4468.17, rate=curve, dividend_yield=0).surface)
    assert found.used * (100 * found.rmse) ** 2 == pytest.approx(177.2, abs=0.1)


def test_a_calibration_outlives_its_process_and_depends_on_all_that_was_asked(open_context, database_url):
    first, again = (fit(context=open_context(database_url)) for _ in range(2))
    assert (first.cached, again) == (False, first.model_copy(update={"cached": True}))
    context = open_context(database_url)
    assert not fit(context=context, fixed={"correlation": -0.5}).cached
    assert not fit(PRICES | {"rate": 0.02}, context=context).cached


def test_neither_a_failure_nor_work_over_the_limit_is_cached(context, monkeypatch):
    with pytest.raises(InvalidInput) as refused:
        fit(context=replace(context, max_seconds=1e-3))
    assert refused.value.code == "too_much_work"
    monkeypatch.setattr(calibration, "_SEARCH_STEPS", 1)
    monkeypatch.setattr(calibration, "_REFINING_STEPS", 2)
    with pytest.raises(InvalidInput, match="did not converge"):
        fit(context=context)
    assert count(context, tables.fits) == 0


def test_an_answer_stands_without_the_database(open_context, tmp_path):
    (tmp_path / "file").touch()
    assert codes(fit(context=open_context(f"sqlite:///{tmp_path}/file/cppi.db"))) == {"cache_unavailable"}


def test_a_model_that_cannot_fit_says_so():
    assert codes(fit(volatility_surface("heston", HESTON | {"volatility": 0.7}), "merton")) >= {"poor_fit"}
    at_bound = fit(volatility_surface("heston", HESTON | {"mean_reversion": 80}))
    assert ("mean_reversion" in at_bound.warnings[0].message, codes(at_bound)) == (True, {"parameter_at_bound"})


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"fixed": {"intensity": 1}}, "invalid_request", "parameters of heston"),
        ({"fixed": {"volatility": 20}}, "suspect_unit", "fixed.volatility"),
        ({"fixed": {"correlation": -75}}, "invalid_request", "fixed.correlation"),
        ({"surface": price_surface(days=[182], strikes=range(80, 120, 5))}, "too_few_quotes", "in_the_money 8"),
        (
            {"surface": PRICES | {"quotes": [{"expiry": "2025-01-03", "strike": 1, "bid": 1}]}},
            "invalid_request",
            "type",
        ),
        ({"surface": PRICES | {"quotes": {"expiry": ["2025-01-03"], "strike": [1, 2]}}}, "invalid_request", "has 2"),
    ],
)
def test_bad_requests(fields, code, words):
    with pytest.raises(InvalidInput, match=words) as refused:
        fit(**fields)
    assert refused.value.code == code


def test_an_implied_market_is_its_calibration_pasted_in():
    found, more = fit(), {"greeks": True, "scenarios": [{"shock": -0.1, "volatility": 0.05, "rate": 0.01}]}
    implied, pasted = price(**more), price(found.market.model_dump(), rate=found.curve.model_dump(), **more)
    assert implied.model_dump(exclude={"warnings"}) == pasted.model_dump(exclude={"warnings"})
    assert price(rate=0).value == price(found.market.model_dump()).value != implied.value


def test_with_the_forwards_yield_it_gives_back_a_listed_put():
    listed = next(each for each in PRICES["quotes"][::-1] if each["strike"] == 90)
    terms = {"years": 364 / 365, "strategy": {"type": "buy-and-hold", "weight": 1}, "notional": 100, "engine": {}}
    found = price(IMPLIED | {"dividend_yield": fit().dividend_yield}, **terms)
    assert (found.value, codes(found)) == (pytest.approx((listed["bid"] + listed["ask"]) / 2), set())
    assert codes(price(**terms | {"years": 2})) == {"dividends_received", "beyond_last_expiry", "curve_extended"}


@pytest.mark.parametrize("kind", [GuaranteeRequest, GapRiskRequest])
def test_a_rate_that_was_left_out_stays_out_when_a_request_is_written(kind):
    fields = (DEAL if kind is GuaranteeRequest else {"multiplier": 5}) | {"market": IMPLIED}
    for given in ({}, {"rate": 0}):
        assert kind.model_validate_json(kind(**fields, **given).model_dump_json()).takes_surface_rate == (not given)


def test_gap_risk_takes_the_market_and_one_rate():
    fields = {"multiplier": 8, "portfolio": {"value": 100, "guarantee": 90, "years_left": 1}}
    implied = gap_risk(GapRiskRequest(market=IMPLIED, **fields))
    pasted = gap_risk(GapRiskRequest(market=fit().market, rate=RATE, **fields))
    assert (implied.gap_probability, implied.cushion) == pytest.approx((pasted.gap_probability, pasted.cushion))
    assert {"surface_rate", "implied_probability"} <= codes(implied)


def test_model_risk_gives_each_models_own_price():
    found = price(IMPLIED | {"surface": EXAMPLE}, model_risk=True)
    assert [row.model for row in found.model_risk] == ["merton", "kou", "heston", "bates"]
    for row in found.model_risk:
        alone = price(IMPLIED | {"surface": EXAMPLE, "model": row.model})
        assert (row.value, row.std_error, row.rmse) == (alone.value, alone.std_error, fit(EXAMPLE, row.model).rmse)
    assert found.value == found.model_risk[2].value
    with pytest.raises(InvalidInput, match="implied"):
        price({"type": "gbm", "volatility": 0.2}, model_risk=True)


def test_a_model_with_too_few_quotes_leaves_its_row_empty():
    found = price(IMPLIED | {"surface": price_surface(days=[182, 364], strikes=range(75, 115, 6))}, model_risk=True)
    assert [row.value is None for row in found.model_risk] == [False, False, False, True]
    assert "model_not_priced" in codes(found)


def test_a_job_keeps_the_surface_that_it_was_given(context):
    put_surface("spx", example.example_chain().inline(), context)
    request = DEAL | {"market": IMPLIED | {"surface": {"id": "spx"}}, "model_risk": True}
    direct = guarantee(parse(GuaranteeRequest, request), context)
    job = submit_job(parse(JobRequest, {"kind": "guarantee", "request": request}), context)
    delete_surface("spx", context)
    put_surface("spx", InlineSurface(**PRICES), context)
    plan, parts = ActiveJobs(context).job(job.id).plan(), []
    while current := plan.next_round(parts):
        parts += [json.loads(json.dumps(plan.run(Chunk(*chunk)))) for chunk in current.chunks]
    assert plan.finish(parts) == direct
