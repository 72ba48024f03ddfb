import contextlib
import datetime as dt
import io
import random
import re

import pytest
from python_calamine import CalamineWorkbook

from cppi.errors import InvalidInput, TooLarge
from cppi.files import FileOptions, read_series_file
from cppi.files.formats import xlsx as xlsx_format
from cppi.files.formats.detection import open_sheets
from tests.files.reading import business_days, codes, read, refusal
from tests.files.workbooks import ods, rewritten, xls, xlsb, xlsx, zipped

DAYS = business_days("2024-03-11", 3)
PRICES = [1.234, 1.235, 1.236]
TABLE = [["Date", "Close"], *zip(DAYS, PRICES, strict=True)]
SHEET = "xl/worksheets/sheet1.xml"


every_format = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])


@every_format
@pytest.mark.parametrize("from_1904", [False, True])
def test_stored_dates_and_numbers_are_never_ambiguous(write, from_1904):
    series = read(write({"Prices": [["Title"], [], *TABLE, [], ["Source: us"]]}, '0.00 "days"', from_1904))
    assert (series.dates, series.values, series.warnings) == (DAYS, PRICES, [])


@every_format
def test_text_among_stored_numbers(write):
    rows = [TABLE[0], *zip(DAYS, [1.234, "1,25", "#N/A"], strict=True)]
    assert read(write({"Prices": rows})).values == [1.234, 1.25, None]


@every_format
def test_cells_shown_as_percentages(write):
    series = read(write({"Fund": [["Date", "Return"], [DAYS[0], 0.016], [DAYS[1], -0.07]]}, "0.0%"), unit="percent")
    assert (series.kind, series.unit, series.values) == ("returns", "percent", [1.6, -7.0])


@every_format
def test_the_sheet_with_the_series_is_found(write):
    series = read(write({"Notes": [["Rows", 3]], "Blank": [], "Prices": TABLE}))
    assert (series.values, codes(series)) == (PRICES, ["other_sheets"])


@every_format
def test_several_sheets_need_the_option(write):
    content = write({"One": TABLE[:3], "Two": TABLE})
    error = refusal(content)
    assert error.code == "ambiguous_sheet"
    assert '"One", "Two"' in error.detail
    assert read(content, sheet="two").values == read(content, sheet=2).values == PRICES
    assert refusal(content, sheet="3").code == "unknown_sheet"


@every_format
def test_errors_name_the_row(write):
    assert "row 6" in refusal(write({"Prices": [[], *TABLE, ["2024-03-14", True]]})).detail


@every_format
def test_csv_lines_in_one_column(write):
    assert read(write({"Prices": [[f"{date},{close}"] for date, close in TABLE]})).values == PRICES


def test_a_formula_without_a_result_is_not_a_holiday():
    assert refusal(xlsx({"Prices": [*TABLE, ["2024-03-14", "=B4*2"]]})).code == "bad_number"


def test_html_named_xls():
    rows = "".join(f"<tr><td>{day}<td><b>1&nbsp;234,5</b></td></tr>" for day in DAYS)
    header = "<tr><th rowspan=2>Date</th><th colspan=2>Fund</th></tr><tr><th>Cl&ocirc;ture</th></tr>"
    series = read(f"<html><table>{header}<!-- <tr><td>2024-03-08<td>1 -->{rows}</table></html>")
    assert (series.column, series.dates, series.values) == ("Clôture", DAYS, [1234.5] * 3)
    assert refusal(f"<table>{header}{rows}").code == "malformed_file"


def test_excel_2003_xml():
    def row(date, kind, close):
        value = f'<Cell ss:Index="3"><Data ss:Type="{kind}">{close}</Data></Cell>'
        return f"<Row><Cell><Data>{date}</Data></Cell>{value}</Row>"

    rows = row("Date", "String", "NAV") + "".join(row(f"{day}T00:00:00.000", "Number", x) for day, x in TABLE[1:])
    content = f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="A"><Table>{rows}</Table></Worksheet></Workbook>'
    assert read(content, sheet="A").values == PRICES


def test_a_workbook_that_expands_too_far():
    content = rewritten(xlsx({"Prices": TABLE}), SHEET, lambda xml: xml + b" " * 2_000_000)
    with pytest.raises(TooLarge, match="1,000,000 bytes"):
        read_series_file(content, FileOptions(), max_expanded_bytes=1_000_000)


@every_format
def test_a_sheet_past_the_row_limit(write):
    with pytest.raises(TooLarge, match="more than 10 rows"):
        read_series_file(write({"Prices": TABLE[1:] * 400}), FileOptions(), max_rows=10)


def test_merged_cells_count_against_the_limit():
    assert refusal("<table>" + "<tr><td colspan=16000>" * 400).code == "too_many_cells"


def test_a_far_row_costs_nothing():
    far = b'<row r="999999999"><c r="XFD999999999" t="inlineStr"><is><t>end</t></is></c></row></sheetData>'
    assert read(rewritten(xlsx({"Prices": TABLE}), SHEET, lambda xml: xml.replace(b"</sheetData>", far))).dates == DAYS


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml,
        lambda xml: xml[:-200],
        lambda _: b"<a>" * 1000,
        lambda _: b'<a b="' + b"c" * 2_000_000,
    ],
)
def test_damaged_sheets(change):
    assert refusal(rewritten(xlsx({"Prices": TABLE}), SHEET, change)).code == "corrupt_workbook"


