"""Fact sheets, dates across a row, weeks and quarters, and lines that lack cells."""

import calendar
import datetime as dt

import numpy as np
import pytest

from tests.files.reading import business_days, codes, csv_of, observations, read, refusal, with_dates
from tests.files.workbooks import xlsx

ENGLISH = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
# From March 2017 to June 2019.
RETURNS = {(2017 + at // 12, at % 12 + 1): at % 7 - 2.25 for at in range(2, 30)}
MONTHLY = [(f"{year}-{month:02}-{calendar.monthrange(year, month)[1]}", x) for (year, month), x in RETURNS.items()]


def fact_sheet(months=ENGLISH, write="{}%".format, empty=""):
    def cell(*month):
        return write(RETURNS[month]) if month in RETURNS else empty

    years = [
        [year, *(cell(year, month) for month in range(1, 13)), write(year - 2009.5)] for year in (2019, 2018, 2017)
    ]
    return [["Year", *months.split(), "YTD"], *years]


def check_monthly(content, unit="percent", warnings=(), **options):
    series = read(content, **options)
    assert (series.kind, series.unit, observations(series), codes(series)) == ("returns", unit, MONTHLY, [*warnings])


@pytest.mark.parametrize(
    "months",
    [
        ENGLISH,
        "Janv. Févr. Mars Avr. Mai Juin Juil. Août Sept. Oct. Nov. Déc.",
        "Jan Fév Mar Avr Mai Jui Jui Aoû Sep Oct Nov Déc",
        "Jän Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "Янв Фев Мар Апр Май Июн Июл Авг Сен Окт Ноя Дек",
        "Tammi Helmi Maalis Huhti Touko Kesä Heinä Elo Syys Loka Marras Joulu",
        "J F M A M J J A S O N D",
        "G F M A M G L A S O N D",
        "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
        *(" ".join(form.format(month) for month in range(1, 13)) for form in ("{}月", "{}월", "{}", "M{:02}")),
    ],
)
def test_fact_sheets_in_any_language(months):
    rows = fact_sheet(months, lambda value: f"{value} %".replace(".", ","), "–")
    check_monthly(csv_of(["Fonds, classe A"], [], *rows, ["Source : nous"], separator=";"))


def test_arrangements_of_a_fact_sheet():
    rows = fact_sheet()
    check_monthly(csv_of(*zip(*rows, strict=True)))
    check_monthly(csv_of(*(row[:-1] for row in rows)))
    check_monthly(csv_of(*([row[0], row[-1], *row[12:0:-1]] for row in rows)))
    check_monthly(csv_of(*([row[0], row[-1], *row[1:-1]] for row in rows)))
    check_monthly(csv_of(*(row[::-1] for row in rows)))
    check_monthly(csv_of(*([*row[:4], "Q1" if row is rows[0] else "7%", *row[4:]] for row in rows)))
    check_monthly(csv_of(rows[0][1:], *rows[1:]))
    check_monthly(csv_of(rows[0], ["2019*", *rows[1][1:]], *rows[2:]))
    check_monthly(csv_of(*fact_sheet(empty="-"), separator=" "))
    check_monthly(csv_of(*rows, ["Average", *["1%"] * 13]), warnings=["rows_skipped"])


def test_the_unit_of_a_fact_sheet_without_signs():
    rows = fact_sheet(write=float, empty=None)
    check_monthly(xlsx({"A": [["Net returns (%)"], *rows]}))
    check_monthly(xlsx({"A": rows}), unit=None)


def test_a_fund_and_its_benchmark_share_a_fact_sheet():
    header, *years = fact_sheet()
    rows = [each for row in years for each in ([row[0], "Fund", *row[1:]], ["", "Index", *["1%"] * 13])]
    content = csv_of([header[0], "", *header[1:]], *rows)
    assert '"Fund", "Index"' in refusal(content).detail
    check_monthly(content, column="Fund")


def test_a_fact_sheet_tells_a_total_from_a_code_before_its_months():
    header, *years = fact_sheet()
    rows = [["Year", "Code", "YTD", *header[1:-1]]]
    for year in years:
        rows += [[year[0], "110022", year[-1], *year[1:-1]], [year[0], "000300", "12.7%", *["1%"] * 12]]
    check_monthly(csv_of(*rows), column="110022")


def test_fact_sheets_whose_months_are_in_doubt():
    header, *years = fact_sheet()
    assert refusal(csv_of(header, *years, separator=" ")).code == "ragged_rows"
    assert refusal(csv_of(*fact_sheet(write=lambda value: str(value).replace(".", ",")))).code == "ragged_rows"
    assert refusal(csv_of(*fact_sheet(ENGLISH[12:] + " " + ENGLISH[:11]))).code == "ambiguous_dates"
    assert refusal(csv_of(header, ["2O19", *years[0][1:]], *years[1:])).code == "bad_date"
    assert "line 3, month 2" in refusal(csv_of(header, years[0], [2018, "1%", "x", *years[1][3:]])).detail


DAYS = business_days("2024-03-11", 15)
PRICES = [100.5 + at for at in range(15)]


def test_a_column_for_each_month_beside_dates_is_no_fact_sheet():
    rows = [(day, *range(1, 12), price) for day, price in zip(DAYS, PRICES, strict=True)]
    for months in (ENGLISH, ENGLISH[12:] + " " + ENGLISH[:11]):
        assert read(csv_of(["Date", *months.split()], *rows), column=13).values == PRICES


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "%d %b %Y"])
@pytest.mark.parametrize("separator", ",;\t")
def test_dates_across_a_row(form, separator):
    dates = [day.strftime(form) for day in DAYS]
    for rows in (
        [["Date", *dates], ["Close", *PRICES]],
        [dates, PRICES],
        [dates, ["Fund", *PRICES]],
        [["Title", 2024], ["", *dates[::-1], ""], ["Volume", *[7] * 15, ""], ["Close", *PRICES[::-1], ""], ["Source"]],
    ):
        series = read(csv_of(*rows, separator=separator))
        assert (series.dates, series.values, series.warnings) == (DAYS, PRICES, [])


