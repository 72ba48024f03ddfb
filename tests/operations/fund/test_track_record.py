"""Expected losses are ratios of the closes themselves, or what a backtest gives."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from sqlalchemy import event

import cppi
from cppi.operations.fund.track_record import track_record
from tests.support.backtests import message
from tests.support.data import codes, daily_prices, dates_every, garch_returns, prices_of
from tests.support.routine import FUND, PRICES, append, ask, put, refusal, rows

INDEX = {"id": "index"}
CLOSE = dict(zip(PRICES["dates"], PRICES["prices"], strict=True))
# Fridays.
FIRST, SECOND, THIRD = "2002-11-01", "2002-11-08", "2002-11-15"


@pytest.fixture
def context(open_context, sqlite_url):
    opened = open_context(sqlite_url)
    put(opened, "index", PRICES)
    return opened


def decide(context, end, series=INDEX, **fields):
    return ask(context, series | {"end": end}, **{"model": "riskmetrics", "portfolio": FUND} | fields)


def series_of(closes):
    return {"dates": list(closes), "prices": list(closes.values())}


def until(end, without=()):
    return series_of({day: close for day, close in CLOSE.items() if day <= end and day not in without})


def spans(context):
    return [(str(row.as_of), str(row.date), row.loss) for row in track_record("fund", context).periods]


def span(start, end, closes=CLOSE):
    return start, end, pytest.approx(1 - closes[end] / closes[start])


def test_a_year_of_weekly_appends_and_decisions_gives_a_backtest_s_record(open_context, database_url):
    context, history = open_context(database_url), daily_prices(5 * (260 + 52), seed=3)
    put(context, "index", rows(history, last=5 * 260 + 1))
    answers = []
    for friday in range(5 * 260, len(history["dates"]), 5):
        append(context, "index", rows(history, friday - 5, friday + 1))
        fields = {"alpha": 0.1, "data_through": history["dates"][friday], "portfolio": FUND | {"floor": 99}}
        answers.append(ask(context, INDEX, **fields))
    record, tested = track_record("fund", context), cppi.backtest(cppi.BacktestRequest(series=history, alpha=0.1))

    assert (len(record.periods), record.pending, record.warnings) == (52, 1, [])
    assert [row.decision_id for row in record.periods] == [answer.decision_id for answer in answers[:-1]]
    assert [row.date for row in record.periods] == tested.forecasts.dates
    columns = {
        name: [getattr(row, name) for row in record.periods] for name in ("loss", "loss_quantile", "expected_shortfall")
    }
    for name, column in columns.items():
        assert column == pytest.approx(getattr(tested.forecasts, name), rel=1e-9)
    assert record.coverage.breaches == tested.coverage.breaches == sum(row.breached for row in record.periods) > 0
    assert dict(record.coverage) == dict(cppi.coverage(cppi.CoverageRequest(**columns, alpha=0.1)))
    # At the full multiplier, the quantile is the loss that takes the whole cushion.
    assert [row.floor_broken for row in record.periods] == [row.breached for row in record.periods]


@pytest.mark.parametrize(
    ("fields", "as_of", "open_on", "closed_on", "end", "holidays"),
    [
        ({}, FIRST, "2002-11-07", SECOND, SECOND, ()),
        ({}, FIRST, "2002-11-07", "2002-11-11", "2002-11-07", (SECOND,)),
        ({}, "2002-10-31", "2002-11-07", SECOND, SECOND, (FIRST,)),
        ({}, "2002-10-30", "2002-11-05", "2002-11-06", "2002-11-06", ()),
        ({}, FIRST, "2002-11-14", THIRD, THIRD, dates_every(1, 5, "2002-11-04")),
        ({"week_ends": "wednesday"}, "2002-10-30", "2002-11-05", "2002-11-06", "2002-11-06", ()),
        ({"rebalance": "daily"}, FIRST, FIRST, "2002-11-04", "2002-11-04", ()),
        ({"rebalance": "monthly"}, "2002-10-31", "2002-11-28", "2002-11-29", "2002-11-29", ()),
        ({"rebalance": "monthly"}, "2002-10-16", "2002-11-14", THIRD, THIRD, ()),
    ],
)
def test_when_a_period_closes(context, fields, as_of, open_on, closed_on, end, holidays):
    earlier = dict(
        zip(
            np.busday_offset(PRICES["dates"][0], np.arange(-2000, 0)).astype(str).tolist(),
            prices_of(garch_returns(1999, 1, 0.001)),
            strict=True,
        )
    )

    def store(last):
        later = until(last, holidays)
        put(context, "index", {name: series_of(earlier)[name] + later[name] for name in later})

    store(open_on)
    decide(context, as_of, **fields)
    waiting = track_record("fund", context)
    assert (waiting.periods, waiting.pending, waiting.coverage) == ([], 1, None)
    store(closed_on)
    assert spans(context) == [span(as_of, end)]
    midway = as_of == "2002-10-16" or (as_of == "2002-10-30" and not fields)
    assert ("partial_period" in codes(track_record("fund", context))) == midway


@pytest.mark.parametrize(
    "dates",
    [
        dates_every(7, 200),
        dates_every(91, 200, "1970-01-01"),
        [str(date(2000 + month // 12, month % 12 + 1, 1)) for month in range(200)],
    ],
    ids=["weekly", "quarterly", "monthly"],
)
def test_where_an_observation_is_a_period_the_next_one_closes_it(context, dates):
    returns = garch_returns(200)
    put(context, "index", {"dates": dates, "returns": returns})
    decide(context, dates[-2])
    assert spans(context) == [(dates[-2], dates[-1], pytest.approx(-returns[-1]))]


def test_a_market_that_trades_every_day_closes_its_week_on_sunday(context):
    series = {"dates": dates_every(1, 1403, "2000-01-07"), "prices": prices_of(garch_returns(1402))}
    put(context, "index", rows(series, last=-1))
    decide(context, series["dates"][-8])
    assert spans(context) == []
    append(context, "index", rows(series, -2))
    assert spans(context) == [span(series["dates"][-8], series["dates"][-1], dict(zip(*series.values(), strict=True)))]


def test_a_later_decision_s_repairs_reach_the_period_before_it(context):
    damaged = {day: close / 2 if day >= "2002-11-06" else close for day, close in CLOSE.items()}
    put(context, "index", series_of(damaged | {THIRD: 10 * damaged[THIRD]}))
    decide(context, FIRST)
    assert spans(context) == [span(FIRST, SECOND, damaged)]
    assert "suspect_jump" in codes(track_record("fund", context))
    repaired = INDEX | {"adjustments": [{"date": "2002-11-06", "factor": 0.5}]}
    decide(context, SECOND, repaired)
    decide(context, THIRD, repaired)
    decide(context, "2002-11-22", repaired | {"exclude": [THIRD]})
    mended = [span(FIRST, SECOND), span(SECOND, "2002-11-14"), (THIRD, *span("2002-11-14", "2002-11-22")[1:])]
    assert spans(context)[:3] == mended
    # Once the vendor has corrected the history, the repairs are dropped, and must not be applied twice.
    put(context, "index", PRICES)
    decide(context, "2002-11-29")
    assert spans(context)[:2] == [span(FIRST, SECOND), span(SECOND, THIRD)]


def test_a_basket_is_judged_at_each_decision_s_own_weights(context):
    other = daily_prices(800, seed=1)
    put(context, "other", other)
    returns = np.array([np.divide(each["prices"][1:], each["prices"][:-1]) - 1 for each in (PRICES, other)])
    expected = []
    for start, end, weights in ((FIRST, SECOND, (0.7, 0.3)), (SECOND, THIRD, (0.2, 0.8))):
        members = [
            {"series": {"id": name}, "weight": weight} for name, weight in zip(("index", "other"), weights, strict=True)
        ]
        decide(context, start, {"basket": members})
        days = slice(PRICES["dates"].index(start), PRICES["dates"].index(end))
        expected.append((start, end, pytest.approx(1 - np.prod(1 + np.dot(weights, returns[:, days])))))
    assert spans(context) == expected
    cppi.delete_series("other", context)
    assert "2 decisions on the deleted series 'other'" in message(track_record("fund", context), "decisions_left_out")


def test_the_last_decision_of_a_day_counts_and_coverage_takes_like_rows(context):
    decide(context, THIRD, alpha=0.05)
    last = decide(context, THIRD, alpha=0.01)
    decide(context, SECOND, alpha=0.05)
    decide(context, FIRST, INDEX | {"version": 1}, alpha=0.01)
    record = track_record("fund", context)
    assert [str(row.as_of) for row in record.periods] == [FIRST, SECOND, THIRD]
    assert (record.periods[-1].decision_id, record.coverage.periods, record.coverage.alpha) == (
        last.decision_id,
        2,
        0.01,
    )
    assert "2 of 3 rows" in message(record, "decisions_left_out")


@pytest.mark.parametrize(
    ("replacement", "words"),
    [
        ({"prices": PRICES["prices"]}, "no dates"),
        (rows(PRICES, -20), "`as_of` the series no longer holds"),
        ({name: values[::21] for name, values in PRICES.items()}, "the data are monthly"),
    ],
)
def test_a_series_replaced_by_one_that_cannot_judge(context, replacement, words):
    decide(context, FIRST)
    put(context, "index", replacement | ({} if "dates" in replacement else {"frequency": "daily"}))
    record = track_record("fund", context)
    assert (record.periods, record.pending) == ([], 0)
    assert words in message(record, "decisions_left_out")


@pytest.mark.parametrize("earlier", [1, 2, 5])
def test_an_id_that_is_given_to_another_asset_does_not_judge_the_first(context, earlier):
    fridays, other = dates_every(7, 7, "2002-10-04"), daily_prices(800, seed=1)
    for friday in fridays[:earlier]:
        decide(context, friday)
    cppi.delete_series("index", context)
    put(context, "index", other)
    for friday in fridays[earlier:-1]:
        decide(context, friday)
    weeks = list(pairwise(fridays))
    closes = dict(zip(other["dates"], other["prices"], strict=True))
    assert spans(context) == [span(*week, closes) for week in weeks[earlier:]]
    notice = message(track_record("fund", context), "decisions_left_out")
    assert (f"out {earlier} decision" in notice, "other data than 'index'" in notice) == (True, True)
    # The first asset again, rebased and rounded as another vendor might have it.
    rebased = {day: round(7 * close, 2) for day, close in CLOSE.items()}
    put(context, "index", series_of(rebased))
    assert spans(context) == [span(*week, rebased) for week in weeks[:earlier]]


def test_inline_and_undated_data_are_counted(context):
    put(context, "undated", {"prices": PRICES["prices"]})
    decide(context, FIRST, PRICES)
    decide(context, SECOND, {"basket": [{"series": PRICES, "weight": 0.5}, {"series": INDEX, "weight": 0.5}]})
    decide(context, None, {"id": "undated"})
    decide(context, THIRD, PRICES)
    record = track_record("fund", context)
    assert (record.periods, record.pending) == ([], 0)
    assert [notice.message for notice in record.warnings] == [
        "The record leaves out 3 decisions on inline data.",
        "The record leaves out 1 decision on a series without dates.",
    ]


def test_more_decisions_take_no_more_queries(context, monkeypatch):
    statements, counts = [], []
    event.listen(context.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    for days in (PRICES["dates"][-30:-28], PRICES["dates"][-28:]):
        for day in days:
            decide(context, day)
        statements.clear()
        whole = track_record("fund", context)
        counts.append(len(statements))
    assert counts[0] == counts[1] > 0
    monkeypatch.setattr("cppi.store.decisions._RECORDS_PER_QUERY", 6)
    assert track_record("fund", context) == whole


@pytest.mark.parametrize("name", ["unknown", "", "a\0b", "\udc80", "x" * 300])
def test_an_unknown_portfolio(open_context, database_url, name):
    refusal(404, "portfolio_not_found", track_record, name, open_context(database_url))
