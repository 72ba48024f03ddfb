"""The sheets of an xlsb workbook, whose parts are streams of records (Microsoft's [MS-XLSB], section 2)."""

import struct
from collections.abc import Iterator
from functools import partial

from cppi.files.formats.package import MAX_DEFINITIONS, MAX_SHEETS, MAX_TEXT, Package
from cppi.files.formats.sheets import Display, Sheet, display_of, error_cell, number_cell, place_cell, refusing_damage
from cppi.files.formats.table import MAX_CELLS, Grid, Table, check_size, too_many_cells

_ROW, _STRING_ITEM, _FORMAT, _STYLE, _PROPERTIES, _SHEET = 0, 19, 44, 47, 153, 156
_END_OF_CELLS, _CELL_STYLES, _END_OF_CELL_STYLES = 146, 617, 618
# The records of cells by what they hold. Formulas carry their result in the same place.
_VALUES = {
    **dict.fromkeys((1, 12), "blank"),
    **dict.fromkeys((2, 13), "packed number"),
    **dict.fromkeys((3, 11, 14), "error"),
    **dict.fromkeys((4, 10, 15), "boolean"),
    **dict.fromkeys((5, 9, 16), "number"),
    **dict.fromkeys((6, 8, 17), "text"),
    **dict.fromkeys((7, 18), "shared text"),
    62: "rich text",
}
_WITHOUT_COLUMN = range(12, 19)
_MAX_RECORD_BYTES = 1 << 20


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first; and where the next field begins."""
    value = 0
    for shift in (0, 7, 14, 21):
        value, at = value | (data[at] & 0x7F) << shift, at + 1
        if data[at - 1] < 0x80:
            break
    return value, at


def _text(data: bytes, at: int) -> tuple[str, int]:
    length = int.from_bytes(data[at : at + 4], "little", signed=True)
    end = at + 4 + 2 * max(length, 0)
    if end > len(data):
        raise ValueError("a text longer than its record")
    return data[at + 4 : end].decode("utf-16-le", "replace").replace("\0", "\ufffd")[:MAX_TEXT], end


def _unpacked(packed: int) -> float:
    """An integer of 30 bits or the top of a double, either of them perhaps times 100."""
    value = packed >> 2 if packed & 2 else struct.unpack("<d", struct.pack("<4xi", packed & ~3))[0]
    return value / 100 if packed & 1 else float(value)


class _Workbook:
    def __init__(self, package: Package, grid: Grid) -> None:
        self._package, self._grid = package, grid
        self._records_read = 0
        self._displays: list[Display] = []
        self._strings: list[str] = []
        self._from_1904 = False

    def sheets(self, workbook: str) -> list[Sheet]:
        shared, worksheets = self._package.workbook_parts(workbook)
        if "styles" in shared:
            self._read_styles(shared["styles"])
        for kind, data in self._records(shared["sharedStrings"]) if "sharedStrings" in shared else ():
            if kind == _STRING_ITEM:
                self._strings.append(_text(data, 1)[0])
                check_size(0, 3 * len(self._strings), self._grid.max_rows)
        sheets = []
        for kind, data in self._records(workbook):
            if kind == _PROPERTIES:
                self._from_1904 = bool(data[0] & 1)
            elif kind == _SHEET and (link := _text(data, 8))[0] in worksheets:
                sheets.append(Sheet(_text(data, link[1])[0], partial(self._load, worksheets[link[0]]), data[0] != 0))
                if len(sheets) > MAX_SHEETS:
                    raise too_many_cells()
        return sheets

    def _records(self, name: str) -> Iterator[tuple[int, bytes]]:
        data = b""
        for chunk in self._package.chunks(name):
            data, at = data + chunk, 0
            while True:
                try:
                    kind, start = _varint(data, at)
                    size, start = _varint(data, start)
                except IndexError:
                    break
                if start + size > len(data):
                    break
                at, self._records_read = start + size, self._records_read + 1
                yield kind, data[start:at]
            data = data[at:]
            if len(data) > _MAX_RECORD_BYTES:
                break
            if self._records_read > MAX_CELLS / 2:
                raise too_many_cells()
        if data:
            raise ValueError("a record without end")

    def _read_styles(self, name: str) -> None:
        codes, of_cells = dict[int, str](), False
        for kind, data in self._records(name):
            if kind == _FORMAT:
                codes[int.from_bytes(data[:2], "little")] = _text(data, 2)[0][:255]
            elif kind in (_CELL_STYLES, _END_OF_CELL_STYLES):
                of_cells = kind == _CELL_STYLES
            elif kind == _STYLE and of_cells:
                format_id = int.from_bytes(data[2:4], "little")
                self._displays.append(display_of(format_id, codes.get(format_id)))
                if len(self._displays) > MAX_DEFINITIONS:
                    raise ValueError("too many definitions")

    def _load(self, name: str) -> Table:
        with refusing_damage():
            row, number, column = list[str](), 0, -1
            for kind, data in self._records(name):
                if kind in _WITHOUT_COLUMN:
                    column += 1
                    place_cell(row, column, self._value(_VALUES[kind], data))
                elif kind in _VALUES:
                    column = int.from_bytes(data[:4], "little")
                    place_cell(row, column, self._value(_VALUES[kind], data[4:]))
                elif kind in (_ROW, _END_OF_CELLS):
                    self._grid.add(number, row)
                    if kind == _END_OF_CELLS:
                        return self._grid.finish_table()
                    row, number, column = [], int.from_bytes(data[:4], "little") + 1, -1
            raise ValueError("the cells do not end")

    def _value(self, kind: str, data: bytes) -> str:
        """`data` has four bytes of style, and then the value."""
        if kind in ("number", "packed number"):
            (value,) = struct.unpack_from("<d" if kind == "number" else "<i", data, 4)
            style = int.from_bytes(data[:3], "little")
            display = self._displays[style] if style < len(self._displays) else "number"
            return number_cell(value if kind == "number" else _unpacked(value), display, self._from_1904)
        if kind == "shared text":
            return self._strings[struct.unpack_from("<I", data, 4)[0]]
        if kind in ("text", "rich text"):
            return _text(data, 4 if kind == "text" else 5)[0]
        if kind == "boolean":
            return "TRUE" if data[4] else "FALSE"
        return error_cell(data[4]) if kind == "error" else ""


def xlsb_sheets(package: Package, workbook: str, grid: Grid) -> list[Sheet]:
    return _Workbook(package, grid).sheets(workbook)
