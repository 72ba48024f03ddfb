"""Expected numbers are identities: a record must give back what was answered."""

import json
from datetime import timedelta

import pytest
from sqlalchemy import delete, func, select, text, update

import cppi
from cppi.operations.data.series import delete_series
from cppi.operations.fund import replay as replay_module
from cppi.operations.fund.decisions import get_decision, list_decisions
from cppi.operations.fund.replay import replay_decision
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.models.model import ESTIMATOR_VERSION, Model
from cppi.quant.models.presets import PRESETS
from cppi.schemas.decisions import DecisionQuery
from cppi.schemas.multiplier import MultiplierResponse
from cppi.store import tables
from cppi.store.blobs import AUDIT_TRAIL, Blob, save_blobs
from tests.support.data import SP500, codes, daily_prices, garch_returns
from tests.support.routine import FUND, PRICES, append, ask, count, execute, figures, put, refusal, rows

UNTIDY = {"dates": PRICES["dates"][::-1], "prices": [*PRICES["prices"][:10:-1], None, *PRICES["prices"][9::-1]]}
BASKET = {
    "basket": [{"series": SP500, "weight": 0.7}, {"series": daily_prices(800, seed=1), "weight": 0.3}],
    "start": "2000-02-01",
}


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


def top_level(replay):
    return MultiplierResponse.model_validate(replay.model_dump())


def test_only_a_portfolio_with_an_id_is_recorded(context):
    assert ask(context, PRICES).decision_id is None
    assert ask(context, PRICES, portfolio=FUND | {"id": None}).decision_id is None
    assert count(context, tables.decisions) == 0
    assert figures(ask(context, PRICES, portfolio=FUND)) == figures(ask(context, PRICES, portfolio=FUND | {"id": None}))
    assert count(context, tables.decisions) == 1


def test_a_decision_outlives_its_series_and_its_fit(open_context, database_url):
    context = open_context(database_url)
    put(context, "index", rows(PRICES, last=-5))
    given = ask(context, {"id": "index"}, portfolio=FUND, rate=0.02)
    append(context, "index", rows(PRICES, -5))
    assert top_level(replay_decision(given.decision_id, context)) == given

    delete_series("index", context)
    execute(context, delete(tables.fits))
    later = open_context(database_url, max_observations=10)
    replay = replay_decision(given.decision_id, later)
    assert (top_level(replay), replay.agrees, replay.from_data.result) == (given, True, None)

    record = get_decision(given.decision_id, later)
    assert (record.result, record.portfolio) == (given, "fund")
    assert (record.software_version, record.estimator_version) == (cppi.__version__, ESTIMATOR_VERSION)
    assert record.request["series"] == {"id": "index", "version": 1, "start": None, "end": None}
    assert (record.request["alpha"], record.request["rate"]) == (0.001, 0.02)
    assert record.data == rows(PRICES, last=-5) | {"start": None, "end": None}
    assert record.fit["sigma"] == given.volatility
    assert (count(later, tables.decisions), count(later, tables.fits)) == (1, 0)


@pytest.mark.parametrize(
    ("series", "fields"),
    [
        (UNTIDY, {"rule": {"type": "expected-shortfall", "periods": 4}, "week_ends": "wednesday"}),
        (BASKET, {"model": "garch-gpd", "max_multiplier": 3}),
        (SP500 | {"end": "2008-10-10"}, {"model": "riskmetrics", "rule": {"type": "valis"}, "rebalance": "daily"}),
        (
            {"returns": [100 * value for value in garch_returns(300)], "unit": "percent", "compounding": "log"},
            {"model": {"volatility": {"type": "constant"}, "tail": {"type": "gpd", "threshold": 1.0}}},
        ),
    ],
)
def test_every_form_of_request_replays_and_can_be_sent_again(context, series, fields):
    given = ask(context, series, portfolio=FUND | {"max_exposure": None}, **fields)
    replay = replay_decision(given.decision_id, context)
    assert (top_level(replay), replay.agrees) == (given, True)
    record = get_decision(given.decision_id, context)
    for request in (record.request, record.request | {"series": record.data}):
        assert figures(ask(context, **request)) == figures(given)


def test_a_changed_estimator_shows_in_the_refit_alone(context, monkeypatch):
    given = ask(context, PRICES, portfolio=FUND)
    fit = Model.fit
    monkeypatch.setattr(Model, "fit", lambda model, sample: fit(PRESETS["riskmetrics"].model, sample))
    monkeypatch.setattr(replay_module, "__version__", "9.0")
    replay = replay_decision(given.decision_id, context)
    assert (replay.multiplier, replay.allocation, codes(replay) - codes(given)) == (
        given.multiplier,
        given.allocation,
        {"replay_differs"},
    )
    assert (replay.agrees, replay.from_data.agrees, replay.from_fit.agrees) == (False, False, True)
    assert (replay.recorded_by.software_version, replay.replayed_by.software_version) == (cppi.__version__, "9.0")
    difference = replay.from_data.differences[0]
    assert (difference.field, difference.recorded) == ("multiplier", given.multiplier)
    assert difference.recomputed == replay.from_data.result.multiplier != given.multiplier


