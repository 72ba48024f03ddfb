"""`exclude`, `adjustments` and the offered repair. The expected history is the one from before the damage."""

import datetime as dt

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from cppi.errors import InvalidInput
from cppi.quant.series.checks import future_date
from cppi.quant.series.periods import resample
from cppi.quant.series.references import Basket, Series
from cppi.quant.series.trading_week import trading_week
from tests.support.data import business_days, daily_prices, real_prices

CLEAN = daily_prices(400)
DATES = CLEAN["dates"]


def history(fields):
    series = TypeAdapter(Series).validate_python(fields)
    if isinstance(series, Basket):
        return series.history_from([member.series.history() for member in series.basket])
    return series.history()


def scaled(factor, first, last=None, series=CLEAN):
    prices = np.array(series["prices"])
    prices[first:last] *= factor
    return series | {"prices": prices.tolist()}


def as_returns(series):
    return {
        "dates": series["dates"][1:],
        "returns": np.diff(np.log(series["prices"])).tolist(),
        "compounding": "log",
        "unit": "fraction",
    }


def without(series, *positions):
    return {name: np.delete(values, positions).tolist() for name, values in series.items()}


def offered(fields):
    repairs = {notice.repair for notice in history(fields).notices if notice.repair}
    assert len(repairs) <= 1
    return repairs.pop().model_dump(mode="json") if repairs else None


def check_same(fields, clean):
    found, expected = history(fields), history(clean)
    assert (found.days.tolist(), found.notices) == (expected.days.tolist(), ())
    assert found.log_returns == pytest.approx(expected.log_returns, abs=1e-12)


@pytest.mark.parametrize("factor", [0.01, 100, 0.1, 1 / 2, 3 / 4, 2 / 3, 1 / 7, 1 / 20, 4, 1.5])
@pytest.mark.parametrize("form", [dict, as_returns])
def test_a_split_or_a_change_of_unit_is_undone(factor, form):
    damaged = form(scaled(factor, 200))
    repair = offered(damaged)
    assert repair == {"exclude": [], "adjustments": [{"date": DATES[200], "factor": pytest.approx(factor)}]}
    check_same(damaged | repair, form(CLEAN))


@pytest.mark.parametrize("factor", [0.01, 0.63, 1.37, 10])
@pytest.mark.parametrize("length", [1, 3])
def test_bad_ticks_are_left_out(factor, length):
    damaged = scaled(factor, 200, 200 + length)
    assert offered(damaged) == {"exclude": DATES[200 : 200 + length], "adjustments": []}
    check_same(damaged | offered(damaged), without(CLEAN, *range(200, 200 + length)))


def test_a_bad_tick_in_returns_loses_no_true_move():
    damaged = as_returns(scaled(0.1, 200, 201))
    check_same(damaged | offered(damaged), as_returns(CLEAN))
    damaged, carried = as_returns(scaled(0.58, 200, 201)), scaled(CLEAN["prices"][199] / CLEAN["prices"][200], 200, 201)
    check_same(damaged | offered(damaged), as_returns(carried))


def test_damage_at_either_end_and_in_several_places():
    damaged = scaled(100, 0, 1, scaled(0.5, 400, None, scaled(0.01, 100, 150, scaled(0.25, 300))))
    check_same(damaged | offered(damaged), CLEAN)


def test_a_repair_includes_the_one_already_made():
    damaged = scaled(0.5, 100, series=scaled(0.01, 300)) | {"exclude": [DATES[7]]}
    damaged |= {"adjustments": [{"date": DATES[100], "factor": 0.5}, {"date": DATES[300], "factor": 0.1}]}
    check_same(damaged | offered(damaged), without(CLEAN, 7))


def test_what_may_be_a_crash_is_only_reported():
    wild = scaled(0.9, 198, None, scaled(0.92, 199, None, scaled(1.1, 202, None, scaled(2 / 3, 200))))
    undated = {"prices": scaled(0.5, 200)["prices"]}
    for fields in (wild, scaled(0.58, 200), scaled(0.75, 400), undated):
        assert [(notice.code, notice.repair) for notice in history(fields).notices] == [("suspect_jump", None)]
        assert list(history(fields).notices[0].model_dump()) == ["code", "message"]


