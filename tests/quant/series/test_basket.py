"""The expected returns are identities, worked by hand."""

import numpy as np
import pytest

import cppi
from cppi.errors import InvalidInput
from cppi.quant.series.calendar import to_dates
from cppi.quant.series.references import Basket
from tests.support.data import business_days, daily_prices, dates_every, garch_returns

DAYS = business_days(6, "2024-01-08")
FIRST = {"dates": DAYS[:4], "prices": [100, 110, 121, 108.9]}
SECOND = {"dates": [DAYS[0], *DAYS[2:5]], "prices": [50, 45, 54, 60]}


def basket(*members, **window):
    return {"basket": [{"series": series, "weight": weight} for series, weight in members], **window}


def joined(*members, **window):
    held = Basket(**basket(*members, **window))
    return held.history_from([member.series.history() for member in held.basket])


def flat(dates):
    return {"dates": dates, "prices": list(range(100, 100 + len(dates)))}


def warnings_of(history):
    return [notice.code for notice in history.notices]


def test_a_move_on_a_date_that_one_member_lacks_is_carried_to_the_next():
    history = joined((FIRST, 0.75), (SECOND, 0.25))
    assert list(map(str, to_dates(history.days))) == [DAYS[0], DAYS[2], DAYS[3]]
    assert np.expm1(history.log_returns) == pytest.approx([0.75 * 0.21 - 0.25 * 0.1, -0.75 * 0.1 + 0.25 * 0.2])
    assert warnings_of(history) == ["basket_ends_early"]


def test_dates_outside_the_window_raise_no_warning():
    history = joined((FIRST, 0.5), (SECOND, 0.5), start=DAYS[2], end=DAYS[3])
    assert np.expm1(history.log_returns) == pytest.approx([0.05])
    assert warnings_of(history) == []


def test_prices_and_returns_join_and_a_weight_may_be_short():
    returns = {"dates": DAYS[1:4], "returns": [1.0, 2.0, -1.0], "unit": "percent"}
    assert np.expm1(joined((FIRST, 1.5), (returns, -0.5)).log_returns) == pytest.approx([0.145, 0.14, -0.145])


def test_undated_series_join_by_position():
    members = {"returns": [0.03, 0.0]}, {"prices": [10, 10, 10.3], "frequency": "weekly"}, {"returns": [0.0, 0.03]}
    history = joined(*((member, 0.333333) for member in members))
    assert (np.expm1(history.log_returns), history.frequency) == (pytest.approx([0.01, 0.02], rel=1e-5), "weekly")


@pytest.mark.parametrize(
    ("other", "code"),
    [
        (dates_every(7, 20), "mixed_frequencies"),
        ([day for i, day in enumerate(business_days(96)) if not 30 < i < 60], "data_gap"),
    ],
)
def test_warnings(other, code):
    assert warnings_of(joined((flat(business_days(96)), 0.5), (flat(other), 0.5))) == [code]


def test_losing_many_dates_warns():
    days = business_days(100)
    first, second = ([day for i, day in enumerate(days) if i % 4 != holiday] for holiday in (1, 2))
    assert warnings_of(joined((flat(first), 0.5), (flat(second), 0.5))) == ["few_common_dates"]


def test_a_members_warning_names_it():
    [notice] = joined((FIRST, 0.5), (FIRST | {"prices": [100, None, 101, 102]}, 0.5)).notices
    assert (notice.code, notice.message.startswith("Basket member 1")) == ("missing_prices", True)


@pytest.mark.parametrize(
    ("members", "code", "words"),
    [
        ([(FIRST, 60), (SECOND, 40)], "invalid_weights", "sum to 100"),
        ([(FIRST, 0.5), (SECOND, 0.499)], "invalid_weights", "sum to 0.999"),
        ([(flat(dates_every(7, 9)), 0.5), (flat(dates_every(7, 9, DAYS[0])), 0.5)], "no_common_dates", "Monday"),
        ([(FIRST, 0.5), ({"returns": [0.01, 0.0, 0.02]}, 0.5)], "dates_needed", "`dates`"),
        ([({"returns": [0.01]}, 0.5), ({"returns": [0.01, 0.02]}, 0.5)], "dates_needed", "1, 2 returns"),
        ([({"prices": [9, None, 10, 9]}, 0.5), ({"prices": [9, 10, None, 9]}, 0.5)], "dates_needed", "member 0"),
        ([(FIRST, -4), (SECOND, 5)], "invalid_return", DAYS[2]),
    ],
)
def test_refusals(members, code, words):
    with pytest.raises(InvalidInput) as refusal:
        joined(*members)
    assert (refusal.value.code, words in refusal.value.detail) == (code, True)


def test_one_common_date_is_too_little_history():
    with pytest.raises(InvalidInput) as refusal:
        cppi.multiplier(cppi.MultiplierRequest(series=basket((FIRST, 0.5), (flat(DAYS[3:]), 0.5))))
    assert refusal.value.code == "too_little_history"


def test_a_basket_of_one_series_twice_is_that_series():
    series = daily_prices()
    alone, twice = (cppi.MultiplierRequest(series=form) for form in (series, basket((series, 0.3), (series, 0.7))))
    assert cppi.multiplier(twice).multiplier == pytest.approx(cppi.multiplier(alone).multiplier, rel=1e-6)


def test_wang_and_chens_equation_18():
    """The assets' values at risk, joined by their correlations, give the basket's."""
    returns, weights = np.array([[1, 0], [0.6, 0.8]]) @ [garch_returns(600, 1), garch_returns(600, 2)], [0.7, 0.3]
    covariance = 0.06 * (returns * 0.94 ** np.arange(600)[::-1]) @ returns.T
    model = {"volatility": {"type": "ewma"}, "tail": {"type": "normal"}, "compounding": "simple"}
    series = basket(*(({"returns": row}, weight) for row, weight in zip(returns.tolist(), weights, strict=True)))
    found = cppi.multiplier(cppi.MultiplierRequest(series=series, model=model))
    assert found.volatility == pytest.approx((weights @ covariance @ weights) ** 0.5)
