import datetime as dt

import pytest

from tests.files.reading import business_days, codes, read, refusal, with_dates


def dates_of(cells, header="Date", **options):
    return [str(day) for day in read(with_dates(cells, header), **options).dates]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-14", "2024/3/14", "2024.03.14", "2024. 03. 14.", "20240314", "14032024", "14/03/2024", "3/14/2024"),
        *("14.3.2024", "14-Mar-2024", "14-MAR-24", "14MAR2024", "Mar 14, 2024", "March 14th, 2024", "2024-Mar-14"),
        *("Thursday, March 14, 2024", "Thu Mar 14 00:00:00 CET 2024", "Thu, 14 Mar 2024 17:30:00 GMT", "'2024-03-14"),
        *("14 mars 2024", "14. März 2024", "14. Mrz 24", "14 de marzo de 2024", "14 marca 2024", "14 mrt. 2024"),
        *("14 марта 2024 г.", "14 Mart 2024", "14. maaliskuuta 2024", "14 Μαρ 2024", "jeu. 14/03/2024"),
        *("2024年3月14日", "2024년 03월 14일", "2024/03/14(木)", "２０２４／０３／１４", "2024年3月14日 星期四"),
        *("113/03/14", "民國113年3月14日", "1130314", "令和6年3月14日", "14/03/2567", "٢٠٢٤-٠٣-١٤", "2024‑03‑14"),
        *("2024-03-14T00:00:00+11:00", "2024-03-14 23:30:00-05:00", "2024-03-14T00:00:00.000Z", "2024-03-14+01:00"),
        *("3/14/2024 4:00:00 PM", "14.03.2024 17:35 Uhr", "20240314T160000", "20240314 160000", "20240314160000"),
        *("2024-03-14 00:00:00 America/New_York", "14.03.2024 00:00:00.000 GMT+0100", '="2024-03-14"'),
        *("14/03/2024 17.30.00", "2024-03-14,四", "14 març 2024", "14 март 2024", "14 مارس 2024"),
        *("45365", "45365.75", "1710423000", "1710423000000", "20240314.0"),
    ],
)
def test_spellings_of_one_day(cell):
    assert dates_of([cell]) == ["2024-03-14"]


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-01", "2024-02"),
        ("2024M01", "2024M02"),
        ("01/2024", "02/2024"),
        ("Jan 24", "Feb 24"),
        ("24-Jan", "24-Feb"),
        ("janv. 2024", "févr. 2024"),
        ("Ene 2024", "Feb 2024"),
        ("Январь 2024", "Февраль 2024"),
        ("2024年1月", "2024年2月"),
        ("一月 2024", "二月 2024"),
        ("1월 24", "2월 24"),
        ("Tháng 1 2024", "Tháng 2 2024"),
        ("113/01", "113/02"),
        ("2024.01", "2024.02"),
    ],
)
def test_a_month_is_dated_on_its_last_day(cells):
    assert dates_of(cells) == ["2024-01-31", "2024-02-29"]


def test_six_digits_as_months_or_days():
    assert dates_of([f"{year}{month:02}" for year in (2010, 2011) for month in range(1, 13)])[1] == "2010-02-28"
    days = business_days("2020-10-01", 40)
    assert read(with_dates([f"{day:%y%m%d}" for day in days])).dates == days


def test_six_digits_that_fit_both():
    cells = [f"2010{month:02}" for month in range(1, 13)]
    assert "(ym)" in refusal(with_dates(cells)).detail
    assert dates_of(cells, date_order="ym")[0] == "2010-01-31"
    assert dates_of(cells, date_order="ymd")[0] == "2020-10-01"


def test_serial_days_under_any_header():
    series = read(with_dates(range(45366, 45361, -1), "Indicator"))
    assert (series.dates, codes(series)) == (business_days("2024-03-11", 5), ["serial_dates"])


def test_october_written_as_a_decimal_number():
    assert dates_of(["2020.09", "2020.1", "2020.11"]) == ["2020-09-30", "2020-10-31", "2020-11-30"]


def test_tuesday_is_not_march():
    assert dates_of(["mar, 16 abr 2024", "mar 23/04/2024"]) == ["2024-04-16", "2024-04-23"]


