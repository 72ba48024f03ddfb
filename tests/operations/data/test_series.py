"""Expected numbers are identities: a stored series must behave as the same data sent inline."""

from functools import partial

import numpy as np
import pytest
from sqlalchemy import event, func, select

from cppi.errors import Conflict
from cppi.operations.data.series import delete_series, get_series, list_series, list_versions
from cppi.quant.series.references import StoredSeries
from cppi.runtime.series_sources import Sources
from cppi.schemas.series import SeriesQuery
from cppi.store import tables
from tests.support.data import SP500, business_days, codes, daily_prices, dates_every, garch_returns
from tests.support.routine import PRICES, append, ask, at_once, count, figures, put, refusal, rows

RETURNS = {"dates": dates_every(7, 300), "returns": garch_returns(300)}
PERCENT = RETURNS | {"returns": [100 * value for value in RETURNS["returns"]], "unit": "percent"}
NEXT_WEEK = dates_every(7, 301)[-1:]


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


@pytest.fixture
def either(open_context, database_url):
    return open_context(database_url)


@pytest.mark.parametrize(
    ("series", "window"),
    [
        (PRICES, {}),
        (PRICES, {"start": "2000-03-01", "end": "2002-11-06"}),
        ({name: values[::-1] + values[:3] for name, values in PRICES.items()}, {}),
        ({"prices": PRICES["prices"], "frequency": "daily"}, {}),
        (RETURNS, {"start": "2000-03-01"}),
        (PERCENT | {"compounding": "log"}, {}),
        ({"returns": RETURNS["returns"]}, {}),
    ],
)
def test_stored_data_give_the_inline_answer_and_fit(context, series, window):
    put(context, "index", series)
    assert figures(ask(context, {"id": "index", **window})) == figures(ask(context, series | window))


def test_a_basket_follows_its_stored_members(context):
    other = daily_prices(800, seed=1)
    put(context, "a", rows(PRICES, last=-5))
    put(context, "b", other)

    def basket(first, second, weight=0.6):
        return {"basket": [{"series": first, "weight": weight}, {"series": second, "weight": 1 - weight}]}

    before = ask(context, basket({"id": "a"}, {"id": "b"}))
    append(context, "a", rows(PRICES, -5))
    for weight in (0.6, 0.3):
        stored = ask(context, basket({"id": "a"}, {"id": "b"}, weight))
        assert figures(stored) == figures(ask(context, basket(PRICES, other, weight)))
    assert figures(ask(context, basket({"id": "a", "version": 1}, {"id": "b"}))) == figures(before)


def test_a_series_is_cleaned_before_it_is_stored(either):
    dates = ["2024-03-06", "2024-03-04T00:00:00+11:00", "2024-03-05", "2024-03-06", "2024-03-07"]
    stored = put(either, "index", {"dates": dates, "prices": [102, 100, None, 102, 103], "end": "2024-03-06"})
    assert (stored.observations, codes(stored)) == (2, {"missing_prices"})
    data = get_series("index", context=either)
    assert (list(map(str, data.dates)), data.prices) == (["2024-03-04", "2024-03-06"], [100, 102])


def test_ends_are_reported_as_fractions_and_data_as_sent(context):
    assert put(context, "index", PERCENT).first.value == pytest.approx(RETURNS["returns"][0])
    data = get_series("index", SeriesQuery(start=RETURNS["dates"][-2]), context)
    assert (data.returns, data.unit, data.observations) == (PERCENT["returns"][-2:], "percent", 300)


@pytest.mark.parametrize(
    ("series", "code"),
    [
        ({"prices": [100, -1]}, "invalid_price"),
        ({"returns": PERCENT["returns"]}, "suspect_unit"),
        (PRICES | {"frequency": "monthly"}, "frequency_mismatch"),
        ({"dates": ["2024-03-04"] * 2, "prices": [1, 2]}, "conflicting_dates"),
        ({"prices": []}, "too_little_history"),
    ],
)
def test_a_refused_upload_leaves_the_series_as_it_was(context, series, code):
    stored = put(context, "index", PRICES)
    refusal(422, code, put, context, "index", series)
    assert [version.digest for version in list_versions("index", context).versions] == [stored.digest]


