"""The sheets of a workbook in Excel's binary format."""

import io
from functools import partial
from typing import Any

from cppi.files.formats.sheets import Sheet, display_of, encrypted, error_cell, number_cell, refusing_damage
from cppi.files.formats.table import Grid, Table

_TEXT, _NUMBER, _DATE, _BOOLEAN, _ERROR = 1, 2, 3, 4, 5


def _load(book: Any, index: int, grid: Grid) -> Table:
    with refusing_damage():
        codes = {key: each.format_str for key, each in book.format_map.items()}
        displays = {style.xf_index: display_of(style.format_key, codes.get(style.format_key)) for style in book.xf_list}

        def text_of(cell: Any) -> str:
            if cell.ctype in (_NUMBER, _DATE):
                display = displays.get(cell.xf_index, "number")
                return number_cell(float(cell.value), display, bool(book.datemode))
            if cell.ctype == _ERROR:
                return error_cell(cell.value)
            if cell.ctype == _BOOLEAN:
                return "TRUE" if cell.value else "FALSE"
            return cell.value.replace("\0", "\ufffd").encode(errors="replace").decode() if cell.ctype == _TEXT else ""

        sheet = book.sheet_by_index(index)
        for number in range(sheet.nrows):
            grid.add(number + 1, [text_of(cell) for cell in sheet.row(number)])
        book.unload_sheet(index)
    return grid.finish_table()


def xls_sheets(content: bytes, grid: Grid) -> list[Sheet]:
    import xlrd  # here, so that reading a CSV does not wait for it

    # A protected xlsx comes in the binary format's container.
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise encrypted()
    with refusing_damage():
        try:
            book = xlrd.open_workbook(
                file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True, formatting_info=True
            )
        except xlrd.XLRDError as error:
            if "encrypted" in str(error):
                raise encrypted() from error
            raise
        return [Sheet(name, partial(_load, book, index, grid)) for index, name in enumerate(book.sheet_names())]