def test_other_containers():
    assert refusal(zipped({"_rels/.rels": "<Relationships/>"})).code == "unsupported_format"
    locked = rewritten(ods({"Prices": TABLE}), "META-INF/manifest.xml", lambda _: b"<a><encryption-data/></a>")
    assert refusal(locked).code == "encrypted_workbook"
    assert refusal(xlsx({"Prices": TABLE})[:-30]).code == "corrupt_workbook"
    assert refusal(xls({"Prices": TABLE})[:512] + "EncryptedPackage".encode("utf-16-le")).code == "encrypted_workbook"


@every_format
def test_random_damage_gives_a_series_or_a_refusal(write):
    original, chance, survivors = write({"Prices": TABLE}), random.Random(0), 0
    for _ in range(80):
        content = bytearray(original)
        content[chance.randrange(len(content))] = chance.randrange(256)
        with contextlib.suppress(InvalidInput, TooLarge):
            survivors += read(bytes(content)).values == PRICES
    assert 0 < survivors < 80


def rows_of(content):
    (sheet,), _ = open_sheets(content, FileOptions(), 200_000, 10**8)
    return [[(type(cell), cell) for cell in row] for row in sheet.load().rows]


@every_format
@pytest.mark.parametrize("from_1904", [False, True])
def test_cells_agree_with_calamine(write, from_1904):
    """An independent oracle, which also vouches for the writers of these tests."""
    rows = [["Jour é", "終値"], *zip(DAYS, [-12.25, 1 / 3, 1e-9], strict=True), [dt.datetime(2024, 3, 14, 15, 30), 7]]
    content = write({"Prices": rows}, from_1904=from_1904)
    theirs = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    ours = [[cell for _, cell in row] for row in rows_of(content)]
    assert ours[0] == theirs[0] == rows[0]
    assert [(date, float(value)) for date, value in ours[1:]] == [(date.isoformat(), x) for date, x in theirs[1:]]


@pytest.mark.parametrize("write", [xlsx, xlsb, ods])
def test_an_error_is_not_a_holiday(write):
    error = refusal(write({"Prices": [*TABLE, ["2024-03-14", "#DIV/0!"]]}))
    assert (error.code, "row 5" in error.detail) == ("bad_number", True)


@every_format
def test_times_of_day_are_kept(write):
    bars = [[dt.datetime(2024, 3, 11, hour), hour + 0.5] for hour in (16, 9, 12)]
    series = read(write({"Bars": [["Time", "Close"], *bars]}))
    assert (series.values, codes(series)) == ([16.5], ["intraday"])


def test_what_an_ods_repeats_and_annotates():
    def changed(old, new):
        return rewritten(ods({"Prices": TABLE}), "content.xml", lambda xml: xml.replace(old, new, 1))

    note = b"<office:annotation><text:p>Open</text:p></office:annotation><text:p>Cl<text:span>o</text:span>se"
    assert read(changed(b"<text:p>Close", note)).column == "Close"
    formula = b'table:formula="of:=1">'
    assert (
        refusal(changed(b'office:value-type="float" office:value="1.234"><text:p>1.234</text:p>', formula)).code
        == "bad_number"
    )
    many = b'<table:table-row table:number-rows-repeated="999999999">'
    assert refusal(changed(b"<table:table-row>", many)).code == "too_many_rows"
    many = b'<table:table-cell table:number-columns-repeated="999999999" '
    assert refusal(changed(b"<table:table-cell ", many)).code == "too_many_cells"


@pytest.mark.parametrize(
    "oddity",
    [
        b"",
        b'<row r="4000"><c r="A4000" t="str"><f>A1&amp;B1</f><v>a &amp; b</v></c><c r="C4000"><f>1</f></c></row>',
        b'<row r="4000"/><row r="4000"><c r="B4000"><f t="shared" si="0"/><v>2.0240311E7</v></c><c r="C4000"/></row>',
        b'<row r="4000"><c t="b" r="B4000"><v>1</v></c><c r="D4000" t="e"><v>#REF!</v></c><c><v>5.0</v></c></row>',
        b"<!-- " + b'<row r="4000"><c r="A4000"><v>1</v></c></row>' * 400 + b" -->",
    ],
    ids=["plain", "entities", "formulas", "order", "comment"],
)
def test_the_fast_reading_of_rows_agrees_with_the_xml_parser(oddity, monkeypatch):
    rows = [[day, 100 + at / 7, "Fund é", None, -at] for at, day in enumerate(business_days("2020-01-01", 150))]
    content = rewritten(xlsx({"A": rows}), SHEET, lambda xml: xml.replace(b'<row r="80"', oddity + b'<row r="80"'))
    monkeypatch.setattr("cppi.files.formats.package._CHUNK_BYTES", 2000)
    original, outcomes = xlsx_format._Cells.add_plain_rows, []
    monkeypatch.setattr(
        xlsx_format._Cells, "add_plain_rows", lambda *given: outcomes.append(original(*given)) or outcomes[-1]
    )
    fast = rows_of(content)
    assert sum(outcomes) > 5
    monkeypatch.setattr(xlsx_format._Cells, "add_plain_rows", lambda *_: False)

    def by_value(rows):
        return [[cell if kind is str else float(cell) for kind, cell in row] for row in rows]

    assert by_value(fast) == by_value(rows_of(content))


def test_parts_with_no_row_or_with_prefixed_tags():
    def prefixed(xml):
        return re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")

    assert read(rewritten(xlsx({"Prices": TABLE, "Blank": []}), SHEET, prefixed)).values == PRICES