def test_versions_are_immutable_and_their_numbers_never_return(either):
    short = rows(PRICES, last=100)
    assert [put(either, "index", series).version for series in (PRICES, PRICES)] == [1, 1]
    replaced = put(either, "index", short)
    assert (replaced.version, codes(replaced)) == (2, {"history_shortened"})
    assert get_series("index", SeriesQuery(version=1), either).prices == PRICES["prices"]

    assert delete_series("index", either).versions == 2
    assert count(either, tables.pieces) == 0
    for call in (delete_series, list_versions, get_series):
        refusal(404, "series_not_found", call, "index", context=either)
    refusal(404, "series_not_found", append, either, "index", short)
    assert "index" not in [series.id for series in list_series(either).series]

    assert put(either, "index", PRICES).version == 3
    refusal(404, "series_not_found", ask, either, {"id": "index", "version": 1})


def test_a_series_deleted_during_a_call_is_not_found(context):
    put(context, "vanishing", PRICES)
    sources, series = Sources(context), StoredSeries(id="vanishing")
    sources.version(series)
    delete_series("vanishing", context)
    refusal(404, "series_not_found", sources.history, series)


def test_the_examples_are_listed_readable_and_fixed(context):
    put(context, "a", PRICES)
    assert [series.id for series in list_series(context).series] == ["a", "example-nasdaq", "example-sp500"]
    example = get_series("example-sp500", context=context)
    assert figures(ask(context, SP500)) == figures(ask(context, {"dates": example.dates, "prices": example.prices}))
    refusal(409, "read_only_series", put, context, "example-sp500", PRICES)
    refusal(409, "read_only_series", append, context, "example-sp500", PRICES)
    refusal(409, "read_only_series", delete_series, "example-sp500", context)
    refusal(404, "series_not_found", ask, context, SP500 | {"version": 2})