def test_several_series_across():
    content = xlsx({"A": [["Name", "Code", *DAYS], ["One", "X", *[1.5] * 15], ["Two", "Y", *PRICES]]})
    assert refusal(content).code == "ambiguous_column"
    assert read(content, column="Two").values == read(content, column="Y").values == PRICES
    assert "column 3" in refusal(csv_of(["Date", *DAYS], ["Close", 1, "x", *PRICES[2:]])).detail


def test_more_dates_across_than_a_workbook_has_columns():
    days = business_days("1950-01-02", 17_000)
    assert read(csv_of(["Date", *days], ["Close", *[1.5] * len(days)])).dates == days


WEEKS = [(2020, 52), (2020, 53), (2021, 1), (2021, 2), (2021, 10)]
FRIDAYS = [dt.date.fromisocalendar(*week, 5) for week in WEEKS]


@pytest.mark.parametrize(
    "form",
    ["{}-W{:02}", "{}W{}", "W{1:02} {0}", "KW {1}/{0}", "{}-S{:02}", "Week {1}, {0}", "{}年第{}周", "{}-W{:02}-5"],
)
def test_a_week_is_dated_on_its_friday(form):
    """The standard library is the oracle."""
    assert read(with_dates([form.format(*week) for week in WEEKS])).dates == FRIDAYS


def test_weeks_that_only_the_header_names():
    for form in ("{}-{:02}", "{}{:02}"):
        assert read(with_dates([form.format(*week) for week in WEEKS], "Semaine")).dates == FRIDAYS
    assert read(csv_of(["Jahr", "KW", "Kurs"], *((*week, 1.5) for week in WEEKS))).dates == FRIDAYS
    assert '"2021-W53" on line 3' in refusal(with_dates(["2021-W52", "2021-W53"])).detail


@pytest.mark.parametrize(
    "form",
    [
        "{}-Q{}",
        "Q{1} {0}",
        "{}Q{}",
        "{1}Q{0}",
        "T{1} {0}",
        "{}-T{}",
        "{1}. Quartal {0}",
        "{}年第{}季度",
        "{1} кв. {0}",
        "{};Q{}",
    ],
)
def test_quarters_are_too_coarse(form):
    labels = [form.format(year, quarter) for year in (2005, 2006, 2007) for quarter in (1, 2, 3, 4)]
    error = refusal(with_dates(labels, "Year;Quarter" if ";" in form else "Period"))
    assert (error.code, "monthly" in error.detail) == ("too_coarse", True)


def test_quarters_across_and_portfolios_named_like_them():
    assert refusal("Year,Q1,Q2,Q3,Q4\n2005,1%,2%,3%,4%\n2006,1%,2%,3%,4%\n").code == "too_coarse"
    assert read("Q1,Q2\n1.5,2.5\n3.5,4.5\n", column="Q2").values == [2.5, 4.5]


def bars(count=60):
    closes = (100 * np.exp(np.random.default_rng(1).normal(0, 0.01, count).cumsum())).round(2).tolist()
    days = business_days("2024-03-11", count)
    return [[day, x, x + 1, x - 1, x, 5000 + 31 * at] for at, (day, x) in enumerate(zip(days, closes, strict=True))]


BARS = ["Date", "Open", "High", "Low", "Close", "Volume"]


@pytest.mark.parametrize("at", [0, 30, 59])
def test_a_line_that_lacks_only_its_volume(at):
    rows = bars()
    del rows[at][-1]
    series = read(csv_of(BARS, *rows))
    assert (series.values, series.warnings) == ([row[4] for row in rows], [])


def test_short_lines_whose_close_is_in_doubt():
    rows = bars()
    assert refusal(csv_of(BARS, *rows[:-1], rows[-1][:-1]).rstrip()[:-1]).code == "ragged_rows"
    assert refusal(csv_of(BARS, *rows[:30], [rows[30][0], *rows[30][2:]], *rows[31:])).code == "ragged_rows"
    alike = [[*row[:5], round(row[4] * 0.995, 2)] for row in rows]
    del alike[30][1]
    assert refusal(csv_of([*BARS[:5], "Adj Close"], *alike), column="Close").code == "ragged_rows"


def test_dates_both_across_and_down():
    futures = csv_of(["Date", *DAYS[3:]], *((day, *[price] * 12) for day, price in zip(DAYS[:3], PRICES, strict=False)))
    assert read(futures, column=2).dates == DAYS[:3]
    funds = csv_of(["Fund", "Launch", *DAYS], ["One", "2001-05-02", *PRICES], ["Two", "2003-01-09", *[1.5] * 15])
    assert read(funds, column="One").values == PRICES


def test_thousands_between_tabs_are_no_row_of_dates():
    rows = ((day, *["7,513.55"] * 4, f"7,{price}") for day, price in zip(DAYS, PRICES, strict=True))
    assert read(csv_of(BARS[:4] + BARS[:3:-1], *rows, separator="\t")).values == [7000 + price for price in PRICES]
