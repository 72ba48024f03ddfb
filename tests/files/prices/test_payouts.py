"""A fund's payouts, and prices that go negative. The true total return is simulated first."""

import numpy as np
import pytest

from tests.files.reading import business_days, codes, csv_of, read, refusal
from tests.support.data import garch_returns, prices_of

DAYS = business_days("2020-01-06", 301)


def fund(yields, seed=0, volatility=0.01):
    """The total return index, and the price and payouts of a fund that pays these shares of its value."""
    total = np.array(prices_of(garch_returns(300, seed, volatility)))
    shares = np.array([yields.get(at, 0) for at in range(301)])
    prices = total * np.cumprod(1 - shares)
    return total, prices, prices * shares / (1 - shares)


def table(header, *columns, empty=""):
    return csv_of(header.split(","), *zip(DAYS, *([x or empty for x in each] for each in columns), strict=True))


@pytest.mark.parametrize(
    "header", ["Date,NAV,Distribution", "Datum,Kurs,Ausschüttung", "日付,基準価額,分配金", "Date,Close,Osinko"]
)
@pytest.mark.parametrize("empty", ["", "0", "-"])
def test_payouts_are_noticed_and_reinvested(header, empty):
    total, prices, payouts = fund({100: 0.1, 200: 0.03})
    content, name = table(header, prices, payouts, empty=empty), header.split(",")[2]
    (warning,) = read(content).warnings
    assert (warning.code, name in warning.message, str(DAYS[100]) in warning.message) == (
        "distributions_ignored",
        True,
        True,
    )
    series = read(content, reinvest=name)
    assert (series.values, series.warnings) == (pytest.approx(total * prices[-1] / total[-1], rel=1e-12), [])


def test_payouts_under_an_unknown_header_and_monthly_ones_of_a_calm_fund():
    _, prices, payouts = fund({100: 0.1})
    assert codes(read(table("Date,NAV,Xyz", prices, payouts), column="NAV")) == ["distributions_ignored"]
    _, prices, payouts = fund(dict.fromkeys(range(10, 300, 21), 0.004), volatility=0.002)
    assert codes(read(table("Date,NAV,Dividend", prices, payouts))) == ["distributions_ignored"]


def test_adjusted_prices_get_no_warning():
    quarterly = dict.fromkeys(range(10, 300, 63), 0.007)
    files = (table("Date,Close,Dividends", *fund(quarterly, seed)[::2], empty=0) for seed in range(40))
    assert not any(read(content).warnings for content in files)
    total, prices, payouts = fund({100: 0.1})
    content = table("Date,Close,Adj Close,Dividends,Stock Splits", prices, total, payouts, payouts > 0, empty=0)
    assert read(content).warnings == []
    assert read(content, reinvest="Dividends").column == "Close"
    assert codes(read(content, column="Adj Close", reinvest="Dividends")) == ["distributions_doubled"]


def test_two_kinds_of_payout_on_awkward_rows():
    content = csv_of(
        ["Date", "NAV", "Dividends", "Capital Gains"],
        *[(DAYS[3], 40, "", 10)] * 2,
        (DAYS[2], 50, "", ""),
        (DAYS[1], "", 50, ""),
        (DAYS[0], 100, 3, ""),
    )
    assert read(content, reinvest="Dividends, Capital Gains").values == pytest.approx([40, None, 40, 40, 40])
    assert "distributions_ignored" in codes(read(content, reinvest="Capital Gains"))


def test_what_cannot_be_reinvested():
    _, prices, payouts = fund({100: 0.1})
    assert refusal(table("Date,NAV,Payout", prices, payouts), reinvest="Income").code == "unknown_column"
    assert "line 102" in refusal(table("Date,NAV,Payout", prices, -payouts), reinvest="Payout").detail
    assert refusal(table("Date,Return,Payout", prices - 99, payouts), reinvest="Payout").code == "conflicting_options"
    assert refusal("NAV,Payout\n10.5,\n9.5,1\n", reinvest="Payout").code == "dates_needed"
    assert read(table("Date,NAV,Payout", prices, 0 * payouts), reinvest="Payout").values == prices.tolist()


def test_a_negative_price_is_placed_by_column_and_line():
    content = csv_of(["Date", "Close", "Adj Close"], (DAYS[2], 12, 2), (DAYS[1], 9, -1), (DAYS[0], 11, 1))
    detail = read(content).invalid_price.detail
    assert all(words in detail for words in ('"Adj Close" has "-1" on line 3', '`column` to "Close"'))
    assert read(content, column="Close").invalid_price is read(content, exclude=str(DAYS[1])).invalid_price is None
