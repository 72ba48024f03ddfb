from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from cppi.errors import InvalidInput
from cppi.quant.rates.history import RateHistory

MONDAY = date(2021, 1, 4).toordinal()
HISTORY = RateHistory(dates=["2021-01-08", "2021-01-04", "2021-01-06", "2021-01-04"], rates=[0.03, -0.01, None, -0.01])


def test_a_rate_holds_from_its_own_date_whatever_the_order():
    assert HISTORY.known_on(MONDAY + np.array([0, 2, 3, 4, 50])).tolist() == [-0.01, -0.01, -0.01, 0.03, 0.03]


def test_a_later_rate_is_never_borrowed():
    with pytest.raises(InvalidInput, match=r"2021-01-03.*2021-01-04"):
        HISTORY.known_on(np.array([MONDAY - 1, MONDAY]))


def test_a_rate_carried_for_over_a_year_warns():
    assert not HISTORY.notices(MONDAY + 4 + 365)
    assert [notice.code for notice in HISTORY.notices(MONDAY + 4 + 366)] == ["stale_rate"]


@pytest.mark.parametrize(
    ("dates", "rates", "words"),
    [
        (["2021-01-04"], [0.01, 0.02], "1 dates and 2 rates"),
        ([], [], "no rate"),
        (["2021-01-04"], [None], "no rate"),
        (["2021-01-04", "2021-01-04"], [0.01, 0.02], "2021-01-04 appears with two"),
        (["2021-01-04"], [3.5], "percentage"),
    ],
)
def test_refusals(dates, rates, words):
    with pytest.raises(ValidationError, match=words):
        RateHistory(dates=dates, rates=rates)