@pytest.mark.parametrize("end", ["1987-10-26", "1987-10-30", None])
def test_hong_kong_lost_a_third_to_the_digit_in_1987(end):
    (notice,) = history(real_prices("hangseng", end=end)).notices
    assert (notice.code, notice.repair) == ("suspect_jump", None)


def test_an_excluded_date_may_hold_anything():
    damaged = {"dates": [*DATES, DATES[9]], "prices": [*scaled(-1, 5, 6)["prices"], 7.0]}
    check_same(damaged | {"exclude": [DATES[5], DATES[9]]}, without(CLEAN, 5, 9))


def test_returns_in_percent():
    series = {"dates": DATES[1:5], "returns": [1, -49, 900, 2], "unit": "percent", "exclude": [DATES[3]]}
    found = history(series | {"adjustments": [{"date": DATES[2], "factor": 0.5}]})
    assert np.expm1(found.log_returns) == pytest.approx([0.01, 0.02, 0.02])


def basket(*members):
    return {"basket": [{"series": member, "weight": 1 / len(members)} for member in members]}


def test_a_baskets_repair_is_for_the_basket_and_names_the_member():
    other = daily_prices(400, seed=1)
    first = scaled(0.01, 200, series=scaled(0.5, 50)) | {"adjustments": [{"date": DATES[50], "factor": 0.5}]}
    damaged = basket(first, as_returns(scaled(0.3, 300, 301, other)))
    repair = offered(damaged)
    assert repair == {"exclude": [DATES[300]], "adjustments": [{"date": DATES[200], "factor": 0.01, "member": 0}]}
    check_same(damaged | repair, basket(without(CLEAN, 300), without(other, 300)))
    both = basket(scaled(0.5, 200), scaled(0.5, 200, series=other))
    check_same(both | {"adjustments": [{"date": DATES[200], "factor": 0.5}]}, basket(CLEAN, other))


@pytest.mark.parametrize("form", [dict, as_returns, basket])
def test_repairs_that_change_nothing_are_reported(form):
    for repair in ({"exclude": ["2000-01-15"]}, {"adjustments": [{"date": "2091-01-01", "factor": 2}]}):
        assert [notice.code for notice in history(form(CLEAN) | repair).notices] == ["unused_field"]


def test_repairs_that_cannot_be_made():
    split, undated = {"date": DATES[9], "factor": 2}, {"prices": [1.0, 2.0]}
    for fields, code in [
        (undated | {"exclude": [DATES[0]]}, "dates_needed"),
        (basket(undated) | {"adjustments": [split]}, "dates_needed"),
        (CLEAN | {"adjustments": [split | {"member": 0}]}, "invalid_request"),
        (basket(CLEAN) | {"adjustments": [split | {"member": 1}]}, "invalid_request"),
        (CLEAN | {"exclude": DATES}, "too_little_history"),
        (basket(CLEAN) | {"exclude": DATES}, "too_little_history"),
        (scaled(1e300, 0) | {"adjustments": [split | {"factor": 1e12}]}, "impossible_move"),
    ]:
        with pytest.raises(InvalidInput) as caught:
            history(fields)
        assert caught.value.code == code
    for adjustments in ([split, split], [split | {"factor": 0}], [{"date": day, "factor": 1e12} for day in DATES]):
        with pytest.raises(ValidationError):
            history(CLEAN | {"adjustments": adjustments})


def test_a_date_over_a_week_ahead():
    last = dt.date.fromisoformat(DATES[-1])
    assert future_date(history(CLEAN), last - dt.timedelta(7)) == []
    assert DATES[-1] in future_date(history(CLEAN), last - dt.timedelta(8))[0].message


@pytest.mark.parametrize(
    ("week", "advice"),
    [
        ("1111001", "thursday"),
        ("1110011", "wednesday"),
        ("1111101", "friday"),
        ("1111100", None),
        ("1111110", None),
        ("1111111", None),
    ],
)
def test_trading_weeks(week, advice):
    dates = np.busday_offset(business_days(1)[0], np.arange(401), roll="forward", weekmask=week).astype(str).tolist()
    found = history(CLEAN | {"dates": dates})
    messages = [notice.message for notice in trading_week(resample(found, "weekly"), "sunday")]
    assert [f'"{advice}"' in message for message in messages] == ([True] if advice else [])
    assert trading_week(resample(found, "weekly", "thursday"), "thursday") == []
    assert trading_week(resample(found, "monthly"), "sunday") == []
