"""The sheets of an OpenDocument spreadsheet."""

import re

from cppi.files.formats.package import MAX_DEFINITIONS, MAX_SHEETS, MAX_TEXT, Attributes, Package, xml_feeder
from cppi.files.formats.sheets import Sheet, encrypted, number_cell, place_cell
from cppi.files.formats.table import MAX_COLUMNS, Grid, too_many_cells

_MANIFEST = "meta-inf/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_ERROR = re.compile(r"#[^#]|Err:")  # some programs store 0 beneath an error
_DURATION = re.compile(r"PT(\d\d?)H(\d\d)M(\d\d)[.\d]*S")


class _Tables:
    def __init__(self, grid: Grid) -> None:
        self.sheets: list[Sheet] = []
        self._grid = grid
        self._hidden_styles: set[str] = set()
        self._style = self._text = ""
        self._table: Attributes = {}
        self._cell: Attributes = {}
        self._row: list[str] = []
        self._row_number = self._row_repeats = self._column = 0
        self._in_paragraph = self._in_comment = False

    def opened(self, tag: str, attributes: Attributes) -> None:
        if tag in _CELLS:
            self._cell, self._text = attributes, ""
        elif tag == "p":
            self._in_paragraph = not self._in_comment
        elif tag == "table-row":
            self._row, self._column = [], 0
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("s", "tab", "line-break"):
            self.characters(" ")
        elif tag == "annotation":
            self._in_comment = True
        elif tag == "table":
            self._table, self._row_number = attributes, 0
        elif tag == "style":
            self._style = attributes.get("style:name", "")
        elif tag == "table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)
            if len(self._hidden_styles) > MAX_DEFINITIONS:
                raise ValueError("too many definitions")

    def characters(self, text: str) -> None:
        if self._in_paragraph and len(self._text) < MAX_TEXT:
            self._text += text

    def closed(self, tag: str, _text: str) -> None:
        if tag in _CELLS:
            # Empty cells and rows are repeated to the sheet's edge, and cost nothing.
            repeats, value = int(self._cell.get("table:number-columns-repeated", 1)), self._value()
            if value and self._column + repeats > MAX_COLUMNS:
                raise too_many_cells()
            for offset in range(repeats if value else 0):
                place_cell(self._row, self._column + offset, value)
            self._column += repeats
        elif tag == "p":
            self.characters(" ")
            self._in_paragraph = False
        elif tag == "table-row":
            for offset in range(self._row_repeats if self._row else 0):
                self._grid.add(self._row_number + offset + 1, self._row)
            self._row_number += self._row_repeats
        elif tag == "annotation":
            self._in_comment = False
        elif tag == "table":
            hidden = self._table.get("table:style-name") in self._hidden_styles
            self.sheets.append(Sheet.of(self._table.get("table:name", ""), self._grid.finish_table(), hidden))
            if len(self.sheets) > MAX_SHEETS:
                raise too_many_cells()

    def _value(self) -> str:
        cell, text = self._cell, self._text.strip()
        kind = cell.get("office:value-type")
        if _ERROR.match(text):
            return text
        if kind in ("float", "currency", "percentage") and "office:value" in cell:
            return number_cell(float(cell["office:value"]), "percent" if kind == "percentage" else "number", False)
        if kind == "date" and "office:date-value" in cell:
            return cell["office:date-value"].removesuffix("T00:00:00")
        if kind == "time" and (clock := _DURATION.fullmatch(cell.get("office:time-value", ""))):
            return ":".join(clock.groups())
        if kind == "boolean":
            return cell.get("office:boolean-value", text).upper()
        uncalculated = "table:formula" in cell and kind != "string" and not self._text
        return text or cell.get("office:string-value", "#UNCALCULATED" if uncalculated else "")


def ods_sheets(package: Package, grid: Grid) -> list[Sheet]:
    if _MANIFEST in package.parts and any(b"encryption-data" in chunk for chunk in package.chunks(_MANIFEST)):
        raise encrypted()
    tables = _Tables(grid)
    feed = xml_feeder(tables.opened, tables.closed, tables.characters)
    for chunk in package.chunks("content.xml"):
        feed(chunk)
    feed(b"")
    return tables.sheets