@pytest.mark.parametrize(("factor", "agrees"), [(1 + 1e-9, True), (1 + 1e-5, False)])
def test_a_changed_rule_shows_beyond_rounding(context, monkeypatch, factor, agrees):
    held = ask(context, PRICES, portfolio=FUND).allocation.exposure
    given = ask(context, PRICES, portfolio=FUND | {"exposure": held})
    rule = QuantileRule.multiplier
    monkeypatch.setattr(QuantileRule, "multiplier", lambda *arguments: factor * rule(*arguments))
    replay = replay_decision(given.decision_id, context)
    assert (replay.from_data.agrees, replay.from_fit.agrees, replay.allocation.trade) == (agrees, agrees, 0)


def test_a_request_that_this_release_cannot_parse_still_gives_the_record(context):
    given = ask(context, PRICES, portfolio=FUND)
    retired = func.replace(tables.decisions.c.request, '"calibrated"', '"retired"')
    execute(context, update(tables.decisions).values(request=retired))
    replay = replay_decision(given.decision_id, context)
    assert (replay.multiplier, replay.agrees, codes(replay) - codes(given)) == (
        given.multiplier,
        False,
        {"replay_failed"},
    )
    assert replay.from_data.error.errors[0].loc == ["model"]
    assert get_decision(given.decision_id, context).request["model"] == "retired"


def test_a_fit_that_this_release_cannot_parse_is_still_fitted_again(context):
    given = ask(context, PRICES, portfolio=FUND)
    old_form = Blob.of(json.dumps({"volatility": [1, 2]}).encode())
    with context.database.writing() as connection:
        save_blobs(context.database, connection, AUDIT_TRAIL, [old_form])
        connection.execute(update(tables.decisions).values(fit=old_form.digest))
    replay = replay_decision(given.decision_id, context)
    assert (replay.multiplier, replay.agrees, replay.from_data.agrees) == (given.multiplier, False, True)
    assert replay.from_fit.error.code == "unreadable_fit"


def test_altered_data_are_not_replayed(context):
    given = ask(context, PRICES, portfolio=FUND)
    full = func.length(tables.pieces.c.content) == 4096
    execute(context, update(tables.pieces).where(full).values(content=bytes(4096)))
    replay = replay_decision(given.decision_id, context)
    assert (replay.multiplier, replay.from_data.error.code) == (given.multiplier, "damaged_data")


def test_no_answer_is_given_without_a_record(context):
    execute(context, text("ALTER TABLE decisions RENAME TO elsewhere"))
    refusal(503, "database_unavailable", ask, context, PRICES, portfolio=FUND)
    assert count(context, tables.pieces) == 0


def test_the_examples_need_no_database_unless_a_decision_is_due(open_context, tmp_path):
    (tmp_path / "file").touch()
    context = open_context(f"sqlite:///{tmp_path / 'file' / 'cppi.db'}")
    assert "cache_unavailable" in codes(ask(context, SP500))
    refusal(503, "database_unavailable", ask, context, SP500, portfolio=FUND)
    refusal(503, "database_unavailable", ask, context, {"id": "index"})


def test_funds_share_one_copy_of_the_data_and_weeks_share_most(context):
    def held():
        with context.database.reading() as connection:
            return connection.scalar(select(func.sum(func.length(tables.pieces.c.content))))

    long = daily_prices(8000)
    ask(context, rows(long, last=-5), portfolio=FUND, model="riskmetrics")
    one_copy = held()
    ask(context, rows(long, last=-5), portfolio=FUND | {"id": "another"}, model="riskmetrics")
    assert held() == one_copy
    ask(context, long, portfolio=FUND, model="riskmetrics")
    assert held() < 1.1 * one_copy


def test_pages_hold_each_decision_once_while_more_arrive(open_context, database_url):
    context = open_context(database_url)
    name = "Fonds « é »'; DROP TABLE decisions; -- %_"
    made = [ask(context, SP500, portfolio=FUND | {"id": fund}).decision_id for fund in [name, "other"] * 4]
    first = list_decisions(DecisionQuery(portfolio=name, limit=2), context)
    ask(context, SP500, portfolio=FUND | {"id": name})
    second = list_decisions(DecisionQuery(portfolio=name, limit=2, cursor=first.next_cursor), context)
    assert [decision.id for decision in first.decisions + second.decisions] == made[::2][::-1]
    assert second.next_cursor is None

    everything = list_decisions(context=context).decisions
    last, first_day = everything[0].recorded_at.date(), everything[-1].recorded_at.date()
    assert len(list_decisions(DecisionQuery(start=first_day, end=last), context).decisions) == 9
    for outside in ({"start": last + timedelta(1)}, {"end": first_day - timedelta(1)}):
        assert list_decisions(DecisionQuery(**outside), context).decisions == []
    refusal(422, "invalid_cursor", list_decisions, DecisionQuery(cursor="0" * 32), context)
    for unknown in ("0" * 32, "\0"):
        refusal(404, "decision_not_found", replay_decision, unknown, context)
