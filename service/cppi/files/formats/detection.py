"""Telling a file's format from its content, and finding the sheet that holds the series."""

import re
from dataclasses import replace
from functools import partial

from cppi.errors import InvalidInput
from cppi.files.formats.decoding import decode
from cppi.files.formats.delimited import split_text, unpack_single_column
from cppi.files.formats.markup import markup_sheets
from cppi.files.formats.sheets import Sheet
from cppi.files.formats.table import Grid, Table, listing, quote
from cppi.files.formats.xls import xls_sheets
from cppi.files.formats.xlsx import xlsx_sheets
from cppi.files.headers import fold
from cppi.files.layout import Layout, find_layout
from cppi.quant.base import Notice
from cppi.schemas.files import FileOptions, TableOptions

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1": "a Parquet file",
    b"{\\rtf": "an RTF document",
}
_MARKUP = re.compile(r"\s*<(?:[!?]|(?:html|head|body|table|meta|div|style|script|workbook|h1|p)[\s>])", re.IGNORECASE)
# Indented JSON under a comment would pass for a column of numbers without dates.
_JSON = re.compile(r'\s*+(?:(?://|/\*|#|```).*+\s*+){0,20}(?:\{\s*["}]|\[\s*[\[{"\d\]-])')


def _unsupported(what: str) -> InvalidInput:
    return InvalidInput("unsupported_format", f"The file is {what}. Send the table itself, as CSV, TSV, xlsx or xls.")


def _named_sheet(sheets: list[Sheet], wanted: str) -> Sheet:
    by_name = [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]
    by_number = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if found := by_name or by_number:
        return found[0]
    names = listing(sheet.name for sheet in sheets)
    raise InvalidInput("unknown_sheet", f"There is no sheet {quote(wanted)}. Set `sheet` to one of {names}.")


def _sheet_layout(sheets: list[Sheet], options: FileOptions) -> tuple[Layout, list[Notice]]:
    found: list[tuple[Sheet, Layout | InvalidInput]] = []
    for sheet in sheets:
        table = sheet.load()
        try:
            found.append((sheet, find_layout(table, options.date_column)))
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
    return outcome, [Notice(code="other_sheets", message=message)] if len(found) > 1 else []


def _has_dated_rows(outcome: Layout | InvalidInput) -> bool:
    return isinstance(outcome, Layout) and any(len(outcome.columns[at].sample) > 1 for at in outcome.date_columns)


def _all_sheets(content: bytes, encoding: str | None, grid: Grid, max_bytes: int) -> tuple[list[Sheet], list[Notice]]:
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return xlsx_sheets(content, grid, max_bytes), []
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06", b"\x09\x04\x06", b"\x09\x08")):
        return xls_sheets(content, grid), []
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise _unsupported(what)
    text, notices = decode(content, encoding)
    if _JSON.match(text):
        raise InvalidInput(
            "unsupported_format",
            "The file is JSON. Send a table, or a series as a request's body: plain JSON in UTF-8, without comments.",
        )
    if not _MARKUP.match(text):
        return [Sheet("", partial(split_text, text, grid.max_rows))], notices
    if sheets := markup_sheets(text, grid):
        return sheets, notices
    raise _unsupported("a web page or XML without a table, perhaps the vendor's error or log-in page")


def _unpacked(sheet: Sheet, max_rows: int) -> Table:
    return unpack_single_column(sheet.load(), max_rows)


def open_sheets(
    content: bytes, options: TableOptions, max_rows: int, max_expanded_bytes: int
) -> tuple[list[Sheet], list[Notice]]:
    """The sheet that the options name, or else all that are visible. A file that is one table is one unnamed sheet."""
    sheets, notices = _all_sheets(content, options.encoding, Grid(max_rows), max_expanded_bytes)
    sheets = [replace(sheet, load=partial(_unpacked, sheet, max_rows)) for sheet in sheets]
    if options.member:
        notices.append(Notice(code="unused_field", message="`member` has no effect: the file is no archive."))
    if options.sheet and [sheet.name for sheet in sheets] != [""]:
        return [_named_sheet(sheets, options.sheet)], notices
    return [sheet for sheet in sheets if not sheet.hidden], notices


def open_layout(
    content: bytes, options: FileOptions, max_rows: int, max_expanded_bytes: int
) -> tuple[Layout, list[Notice]]:
    sheets, notices = open_sheets(content, options, max_rows, max_expanded_bytes)
    if [sheet.name for sheet in sheets] == [""]:
        return find_layout(sheets[0].load(), options.date_column), notices
    layout, sheet_notices = _sheet_layout(sheets, options)
    return layout, notices + sheet_notices