def test_year_month_and_day_in_columns_of_their_own():
    assert read("Year,Month,Day,Close\n2024,3,4,10.5\n2024,3,5,11\n").dates == business_days("2024-03-04", 2)


@pytest.mark.parametrize(
    "cells",
    [
        ["01/02/2020", "02/03/2020", "03/04/2020"],
        [f"{day:02}/01/2020" for day in range(6, 11)],
        [f"01.{month:02}.2020" for month in range(1, 13)],
        ["15/03/20", "16/03/20"],
    ],
)
def test_an_order_that_the_file_leaves_open_is_asked_for(cells):
    error = refusal(with_dates(cells))
    assert error.code == "ambiguous_dates"
    assert "date_order" in error.detail
    assert "on line" in error.detail


@pytest.mark.parametrize(
    ("order", "expected"),
    [("day-first", "2003-02-01"), ("MDY", "2003-01-02"), ("month_first", "2003-01-02"), ("yy/mm/dd", "2001-02-03")],
)
def test_the_option_settles_the_order(order, expected):
    assert dates_of(["01/02/03"], date_order=order) == [expected]


def test_the_header_settles_the_order():
    assert dates_of(["01/02/2020"], "Date (mm/dd/yyyy)") == ["2020-01-02"]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_spacing_settles_the_order(form):
    months = [dt.date(year, month, 1) for year in (2020, 2021) for month in range(1, 13)]
    for days in (months, business_days("2020-01-02", 7)):
        assert read(with_dates([day.strftime(form) for day in days])).dates == days


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%y-%b-%d"])
@pytest.mark.parametrize("first", ["1999-11-01", "2015-01-05", "1961-01-02"])
def test_two_digit_years(form, first):
    days = business_days(first, 100)
    series = read(with_dates([day.strftime(form) for day in reversed(days)]))
    assert (series.dates, codes(series)) == (days, ["two_digit_years"])


def test_roc_years_with_two_digits():
    for days in (business_days("2010-12-01", 60), business_days("2008-02-01", 60)):
        assert read(with_dates([f"{day.year - 1911}/{day:%m/%d}" for day in days], "日期")).dates == days
    # 1998 and 2009, the year 98, have the same calendar.
    cells = [f"98/{day:%m/%d}" for day in business_days("2009-03-02", 60)]
    assert refusal(with_dates(cells, "日期")).code == "ambiguous_dates"


@pytest.mark.parametrize("zone", [-5, 0, 8])
def test_unix_times_at_local_midnight(zone):
    days = business_days("2024-03-04", 10)
    times = [dt.datetime.combine(day, dt.time(), dt.timezone(dt.timedelta(hours=zone))) for day in days]
    series = read(with_dates([int(time.timestamp()) for time in times], "time"))
    assert (series.dates, codes(series)) == (days, ["unix_times"])


@pytest.mark.parametrize("bad", ["2024-02-30", "2024-13-01", "2O24-03-13", "2024-03", "", "#####", "n/a", "45365x"])
@pytest.mark.parametrize("row", [0, 2, 4])
def test_a_damaged_date_is_refused_wherever_it_stands(bad, row):
    cells = [str(day) for day in business_days("2024-03-11", 5)]
    cells[row] = bad
    error = refusal(with_dates(cells))
    assert error.code in ("bad_date", "mixed_dates")
    assert f"line {row + 2}" in error.detail


def test_orders_are_never_mixed():
    assert refusal(with_dates(["13/01/2020", "01/14/2020"])).code == "bad_date"
    assert refusal(with_dates(["13/01/2020", "14/01/2020"]), date_order="mdy").code == "bad_date"


def test_dates_half_converted_by_a_spreadsheet():
    cells = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in business_days("2020-01-02", 40)]
    assert refusal(with_dates(cells)).code == "mixed_dates"


def test_days_without_a_year_are_not_months():
    for count in (3, 250):
        cells = [f"{day:%b %d}" for day in business_days("2020-01-20", count)]
        assert refusal(with_dates(cells)).code == "ambiguous_dates"


@pytest.mark.parametrize("header", ["Date", "Wann"])
def test_dates_that_cannot_be_read_do_not_make_an_undated_file(header):
    assert refusal(with_dates(["2024-P11", "2024-P10", "2024-P09"], header)).code == "bad_date"
