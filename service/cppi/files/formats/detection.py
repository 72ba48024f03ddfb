"""Telling a file's format from its content: `open_sheets` gives its tables, and `open_layout` the one with a series."""

import re
import zipfile
from dataclasses import replace
from functools import partial

from cppi.errors import InvalidInput
from cppi.files.formats.archives import is_archive, is_zip, nested_archive, open_zip, unpack, unused_member
from cppi.files.formats.decoding import decode
from cppi.files.formats.delimited import split_text, unpack_single_column
from cppi.files.formats.json_tables import json_sheets
from cppi.files.formats.markup import markup_sheets
from cppi.files.formats.ods import ods_sheets
from cppi.files.formats.package import Package, is_workbook
from cppi.files.formats.parquet import parquet_table
from cppi.files.formats.sheets import Sheet, refusing_damage
from cppi.files.formats.table import Grid, Table, listing, quote
from cppi.files.formats.xls import xls_sheets
from cppi.files.formats.xlsb import xlsb_sheets
from cppi.files.formats.xlsx import xlsx_sheets
from cppi.files.headers import fold
from cppi.files.layout import Layout, find_layout
from cppi.files.reshaping import reshaped
from cppi.quant.base import Notice
from cppi.schemas.files import FileOptions, TableOptions

_XLS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06", b"\x09\x04\x06", b"\x09\x08")
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"ARROW1": "an Arrow file",
    b"{\\rtf": "an RTF document",
}
_MARKUP = re.compile(r"\s*<(?:[!?]|(?:html|head|body|table|meta|div|style|script|workbook|h1|p)[\s>])", re.IGNORECASE)
# Indented JSON under a comment would pass for a column of numbers without dates.
_JSON = re.compile(r'\s*+(?P<comments>(?:(?://|/\*|#|```).*+\s*+){0,20})(?:\{\s*["}]|\[\s*[\[{"\d\]-])')


def _unsupported(what: str) -> InvalidInput:
    return InvalidInput(
        "unsupported_format", f"The file is {what}. Send the table as CSV, Excel, ods or JSON records, or zip it."
    )


def _workbook_sheets(archive: zipfile.ZipFile, grid: Grid, max_expanded_bytes: int) -> list[Sheet]:
    with refusing_damage():
        package = Package(archive, grid.max_rows, max_expanded_bytes)
        if "_rels/.rels" not in package.parts:
            return ods_sheets(package, grid)
        workbook = next((path for _, kind, path in package.links("") if kind == "officeDocument"), "")
        if workbook.lower().endswith("workbook.xml"):
            return xlsx_sheets(package, workbook, grid)
        if workbook.lower().endswith("workbook.bin"):
            return xlsb_sheets(package, workbook, grid)
    raise _unsupported("a document, not a workbook")


def _text_sheets(text: str, grid: Grid) -> list[Sheet]:
    if start := _JSON.match(text):
        if start["comments"]:
            raise _unsupported("JSON under a comment")
        if sheets := json_sheets(text, grid):
            return sheets
        raise _unsupported("JSON without a table, perhaps the vendor's error message")
    if not _MARKUP.match(text):
        return [Sheet.of("", split_text(text, grid.max_rows))]
    if sheets := markup_sheets(text, grid):
        return sheets
    raise _unsupported("a web page or XML without a table, perhaps the vendor's error or log-in page")


def _archive_of(content: bytes) -> bytes | zipfile.ZipFile | None:
    if is_zip(content):
        return None if is_workbook(archive := open_zip(content)) else archive
    return content if is_archive(content) else None


def _all_sheets(
    content: bytes, options: TableOptions, grid: Grid, max_expanded_bytes: int
) -> tuple[list[Sheet], list[Notice]]:
    notices = unused_member(options.member)
    if (archive := _archive_of(content)) is not None:
        content, notices = unpack(archive, options.member, grid.max_rows, max_expanded_bytes)
        if _archive_of(content) is not None:
            raise nested_archive()
    if is_zip(content):
        return _workbook_sheets(open_zip(content), grid, max_expanded_bytes), notices
    if content.startswith(_XLS):
        return xls_sheets(content, grid), notices
    if content.startswith(b"PAR1\x15"):
        return [Sheet.of("", parquet_table(content, grid, max_expanded_bytes))], notices
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise _unsupported(what)
    text, about_encoding = decode(content, options.encoding)
    del content  # what an archive held is no longer needed
    return _text_sheets(text, grid), notices + about_encoding


def _unpacked(sheet: Sheet, max_rows: int) -> Table:
    return unpack_single_column(sheet.load(), max_rows)


def open_sheets(
    content: bytes, options: TableOptions, max_rows: int, max_expanded_bytes: int
) -> tuple[list[Sheet], list[Notice]]:
    """The sheet that the options name, or else all that are visible. A file that is one table is one unnamed sheet."""
    sheets, notices = _all_sheets(content, options, Grid(max_rows), max_expanded_bytes)
    sheets = [replace(sheet, load=partial(_unpacked, sheet, max_rows)) for sheet in sheets]
    if not options.sheet:
        return [sheet for sheet in sheets if not sheet.hidden], notices
    if [sheet.name for sheet in sheets] == [""]:
        return sheets, [*notices, Notice(code="unused_field", message="`sheet` has no effect: the file is one table.")]
    by_name = [sheet for sheet in sheets if fold(sheet.name) == fold(options.sheet)]
    by_number = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == options.sheet]
    if found := by_name or by_number:
        return found[:1], notices
    names = listing(sheet.name for sheet in sheets)
    raise InvalidInput("unknown_sheet", f"There is no sheet {quote(options.sheet)}. Set `sheet` to one of {names}.")


def _has_dated_rows(outcome: Layout | InvalidInput) -> bool:
    return isinstance(outcome, Layout) and any(len(outcome.columns[at].sample) > 1 for at in outcome.date_columns)


def open_layout(
    content: bytes, options: FileOptions, max_rows: int, max_expanded_bytes: int
) -> tuple[Layout, list[Notice]]:
    """The one table of a file that holds dated rows, or failing that numbers."""
    sheets, notices = open_sheets(content, options, max_rows, max_expanded_bytes)
    if [sheet.name for sheet in sheets] == [""]:
        return find_layout(reshaped(sheets[0].load()), options.date_column), notices
    found: list[tuple[Sheet, Layout | InvalidInput]] = []
    for sheet in sheets:
        table = sheet.load()
        try:
            found.append((sheet, find_layout(reshaped(table), options.date_column)))
        except InvalidInput as error:
            if error.code not in ("empty_file", "no_data"):
                found.append((sheet, error))
    # A cover or a sheet of notes may hold a few numbers and a date, but no run of dates.
    series = [(sheet, outcome) for sheet, outcome in found if _has_dated_rows(outcome)] or found
    if not series:
        raise InvalidInput("no_data", "No sheet or table holds prices or returns. Check that the download succeeded.")
    if len(series) > 1:
        names = listing(sheet.name for sheet, _ in series)
        raise InvalidInput("ambiguous_sheet", f"Several sheets hold data: {names}. Set `sheet` to one of them.")
    sheet, outcome = series[0]
    if isinstance(outcome, InvalidInput):
        raise outcome
    message = f"Sheet {quote(sheet.name)} was read, as the only one with dated rows. Set `sheet` to read another."
    return outcome, notices + ([Notice(code="other_sheets", message=message)] if len(found) > 1 else [])
