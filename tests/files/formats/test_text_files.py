import csv
import io
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cppi.errors import InvalidInput, MalformedRequest, TooLarge
from cppi.files import FileOptions, read_series_file
from tests.files.reading import business_days, codes, observations, read, refusal, with_values

ROWS = "2024-03-11,10.5\n2024-03-12,11.5\n2024-03-13,12.5\n"
EXPECTED = [("2024-03-11", 10.5), ("2024-03-12", 11.5), ("2024-03-13", 12.5)]


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "Date,Close\n" + ROWS.replace("\n", "\r"),
        "Date,Close\n" + ROWS.replace("\n", "\r\r\n") + "\x1a",
        "sep=,\nDate,Close\n" + ROWS.replace("\n", ",,\n,,,\n"),
        'Close\n"2024-03-11",10.5\n"2024-03-12",11.5\n"2024-03-13",12.5\n',
        "Date Close\n" + ROWS.replace(",", " "),
        "Date         Adj Close\n" + ROWS.replace(",", "     "),
        '"Date,""Close"""\n' + "".join(f'"{line}"\n' for line in ROWS.split()),
        "Prices; all of them\nFrom,2024-03-11\n2024-03-14,3\n\nDate,Close\n" + ROWS + '\n"Terms,\nof use"\n© 2024 Us\n',
        "2024-03-14\nDate,Close\n" + ROWS,
        "Date,Close\n" + ROWS + "14/03/2024 09:00\n",
        ",Date,Fund\n0,2024-03-11,10.5\n1,2024-03-12,11.5\n2,2024-03-13,12.5\n",
        '"Date","Fund"\n"1",2024-03-11,10.5\n"2",2024-03-12,11.5\n"3",2024-03-13,12.5\n',
        "Date,Close\n2024-03-13,12.5\n\ufeffDate,Close\n2024-03-11,10.5\n2024-03-12,11.5\n",
    ],
)
def test_layouts_of_one_table(content):
    assert observations(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((name, "Clôture") for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")),
        *(("cp1252", "Clôture"), ("mac_roman", "Clôture"), ("cp850", "Clôture"), ("cp1250", "Zamknięcie")),
        *(("cp1254", "Kapanış"), ("cp1251", "Закрытие"), ("koi8_r", "Закрытие"), ("gbk", "收盘价"), ("big5", "收盤價")),
        *(("shift_jis", "終値"), ("euc_jp", "終値"), ("euc_kr", "종가")),
    ],
)
def test_encodings(encoding, header):
    series = read(f"Date,{header}\n{ROWS}".encode(encoding))
    assert (series.column, observations(series), codes(series)) == (header, EXPECTED, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_stray_byte_does_not_change_the_encoding(encoding):
    assert read(f"日期,收盘\n{ROWS}".encode(encoding) + b"\xa9 Us").column == "收盘"


@pytest.mark.parametrize("first", ["inf", "about 0.5", "0.5x"])
def test_a_damaged_first_value_is_not_a_header(first):
    assert refusal(f"value\n{first}\n0.5\n").code == "bad_number"


def test_a_code_page_without_known_words_is_reported_or_stated():
    content = f"Date,Фонд\n{ROWS}".encode("cp1251")
    assert codes(read(content)) == ["encoding_guessed"]
    assert read(content, encoding="Windows-1251").column == "Фонд"
    assert refusal(content, encoding="utf-8").code == "bad_encoding"


@pytest.mark.parametrize("encoding", ["klingon", "hex", "zlib", "rot13", "idna", "unicode_escape", "a\0b", "undefined"])
def test_names_that_are_no_text_encoding(encoding):
    assert refusal(ROWS, encoding=encoding).code == "unknown_encoding"


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("value\n0.5\n-0.25\n", [0.5, -0.25]),
        ("0.5\n-0.25\n", [0.5, -0.25]),
        ("value\nNA\n0,5\n-0,25\n", [None, 0.5, -0.25]),
        (",value\n0,0.5\n1,-0.25\n", [0.5, -0.25]),
        (",0\n0,0.5\n1,-0.25\n", [0.5, -0.25]),
        ("Open;Close\n1,5;2,5\n3,5;4,5\n", [2.5, 4.5]),
        ("Close\n201011\n201012\n", [201011, 201012]),
    ],
)
def test_files_without_dates(content, values):
    series = read(content)
    assert (series.dates, series.values, codes(series)[0]) == (None, values, "no_dates")


@pytest.mark.parametrize("extra", ["Average,11.5\n", "2024-", "2024-03-1"])
def test_a_footer_that_resembles_data_is_reported(extra):
    series = read("Date,Close\n" + ROWS + extra)
    assert (observations(series), codes(series)) == (EXPECTED, ["rows_skipped"])
    assert "line 5" in series.warnings[0].message