def test_a_repeated_call_costs_one_query(context):
    put(context, "index", PRICES)
    ask(context, {"id": "index"})
    statements = []
    event.listen(context.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    ask(context, {"id": "index"})
    assert len([statement for statement in statements if statement != "BEGIN"]) == 1


def test_appends_add_up_to_the_whole_series(either):
    put(either, "index", rows(PRICES, last=-10))
    append(either, "index", rows(PRICES, -12, -5))
    first, repeated = (append(either, "index", rows(PRICES, -5)) for _ in range(2))
    assert (first.version, first.warnings) == (3, [])
    assert repeated == first == put(either, "index", PRICES)
    assert figures(ask(either, {"id": "index"})) == figures(ask(either, PRICES))


def test_a_known_date_must_repeat_its_value(context):
    dates = business_days(4)
    put(context, "index", {"dates": dates[:3], "prices": [80, 81, 80.123456]})
    assert "PUT" in refusal(
        409, "conflicting_value", append, context, "index", {"dates": dates[2:], "prices": [79.5, 82]}
    )
    assert append(context, "index", {"dates": dates[2:3], "prices": [80.123461]}).version == 1
    append(context, "index", {"dates": dates[2:], "prices": [80.123461, 82]})
    assert get_series("index", context=context).prices == [80, 81, 80.123456, 82]


@pytest.mark.parametrize(
    ("stored", "sent", "status", "code"),
    [
        (PRICES, {"dates": ["2000-01-08"], "prices": [100]}, 409, "date_inside_history"),
        (PRICES, {"dates": ["1999-01-08"], "prices": [100]}, 409, "date_inside_history"),
        (PRICES, {"dates": NEXT_WEEK, "returns": [0.01]}, 422, "kind_mismatch"),
        (PRICES, {"dates": NEXT_WEEK, "prices": [1, 2]}, 422, "length_mismatch"),
        (PRICES, {"dates": NEXT_WEEK, "prices": [0]}, 422, "invalid_request"),
        (PRICES, {"dates": NEXT_WEEK, "prices": [1e300]}, 422, "impossible_move"),
        (PRICES, {"dates": NEXT_WEEK, "prices": [100], "frequency": "weekly"}, 422, "frequency_mismatch"),
        (PRICES, {"prices": [100]}, 422, "invalid_request"),
        (PERCENT, {"dates": NEXT_WEEK, "returns": [0.5]}, 422, "unit_mismatch"),
        (RETURNS, {"dates": NEXT_WEEK, "returns": [0.5], "unit": "percent"}, 422, "unit_mismatch"),
        (RETURNS, {"dates": NEXT_WEEK, "returns": [0.01], "compounding": "log"}, 422, "unit_mismatch"),
        (RETURNS, {"dates": dates_every(7, 302)[-2:], "returns": [0.9, -0.6]}, 422, "suspect_unit"),
        (RETURNS, {"dates": dates_every(7, 299, "2000-01-06")[-1:], "returns": [0.01]}, 409, "date_inside_history"),
        (RETURNS, {"dates": NEXT_WEEK, "returns": [-1.0], "unit": "fraction"}, 422, "invalid_return"),
        ({"prices": PRICES["prices"]}, {"dates": NEXT_WEEK, "prices": [100]}, 422, "dates_needed"),
    ],
)
def test_an_append_that_does_not_fit_is_refused(context, stored, sent, status, code):
    put(context, "index", stored)
    refusal(status, code, append, context, "index", sent)
    assert get_series("index", context=context).version == 1


def test_unusual_appends_are_taken_with_a_warning(context):
    put(context, "returns", RETURNS)
    rally = append(context, "returns", {"dates": NEXT_WEEK, "returns": [0.88]})
    assert (rally.last.value, codes(rally)) == (0.88, {"suspect_jump", "suspect_unit"})

    put(context, "prices", rows(PRICES, last=-10))
    holidays = append(context, "prices", rows(PRICES, -10, -8) | {"prices": [None, None]})
    assert (holidays.version, codes(holidays)) == (1, {"missing_prices"})
    assert codes(append(context, "prices", rows(PRICES, -5))) == {"missed_observations"}
    assert codes(append(context, "prices", rows(PRICES, -10, -5))) == {"late_observations"}
    assert get_series("prices", context=context).prices == PRICES["prices"]


def test_the_limit_on_length_holds_for_appends_too(open_context, sqlite_url):
    context = open_context(sqlite_url, max_observations=100)
    refusal(422, "too_many_observations", put, context, "index", rows(PRICES, last=101))
    put(context, "index", rows(PRICES, last=100))
    refusal(422, "too_many_observations", append, context, "index", rows(PRICES, 100, 101))


def test_simultaneous_writers_lose_and_repeat_nothing(either):
    first = at_once([partial(put, either, "index", rows(PRICES, last=-10))] * 4)
    assert {stored.version for stored in first} == {1}
    same = at_once([partial(append, either, "index", rows(PRICES, -10, -8))] * 4)
    assert {stored.version for stored in same} == {2}
    at_once([partial(append, either, "index", rows(PRICES, -8, last)) for last in (-6, -1, -4, -2)])
    assert get_series("index", context=either).prices == PRICES["prices"][:-1]

    rivals = at_once([partial(append, either, "index", rows(PRICES, -1) | {"prices": [p]}) for p in (90, 91, 92)])
    (winner,) = (outcome for outcome in rivals if not isinstance(outcome, Conflict))
    assert get_series("index", context=either).last == winner.last


def test_different_days_that_arrive_at_once_are_all_kept(either):
    put(either, "index", rows(PRICES, last=793))
    outcomes = at_once([partial(append, either, "index", rows(PRICES, day, day + 1)) for day in range(800, 792, -1)])
    assert sorted(stored.version for stored in outcomes) == list(range(2, 10))
    assert get_series("index", context=either).prices == PRICES["prices"]


def test_a_year_of_appends_does_not_copy_a_long_series(context):
    steps = np.random.default_rng(0).normal(0, 0.01, 20_000)
    long = {"dates": business_days(20_000, "1940-01-05"), "prices": np.exp(steps.cumsum()).tolist()}
    put(context, "index", rows(long, last=-260))
    for first in range(20_000 - 260, 20_000, 5):
        append(context, "index", rows(long, first, first + 5))
    with context.database.reading() as connection:
        held = connection.scalar(select(func.sum(func.length(tables.pieces.c.content))))
    one_copy = 12 * 20_000
    assert held < 2.2 * one_copy
