from itertools import pairwise

import pytest

from tests.files.reading import business_days, codes, observations, read, refusal


def table(*headers):
    """Each column holds its own number, plus a half."""
    cells = ";".join(f"{index}.5" for index in range(1, headers[-1].count(";") + 1))
    return "\n".join([*headers, *(f"{day};{cells}" for day in business_days("2024-03-11", 3))])


@pytest.mark.parametrize("recase", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Date;Close;Adj Close;Volume", "Adj Close"),
        ("date;close;adjOpen;adjClose;adjVolume", "adjClose"),
        ("Date;AAPL.Open;AAPL.Close;AAPL.Volume;AAPL.Adjusted", "AAPL.Adjusted"),
        ("Date;Prev Close;Last Price;Close Price;Average Price;VWAP", "Close Price"),
        ("Date;Close;Split Adjusted Close", "Split Adjusted Close"),
        ("Date;Close;AdjustmentFactor;AdjustmentClose", "AdjustmentClose"),
        ("date;1. open;4. close;5. adjusted close", "5. adjusted close"),
        ("Date;PrevClose;ltp", "ltp"),
        ("Date;Price;Open;High;Low;Vol.;Change %", "Price"),
        ("Dates;PX_OPEN;PX_LAST;PX_VOLUME", "PX_LAST"),
        ("Exchange Date;Close;Net;%Chg;Open;Low;High", "Close"),
        ("TRADEDATE;VALUE;OPEN;LOW;HIGH;LEGALCLOSEPRICE;WAPRICE;CLOSE", "CLOSE"),
        ("<DATE>;<OPEN>;<HIGH>;<LOW>;<CLOSE>;<TICKVOL>", "<CLOSE>"),
        ("Datum;Vortagesschluss;Erster;Hoch;Tief;Schlusskurs;Stuecke", "Schlusskurs"),
        ("Date;Clôture veille;Cours de clôture", "Cours de clôture"),
        ("Fecha;Último;Apertura;Máximo;Mínimo;% var.", "Último"),
        ("Data;Fechamento anterior;Fechamento;Fechamento ajustado", "Fechamento ajustado"),
        ("Data;Otwarcie;Najwyzszy;Zamknięcie;Wolumen", "Zamknięcie"),
        ("Tarih;Şimdi;Açılış;Yüksek;Düşük", "Şimdi"),
        ("Дата;Цена;Откр.;Макс.;Мин.;Объём", "Цена"),
        ("日期;前收盘价(元);收盘价(元);涨跌幅(%)", "收盘价(元)"),
        ("日期;收盘价;收盘价(前复权)", "收盘价(前复权)"),
        ("日付;始値;終値;調整後終値", "調整後終値"),
        ("일자;종가;대비;등락률;시가;시가총액", "종가"),
        ("Date;SPX;Volume", "SPX"),
        ("Date;Price;Close (t-1);Close %", "Price"),
        ("Date;O;H;L;C;V", "C"),
        ("Date;NAV;Shares Outstanding;Total Net Assets", "NAV"),
        ("Date;Valeur liquidative;Actif net;Nombre de parts", "Valeur liquidative"),
        ("Date;Day Low;Day High;Day Price;Previous;Change%", "Day Price"),
        ("Date;Open;High;Low;Close (not adjusted);Adjusted Price", "Adjusted Price"),
        ("Date;Close Close price adjusted for splits.;Adj Close Adjusted close.", "Adj Close Adjusted close."),
        ("Date;Log Close;Price", "Price"),
        ("Date;VOD LN Equity Price;Volume", "VOD LN Equity Price"),
        ("Fecha;Último;Cierre ant.;Máximo;Mínimo", "Último"),
        ("基準日;基準価額(円);基準価額（分配金再投資）(円);分配金", "基準価額（分配金再投資）(円)"),
        ("Date;S&P 500 Low Volatility", "S&P 500 Low Volatility"),
    ],
)
def test_the_column_that_is_read(header, expected, recase):
    series = read(table(recase(header)))
    assert (series.column, series.values[0]) == (recase(expected), header.split(";").index(expected) + 0.5)


@pytest.mark.parametrize(
    "header",
    [
        "Date;SPX;NDX",
        "Date;LOW;AAPL",
        "Date;World Index;Small Cap Index",
        "Date;World (Large Cap);Europe (Large Cap)",
        "Date;Gold Price;SPX",
        "Date;High Yield;Treasuries",
        "Date;SPX Close;NDX Adj Close",
        "Date;Close (USD);Close (EUR)",
        "Date;Last;Close Time",
        "Date;Price Index;Total Return Index",
    ],
)
def test_several_series_are_listed_and_can_each_be_named(header):
    error = refusal(table(header))
    assert error.code == "ambiguous_column"
    for index, name in enumerate(header.split(";")[1:], 1):
        assert name in error.detail
        assert read(table(header), column=name.lower()).values[0] == index + 0.5