@pytest.mark.parametrize("second", ["Annual\n,Fund\n2023,5.5\n2024,6.5\n", "Equal weights\n,Fund\n" + ROWS])
def test_only_the_first_of_several_tables_is_read(second):
    series = read(f"Value weights\n,Fund\n{ROWS}\n{second}")
    assert (observations(series), codes(series)) == (EXPECTED, ["other_tables"])


def test_a_history_that_goes_on_under_other_headers_is_refused():
    content = "Date,Open,Close\n2024-03-11,1.5,2.5\nDate,Close,Open\n2024-03-12,3.5,4.5\n"
    assert refusal(content).code == "several_tables"


@pytest.mark.parametrize(
    ("last", "code"),
    [
        ("2024-03-14,1,234.5,13.5,100", "ragged_rows"),
        ("2024-03-14,1,234.5,13.5,", "ragged_rows"),
        ("2024-03-14,9.5,1", "ragged_rows"),
        ("2024-03-14;9.5;13.5;100", "bad_date"),
        ('2024-03-14,9.5,13.5,"100\n2024-03-15,9.5,14.5,100', "malformed_file"),
    ],
)
def test_rows_that_would_shift_or_vanish_are_refused(last, code):
    rows = "".join(f"{day},9.5,10.5,100\n" for day in business_days("2024-03-11", 3))
    error = refusal(f"Date,Open,Close,Volume\n\n{rows}{last}")
    assert error.code == code
    assert "line 6" in error.detail


def test_decimal_commas_between_separating_commas_are_refused():
    assert refusal("Date,Close\n2024-03-11,10,5\n2024-03-12,11,5\n").code == "ragged_rows"


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "empty_file"),
        (b"\xef\xbb\xbf \r\n,,\n", "empty_file"),
        (b"Date,Close\n", "no_data"),
        (b"Date,Close\n2024-03-11,null\n", "no_data"),
        (b"Date,Close\n,1.5\n,2.5\n", "bad_date"),
        (b"Exceeded the daily limit", "no_data"),
        (b"%PDF-1.7\n", "unsupported_format"),
        (b"Date,Close\n2024-03-11,1\x005\n", "unsupported_format"),
        (b'{"error": 401}', "unsupported_format"),
        (b"<!DOCTYPE html><html><body>403 Forbidden</body></html>", "unsupported_format"),
        (b"Name,2024-03-11,2024-03-12,2024-03-13\nFund,1.5,2,5,3.5\n", "ragged_rows"),
    ],
)
def test_files_without_a_series(content, code):
    assert refusal(content).code == code


def test_the_row_limit_counts_observations():
    content = with_values(["1.5"] * 10).encode()
    assert len(read_series_file(content, FileOptions(), max_rows=10).values) == 10
    with pytest.raises(TooLarge, match="more than 9 rows"):
        read_series_file(content, FileOptions(), max_rows=9)


def test_a_long_file_is_refused_before_it_is_split():
    content = b"2024-03-11,1.5\n" * 200_000
    tracemalloc.start()
    with pytest.raises(TooLarge):
        read_series_file(content, FileOptions(), max_rows=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(content)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    cents=st.lists(st.integers(1, 10**9), min_size=25, max_size=40),
    first=st.dates(*business_days("1980-01-01", 10_000)[::9_999]),
    date_form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%b %d, %Y", "%d %B %Y", "%d.%m.%y"]),
    marks=st.sampled_from([(",", "."), (".", ","), ("", "."), ("", ","), (" ", ","), ("'", ".")]),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    step=st.sampled_from([1, -1]),
)
def test_what_is_written_is_read(cents, first, date_form, marks, separator, quoting, encoding, step):
    days, prices = business_days(str(first), len(cents)), [each / 100 for each in cents]
    spelling = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [
        (f"{price:,.2f}".translate(spelling), day.strftime(date_form), 7)
        for day, price in zip(days, prices, strict=True)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(
        [["Cours, été"], ["Clôture", "Date", "Volume"], *rows[::step]]
    )
    series = read(text.getvalue().encode(encoding))
    assert (series.dates, series.values) == (days, prices)


PIECES = [
    *',;\t\n\n" -.%0',
    "2024-03-11",
    "01/02/03",
    "202403",
    "1.5",
    "1,234",
    "Date",
    "Close",
    "Mar",
    "年",
    "12:30",
    "<td>",
]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_content_gives_a_series_or_a_refusal(content):
    try:
        series = read(content)
    except (InvalidInput, MalformedRequest, TooLarge) as error:
        text = error.detail
    else:
        text = series.column
        assert series.dates is None or len(series.dates) == len(series.values)
    assert text.isprintable()


@pytest.mark.parametrize("opening", ["// exported today", "```json"])
def test_json_under_a_comment_is_no_column_of_prices(opening):
    assert refusal(opening + '\n{\n "prices": [\n  100.5,\n  101.5,\n  102.5\n ]\n}\n').code == "unsupported_format"
