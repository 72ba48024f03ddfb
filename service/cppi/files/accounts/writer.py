"""Aligned lists as a CSV or Excel file, in which text stays text."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import xlsxwriter

from cppi.files.accounts.text import guarded

Columns = Mapping[str, Sequence[Any]]


def as_csv(columns: Columns) -> bytes:
    """Text is in quotes, so that no spreadsheet splits it at a separator of its own."""
    text = io.StringIO()
    safe = [list(map(guarded, entries)) if name == "id" else entries for name, entries in columns.items()]
    csv.writer(text).writerow(columns)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*safe, strict=True))
    # Excel reads UTF-8 only after a byte-order mark, which other readers would take for part of the first header.
    return (written := text.getvalue()).encode("utf-8" if written.isascii() else "utf-8-sig")


def as_workbook(columns: Columns) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as workbook:
        sheet, as_text = workbook.add_worksheet("accounts"), workbook.add_format({"num_format": "@"})
        sheet.set_column(0, len(columns) - 1, 16)
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, list(columns))
        for row, cells in enumerate(zip(*columns.values(), strict=True), start=1):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    sheet.write_string(row, column, cell, as_text)
                elif cell is not None:
                    sheet.write_number(row, column, cell)
    return content.getvalue()
