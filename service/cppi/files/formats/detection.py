"""Telling a file's format from its content, and finding the sheet that holds the series."""

import re

from cppi.errors import InvalidInput
from cppi.files.formats.decoding import decode
from cppi.files.formats.delimited import split_text, unpack_single_column
from cppi.files.formats.markup import markup_sheets
from cppi.files.formats.sheets import Sheet
from cppi.files.formats.table import Grid, listing, quote
from cppi.files.formats.xls import xls_sheets
from cppi.files.formats.xlsx import xlsx_sheets
from cppi.files.headers import fold
from cppi.files.layout import Layout, find_layout
from cppi.quant.base import Notice
from cppi.schemas.files import FileOptions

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


def _sheet_layout(sheets: list[Sheet], options: FileOptions, max_rows: int) -> tuple[Layout, list[Notice]]:
    wanted = options.sheet
    found: list[tuple[Sheet, Layout | InvalidInput]] = []
    for sheet in [_named_sheet(sheets, wanted)] if wanted else [each for each in sheets if not each.hidden]:
        table = sheet.load()
        try:
            found.append((sheet, find_layout(unpack_single_column(table, max_rows), options.date_column)))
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


def open_layout(
    content: bytes, options: FileOptions, max_rows: int, max_expanded_bytes: int
) -> tuple[Layout, list[Notice]]:
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _sheet_layout(xlsx_sheets(content, Grid(max_rows), max_expanded_bytes), options, max_rows)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06", b"\x09\x04\x06", b"\x09\x08")):
        return _sheet_layout(xls_sheets(content, Grid(max_rows)), options, max_rows)
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise _unsupported(what)
    text, notices = decode(content, options.encoding)
    if _JSON.match(text):
        raise InvalidInput(
            "unsupported_format",
            "The file is JSON. Send a table, or a series as a request's body: plain JSON in UTF-8, without comments.",
        )
    if not _MARKUP.match(text):
        return find_layout(unpack_single_column(split_text(text, max_rows), max_rows), options.date_column), notices
    sheets = markup_sheets(text, Grid(max_rows))
    if not sheets:
        raise _unsupported("a web page or XML without a table, perhaps the vendor's error or log-in page")
    layout, sheet_notices = _sheet_layout(sheets, options, max_rows)
    return layout, notices + sheet_notices