@pytest.mark.parametrize(
    "header", ["Date;Previous Close", "Date;Open;Volume", "日期;前收盘", "Date;Log Close", "Date;Open;High;Change %"]
)
def test_other_fields_are_read_only_by_name(header):
    assert refusal(table(header)).code == "no_price_column"
    assert read(table(header), column=header.split(";")[1]).values[0] == 1.5


def test_a_row_of_units_is_not_the_header():
    assert read(",Date,Close,Volume\n-,-,EUR,%\n0,2024-03-11,1.5,7\n1,2024-03-12,2.5,9\n").column == "Close"


def test_an_unknown_name_lists_the_known_ones():
    error = refusal(table("Date;Open;Close"), column="Schluss")
    assert error.code == "unknown_column"
    assert '"Open", "Close"' in error.detail


def test_returns_are_chosen_when_asked_for():
    assert read(table("Date;Close;Change;Change %"), kind="returns").column == "Change %"


def test_an_empty_adjusted_close_is_reported_and_a_damaged_one_refused():
    series = read("Date,Close,Adj Close\n2024-03-11,1.5,\n")
    assert (series.column, codes(series)) == ("Close", ["empty_column"])
    assert refusal("Date,Close,Adj Close\n2024-03-11,1.5,#REF!\n").code == "bad_number"


@pytest.mark.parametrize(
    "headers",
    [
        ("Price;Open;Close;Open;Close", "Ticker;AAA;AAA;BBB;BBB", "Date;;;;"),
        ("Ticker;AAA;AAA;BBB;BBB", "Price;Open;Close;Open;Close", "Date;;;;"),
        (";AAA;;BBB;", "Date;Open;Close;Open;Close"),
        ("Date;AAA.Open;AAA.Close;BBB.Open;BBB.Close",),
    ],
)
def test_tickers_in_the_header(headers):
    content = table(*headers)
    assert "BBB" in refusal(content).detail
    series = read(content, column="bbb")
    assert series.values[0] == 4.5
    assert read(content, column=series.column) == series
    assert read(content, column="Open BBB").values[0] == 3.5


def test_two_tickers_with_different_fields_are_two_series():
    assert refusal(table("Price;Adj Close;Close", "Ticker;AAA;BBB", "Date;;")).code == "ambiguous_column"


@pytest.mark.parametrize(("key", "names"), [("Symbol", "AAA BBB"), ("Fonds", "AAA BBB"), ("Code", "7203 6758")])
def test_tickers_in_the_rows(key, names):
    first, second = names.split()
    rows = (
        f"{name},{day},9.5,{len(first) * (name == second)}.5"
        for day in business_days("2024-03-11", 3)
        for name in names.split()
    )
    content = "\n".join([f"{key},Date,Open,Close", *rows])
    error = refusal(content)
    assert error.code == "ambiguous_column"
    assert f'"{first}", "{second}"' in error.detail
    series = read(content, column=second)
    assert (series.column, series.values) == (f"Close {second}", [len(first) + 0.5] * 3)
    assert read(content, column=f"{first}, Open").values == [9.5] * 3


def test_tickers_are_not_joined_end_to_end():
    assert refusal("Date,Ticker,Close\n2024-03-11,AAA,1.5\n2024-03-12,BBB,2.5\n").code == "ambiguous_column"


def test_series_side_by_side_keep_their_own_dates():
    content = "AAA,,,BBB,\nDate,Last,,Date,Last\n2024-03-11,1.5,,2024-03-12,7.5\n2024-03-12,2.5,,,\n"
    assert observations(read(content, column="BBB")) == [("2024-03-12", 7.5)]
    assert len(read(content, column="AAA").dates) == 2


@pytest.mark.parametrize("second", ["Date.1", ""])
def test_a_second_date_column_under_another_header(second):
    content = f"Date,AAA,{second},BBB\n2024-03-11,1.5,2024-03-12,7.5\n2024-03-12,2.5,2024-03-13,8.5\n"
    assert observations(read(content, column="BBB")) == [("2024-03-12", 7.5), ("2024-03-13", 8.5)]


def test_an_expiry_is_not_the_date():
    content = "Expiry,Date,Close\n2024-06-21,2024-03-11,1.5\n2024-06-21,2024-03-12,2.5\n"
    assert read(content).dates == business_days("2024-03-11", 2)


