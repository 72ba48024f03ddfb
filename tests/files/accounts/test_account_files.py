"""Account files as people save them. Each must give the same three accounts, or a refusal that names the cause."""

import csv
import io

import openpyxl
import pytest

from cppi.files.accounts.reader import read_account_file
from cppi.files.accounts.writer import as_csv, as_workbook
from cppi.quant.base import Positive
from cppi.schemas.accounts import AccountFileOptions, Accounts, Column
from cppi.schemas.multiplier_book import PortfolioAccounts
from tests.support.data import codes
from tests.support.routine import refusal

BOOK = {"id": ["007", "A-2", "Zoë 3"], "value": [1200.5, 98, 80], "floor": [1000, 90, 90], "band": [0.02, 0, 0.015]}
HEADER, ROWS = "id,value,floor,band\n", "007,1200.5,1000,0.02\nA-2,98,90,0\nZoë 3,80,90,0.015\n"
AWKWARD_IDS = ["=1+1", "+49", "-1", "@sum", "'=a", '="007"', "a;=b", "0012", "1e5", "<r>&</r>", "Zoë"]


def read(content, kind=PortfolioAccounts, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_account_file(content, kind, AccountFileOptions(**options), 10**7)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


CELLS = [list(BOOK), *zip(*BOOK.values(), strict=True)]
FILES = {
    "plain": (HEADER + ROWS, []),
    "utf-16": ((HEADER + ROWS).replace(",", "\t").encode("utf-16"), []),
    "european": (
        "Policy No.;Account value (EUR);Floor;Band %\r\n"
        "007;1.200,50 €;1.000;2,0\r\nA-2;98,00 €;90;0\r\nZoë 3;80,00 €;90;1,5",
        [],
    ),
    "formatted": (HEADER + '="007","$1,200.50","1,000.00",2%\n A-2 ,$98,90,0%\nZoë 3,$80,90,1.5%\n', []),
    "titled": ("Fund value report\nAs of,2024-03-01\n\n" + HEADER + ROWS + "\nSource: admin, Inc\n", ["rows_skipped"]),
    "paged": (HEADER + ROWS.replace("A-2", HEADER + ",,,\nA-2"), []),
    "units": (HEADER + ",EUR,EUR,\n" + ROWS, ["rows_skipped"]),
    "total": (HEADER + ROWS + "Total,1378.5,1180,\n", ["rows_skipped"]),
    "total in another language": (HEADER + ROWS + "Yhteensä,1378.5,1180,\n", ["rows_skipped"]),
    "total with no label": (HEADER + ROWS + ",1378.5,1180,\n", ["rows_skipped"]),
    "other columns": (HEADER.replace("\n", ",Broker\n") + ROWS.replace("\n", ',"Lee, A"\n'), ["unused_field"]),
    "unnamed ids": (HEADER.replace("id", "Vertrag") + ROWS, ["column_inferred"]),
    "workbook with a cover": (workbook(cover=[["Value", "as of March"]], book=CELLS), ["other_sheets"]),
}


@pytest.mark.parametrize("name", FILES)
def test_the_same_book_in_many_forms(name):
    content, warnings = FILES[name]
    reading = read(content)
    assert (reading.accounts, codes(reading)) == (BOOK, set(warnings))


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (HEADER, "no_data", "No account"),
        ("date,close\n2024-01-01,3\n", "no_data", "header"),
        ("value,floor\n100,90\n", "no_data", "ids"),
        (HEADER + ROWS.replace("A-2", ""), "no_data", "line 3"),
        (HEADER + ROWS.replace(",98,", ",9o,"), "bad_number", '`value` of account "A-2" on line 3'),
        (HEADER + ROWS.replace("90,0\n", "90,\n"), "bad_number", '`band` of account "A-2"'),
        (HEADER + ROWS + "Ann Lee,n/a,n/a,n/a\n", "bad_number", '"Ann Lee"'),
        (HEADER + ROWS + "B-4,,,\n", "bad_number", '"B-4"'),
        (HEADER + ROWS.replace("007", "1.23457E+11"), "bad_number", "rounded"),
        (HEADER + ROWS.replace("1200.5", "1,200.5"), "ragged_rows", "line 2"),
        (HEADER + ROWS.replace("98,90", "98"), "ragged_rows", "line 3"),
        ("id;value;floor\na;1.200;1.000\n", "ambiguous_numbers", "`decimal`"),
        ("id,value,Max exposure %\na,100,1\n", "ambiguous_numbers", "percent sign"),
        ("id,value,floor\na,100,90%\n", "suspect_unit", "`floor` is an amount"),
        ("id,value,Value\na,100,90\n", "ambiguous_column", "`value`"),
        ("id,value,exposur\na,100,90\n", "unknown_column", "`exposure`"),
        ("id,value,Exposure (000s)\na,100,90\n", "unknown_column", "`exposure`"),
        (workbook(march=CELLS, april=CELLS), "ambiguous_sheet", '"march", "april"'),
    ],
    ids=lambda part: part if isinstance(part, str) and len(part) < 20 else "",
)
def test_refusals(content, code, words):
    assert words in refusal(422, code, read, content)


def test_options_settle_what_the_file_does_not():
    reading = read(
        "Nr;Depotwert;value;Brand\n1;1.200;7;x\n",
        columns={"id": "nr", "value": "Depotwert", "band": ""},
        decimal="comma",
    )
    assert reading.accounts == {"id": ["1"], "value": [1200]}
    assert read(workbook(march=CELLS, april=CELLS[:2]), sheet="april").accounts["id"] == ["007"]


def test_empty_cells_are_null_only_where_that_is_no_guess():
    content = "id,value,floor,guarantee,years,max exposure\na,100,90,,,none\nb,100,,95,2,150%\n"
    assert read(content).accounts == {
        "id": ["a", "b"],
        "value": [100, 100],
        "floor": [90, None],
        "guarantee": [None, 95],
        "years_left": [None, 2],
        "max_exposure": [None, 1.5],
    }
    refusal(422, "bad_number", read, content.replace("none", ""))


def test_any_kind_of_accounts_is_read():
    class Deals(Accounts):
        value: Column[Positive]
        years: Column[Positive]

    assert read("id,value,Years left\na,100,2\n", Deals).accounts == {"id": ["a"], "value": [100], "years": [2]}


@pytest.mark.parametrize("write", [as_csv, as_workbook])
def test_ids_survive_being_written_and_read(write):
    columns = {"id": AWKWARD_IDS, "value": [0.1 + at for at in range(len(AWKWARD_IDS))]}
    assert read(write(columns)).accounts == columns


def test_no_spreadsheet_would_run_an_id():
    columns = {"id": AWKWARD_IDS, "trade": [-1.5] * len(AWKWARD_IDS), "binding": [None] * len(AWKWARD_IDS)}
    rows = list(csv.reader(io.StringIO(as_csv(columns).decode("utf-8-sig"))))[1:]
    assert not any(name.startswith(("=", "+", "-", "@")) for name, _, _ in rows)
    assert {trade for _, trade, _ in rows} == {"-1.5"}
    cells = list(openpyxl.load_workbook(io.BytesIO(as_workbook(columns))).active.iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type, row[1].value) for row in cells] == [
        (name, "s", -1.5) for name in AWKWARD_IDS
    ]
