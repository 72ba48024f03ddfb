import contextlib
import datetime as dt
import io
import random
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cppi.errors import InvalidInput, TooLarge
from cppi.files import FileOptions, read_series_file
from tests.files.reading import business_days, codes, read, refusal

DAYS = business_days("2024-03-11", 3)
PRICES = [1.234, 1.235, 1.236]
TABLE = [["Date", "Close"], *zip(DAYS, PRICES, strict=True)]
SHEET = "xl/worksheets/sheet1.xml"


def xlsx(sheets, number_format="General", from_1904=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(sheets, number_format="General", from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    dated, plain = xlwt.easyxf(num_format_str="dd/mm/yy"), xlwt.easyxf(num_format_str=number_format)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for index, cell in enumerate(row):
                sheet.write(number, index, cell, dated if isinstance(cell, dt.date) else plain)
    book.save(content := io.BytesIO())
    return content.getvalue()


def rewritten(content, part, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return result.getvalue()


both_formats = pytest.mark.parametrize("write", [xlsx, xls])


@both_formats
@pytest.mark.parametrize("from_1904", [False, True])
def test_stored_dates_and_numbers_are_never_ambiguous(write, from_1904):
    series = read(write({"Prices": [["Title"], [], *TABLE, [], ["Source: us"]]}, '0.00 "days"', from_1904))
    assert (series.dates, series.values, series.warnings) == (DAYS, PRICES, [])


@both_formats
def test_text_among_stored_numbers(write):
    rows = [TABLE[0], *zip(DAYS, [1.234, "1,25", "#N/A"], strict=True)]
    assert read(write({"Prices": rows})).values == [1.234, 1.25, None]


@both_formats
def test_cells_shown_as_percentages(write):
    series = read(write({"Fund": [["Date", "Return"], [DAYS[0], 0.016], [DAYS[1], -0.07]]}, "0.0%"), unit="percent")
    assert (series.kind, series.unit, series.values) == ("returns", "percent", [1.6, -7.0])


@both_formats
def test_the_sheet_with_the_series_is_found(write):
    series = read(write({"Notes": [["Rows", 3]], "Blank": [], "Prices": TABLE}))
    assert (series.values, codes(series)) == (PRICES, ["other_sheets"])


@both_formats
def test_several_sheets_need_the_option(write):
    content = write({"One": TABLE[:3], "Two": TABLE})
    error = refusal(content)
    assert error.code == "ambiguous_sheet"
    assert '"One", "Two"' in error.detail
    assert read(content, sheet="two").values == read(content, sheet=2).values == PRICES
    assert refusal(content, sheet="3").code == "unknown_sheet"


@both_formats
def test_errors_name_the_row(write):
    assert "row 6" in refusal(write({"Prices": [[], *TABLE, ["2024-03-14", True]]})).detail


@both_formats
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


@both_formats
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
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as writer:
        writer.writestr("prices.csv", "Date,Close")
    assert refusal(archive.getvalue()).code == "unsupported_format"
    assert refusal(xlsx({"Prices": TABLE})[:-30]).code == "corrupt_workbook"
    assert refusal(xls({"Prices": TABLE})[:512] + "EncryptedPackage".encode("utf-16-le")).code == "encrypted_workbook"


@both_formats
def test_random_damage_gives_a_series_or_a_refusal(write):
    original, chance, survivors = write({"Prices": TABLE}), random.Random(0), 0
    for _ in range(150):
        content = bytearray(original)
        content[chance.randrange(len(content))] = chance.randrange(256)
        with contextlib.suppress(InvalidInput, TooLarge):
            survivors += read(bytes(content)).values == PRICES
    assert 0 < survivors < 150