def test_a_date_outranks_a_period():
    content = "Time period,Date,Close\n2024Jan,2024-01-30,1.5\n2024Feb,2024-02-28,2.5\n"
    assert observations(read(content))[0] == ("2024-01-30", 1.5)


def test_a_column_without_a_header_is_named_by_number():
    content = "2024-03-11,1.5,2.5\n2024-03-12,3.5,4.5\n"
    assert '"column 2", "column 3"' in refusal(content).detail
    assert read(content, column="3").values == read(content, column="column 3").values == [2.5, 4.5]


@pytest.mark.parametrize("close_first", [False, True])
def test_the_close_in_bars_without_a_header(close_first):
    closes = [100.5 + row * 7 % 5 for row in range(21)]
    ends = [(close, start) if close_first else (start, close) for start, close in pairwise(closes)]
    days = business_days("2024-03-11", 20)
    lines = (
        f"{day:%Y.%m.%d},00:00,{one},110.5,90.5,{other},5000" for day, (one, other) in zip(days, ends, strict=True)
    )
    series = read("\n".join(lines))
    assert (series.values, codes(series)) == (closes[1:], ["column_inferred"])


def test_names_are_short_and_free_of_control_characters():
    name = read(table('Date;"Fund\x1b[2J\u202e\n' + "x" * 500 + '"')).column
    assert name.isprintable()
    assert len(name) <= 100


CLOSES = [100.5, 103.5, 101.5, 104.5, 102.5, 107.5, 105.5]


def closes_and_previous(header, step=1):
    """The second column is the previous date's first. A day opens at the previous close."""
    rows = zip(business_days("2024-03-11", 6), pairwise(CLOSES), strict=True)
    lines = [f"{day};{close};{previous};{previous};200;50" for day, (previous, close) in rows]
    return "\n".join([f"{header};Open;High;Low", *lines[::step]])


@pytest.mark.parametrize("step", [1, -1], ids=["oldest-first", "newest-first"])
@pytest.mark.parametrize("previous", ["Close", "LastClose"])
def test_a_previous_close_under_any_name_is_known_by_its_numbers(previous, step):
    content = closes_and_previous(f"Date;Price;{previous}", step)
    series = read(content)
    assert (series.column, series.values, codes(series)) == ("Price", CLOSES[1:], ["column_inferred"])
    assert read(content, column=previous).values == CLOSES[:-1]


def test_a_close_that_lags_an_unknown_column_is_asked_about():
    error = refusal(closes_and_previous("Date;Aktuell;Schluss"))
    assert (error.code, '"Aktuell"' in error.detail) == ("ambiguous_column", True)
    assert read(closes_and_previous("Date;Tomorrow;Close")).column == "Close"


def test_an_adjustment_factor_is_no_adjusted_close():
    rows = zip(business_days("2024-03-11", 7), CLOSES, strict=True)
    assert read("Date,Close,Adj\n" + "".join(f"{day},{close},0.98\n" for day, close in rows)).values == CLOSES


def test_a_header_may_have_another_separator_than_the_data():
    content = "Index, daily\n   Date\t   Open\t   Close\n2024/03/11,1.5,2.5\n2024/03/12,3.5,4.5\nSource: terminal\n"
    assert observations(read(content)) == [("2024-03-11", 2.5), ("2024-03-12", 4.5)]


def test_a_close_with_another_subject_than_the_bars_is_not_preferred():
    assert refusal(table("Date;NAV;Benchmark Close;High;Low")).code == "ambiguous_column"
    assert read(table("Date;Value;SPY Close;SPY High;SPY Low")).column == "SPY Close"


def test_names_broken_over_two_rows():
    assert read(table(";Previous;Adj", "Date;Close;Close")).values[0] == 2.5
    assert refusal(table(";Previous;;", "Date;Close;High;Low")).code == "no_price_column"
    assert refusal(table("Ticker;PRE;AAPL", "Date;Close;Close")).code == "ambiguous_column"


def test_the_option_chooses_among_columns_of_dates():
    content = "Trade Date,Settlement Date,Price\n2024-03-11,2024-03-13,1.5\n2024-03-12,2024-03-14,2.5\n"
    assert "`date_column`" in refusal(content).detail
    assert observations(read(content, date_column="trade date")) == [("2024-03-11", 1.5), ("2024-03-12", 2.5)]
    assert observations(read(content, date_column=2))[0] == ("2024-03-13", 1.5)
    assert refusal(content, date_column="Price").code == "unknown_column"
