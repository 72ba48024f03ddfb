"""Every table is written from the same volatilities, and must give them back."""

import datetime as dt

import pytest

from cppi.errors import InvalidInput
from cppi.files.chains.reader import read_chain_file
from cppi.schemas.surfaces import SurfaceOptions

DATES = [dt.date(2024, 2, 19), dt.date(2024, 4, 19), dt.date(2025, 1, 19) - dt.timedelta(2)]
ISO, STRIKES = [str(day) for day in DATES], ["3600", "4000", "4400"]
VOLATILITIES = [[0.285, 0.255, 0.235], [0.205, 0.2, 0.195], [0.15, 0.16, 0.175]]
EXPECTED = sorted(
    (day, float(strike), pytest.approx(value))
    for strike, row in zip(STRIKES, VOLATILITIES, strict=True)
    for day, value in zip(DATES, row, strict=True)
)


def table(corner="strike", expiries=ISO, strikes=STRIKES, cell=str, flip=False, separator=","):
    rows = [
        [corner, *expiries],
        *([strike, *map(cell, row)] for strike, row in zip(strikes, VOLATILITIES, strict=True)),
    ]
    return "".join(separator.join(row) + "\n" for row in (zip(*rows, strict=True) if flip else rows))


def read(text, **options):
    return read_chain_file(text.encode(), SurfaceOptions(**{"as_of": "2024-01-19", "spot": 4000} | options))


def quotes(text, **options):
    listed = read(text, **options)[0].inline().quotes
    return sorted(zip(listed.expiry, (round(strike, 6) for strike in listed.strike), listed.volatility, strict=True))


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"corner": ""},
        {"cell": lambda value: f"{100 * value:g}"},
        {"cell": lambda value: f"{100 * value:g} %".replace(".", ","), "separator": ";"},
        {"expiries": ["1M", "3 months", "52W"]},
        {"expiries": ["19.02.2024", "19.04.2024", "17.01.2025"]},
        {"expiries": ["2/19/24", "4/19/24", "1/17/25"]},
        {"expiries": ["19 févr. 2024", "19 avr. 2024", "17 janv. 2025"]},
        {"expiries": ["20240219", "20240419", "20250117"]},
        {"expiries": ["45341", "45401", "45674"], "corner": ""},
        {"strikes": ["90%", "ATM", "110%"]},
        {"strikes": ["-10%", "0%", "+10%"]},
        {"strikes": ["0.9", "1.0", "1.1"], "corner": "K/S"},
        {"strikes": ["90", "100", "110"]},
        {"strikes": ["K=3600", "K=4000", "K=4400"]},
    ],
)
def test_a_table_in_either_orientation(form, flip):
    assert quotes(table(**form, flip=flip)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        table("Strike \\ Days", ["31", "91", "364"]),
        table("Years", ["0.0849", "0.2493", "0.9973"], flip=True),
        "".join(f"{number or ''},{line}\n" for number, line in enumerate(table().splitlines())),
        "Tenor,Expiry,Forward,90%,100%,110%\n1M,2024-02-19,4010,28.5,20.5,15\n3M,2024-04-19,4030,25.5,20,16\n"
        "1Y,2025-01-17,4120,23.5,19.5,17.5\n",
        "expiry,strike,implied_vol\n"
        + "".join(f"{day},{strike},{100 * value.expected}\n" for day, strike, value in EXPECTED),
        table() + "Forward,4010,4030,4120\n",
    ],
)
def test_other_columns_and_rows_are_not_taken_for_volatilities(text):
    assert quotes(text) == EXPECTED


def test_titles_give_the_date_and_the_spot():
    text = "Implied volatilities\nAs of,2024-01-19\nSpot,4000\n\n" + table(expiries=["1M", "3M", "52W"])
    assert quotes(text, as_of=None, spot=None) == EXPECTED


def test_a_month_means_its_third_friday_and_an_empty_cell_no_quote():
    chain, notices = read(table(expiries=["Feb 2024", "Apr 2024", "Jan 2025"]).replace("0.16", ""))
    assert sorted(set(chain.inline().quotes.expiry)) == [dt.date(2024, 2, 16), *DATES[1:]]
    assert (len(chain.quotes), notices[0].code) == (8, "expiry_inferred")


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        (table(), {"as_of": None}, "as_of_needed"),
        (table(), {"spot": None}, "spot_needed"),
        (table("Delta", strikes=["25", "50", "75"]), {}, "not_a_chain"),
        (table(expiries=["1", "3", "12"]), {}, "not_a_chain"),
        (table(strikes=["3600", "4ooo", "4400"]), {}, "bad_number"),
        (table().replace("0.16", "O.16"), {}, "bad_number"),
        ("Bid\n" + table() + "Ask\n" + table(), {}, "several_tables"),
    ],
)
def test_a_doubtful_table_is_refused(text, options, code):
    with pytest.raises(InvalidInput) as refused:
        read(text, **options)
    assert refused.value.code == code
