"""The sheets of an xlsx workbook.

No workbook library is used. openpyxl builds every style and string first, and calamine a dense grid up to the farthest
cell, so a small file could take gigabytes. calamine also gives errors and formulas without results as empty cells,
which would pass for holidays, and does not tell which numbers are shown as percentages.
"""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import repeat

import numpy as np

from cppi.files.formats.package import MAX_SHEETS, MAX_TEXT, Attributes, Package, xml_feeder
from cppi.files.formats.packed_rows import NUMBER_MARK
from cppi.files.formats.sheets import Display, Sheet, display_of, number_cell, place_cell, refusing_damage, whole_dates
from cppi.files.formats.table import MAX_COLUMNS, Grid, StoredNumber, Table, check_size, too_many_cells
from cppi.quant.base import Integers

_SPARSEST = 20
_PLAIN_STRING = re.compile(r'<si><t(?: xml:space="preserve")?>([^<&\r]{0,999}+)</t></si>')
# Cells and rows as programs write them. Anything else is left to the XML parser.
_PLAIN_XML = re.compile(
    r"""<(?:c\ r="([A-Z]{1,3}+)[0-9]++"([^<>/]*+)
        (?:><v>(-?[0-9]{1,15}+(?:\.[0-9]{1,20}+(?<!0))?+)</v></c>|/>
          |>(?:<f(?:\ [^<>/]*+)?(?:/>|>[^<]*+</f>))?
            (?:<v>|<is><t(?:\ xml:space="preserve")?>)([^<&]{1,999}+)(?:</v>|</t></is>)</c>)
    |(?:/row><)?row\ r="([0-9]++)"[^<>]*+>|/row>)""",
    re.VERBOSE,
)
_PLAIN_ATTRIBUTES = re.compile(r'(?: s="([0-9]{1,9})")?(?: t="([a-zA-Z]+)")?(?: s="([0-9]{1,9})")? ?')
# After a comment, a CDATA section or an instruction, what looks like a row need not be one.
_OTHER_XML = re.compile(rb'<!|<\?(?!xml version="1.0"(?: encoding="(?i:utf-8)")?(?: standalone="\w+")? ?\?>)')


@lru_cache(maxsize=MAX_COLUMNS)
def _column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _coded(items: list[str], codes: dict[str, int]) -> Integers:
    """−1 for the tags of rows, which have none."""
    return np.fromiter(map(codes.get, items, repeat(-1)), np.int64, len(items))


class _Cells:
    """Turns the elements of the shared strings, and then of each sheet, into rows."""

    def __init__(self, grid: Grid, displays: list[Display], from_1904: bool) -> None:
        self._grid, self._displays, self._from_1904 = grid, displays, from_1904
        self._strings: list[str] = []
        self._row: list[str] = []
        self._cell: Attributes = {}
        self._text = ""
        self._row_number = self._column = 0
        self._phonetic = False

    def opened(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, self._text = attributes, ""
            letters = attributes.get("r", "").rstrip("0123456789")[:4]
            self._column = _column_index(letters) if letters else self._column + 1
        elif tag == "row":
            self._row, self._column = [], -1
            self._row_number = int(attributes.get("r", self._row_number + 1))
        elif tag == "si":
            self._text = ""
        elif tag == "rPh":
            self._phonetic = True
        elif tag == "sheetData":
            self._row_number = 0

    def closed(self, tag: str, text: str) -> None:
        if tag == "v" or (tag == "t" and not self._phonetic):
            self._text = (self._text + text)[:MAX_TEXT]
        elif tag == "f" and not self._text:
            self._cell.setdefault("formula", "")
        elif tag == "c":
            kind = self._cell.get("t", "n")
            if self._text:
                value = self._value(self._text, kind, self._display(self._cell.get("s")))
            else:
                value = "#UNCALCULATED" if "formula" in self._cell and kind == "n" else ""
            place_cell(self._row, self._column, value)
        elif tag == "row":
            self._grid.add(self._row_number, self._row)
        elif tag == "si":
            self._strings.append(self._text)
            check_size(0, 3 * len(self._strings), self._grid.max_rows)
        elif tag == "rPh":
            self._phonetic = False

    def add_plain_strings(self, xml: bytes) -> bool:
        pieces = _PLAIN_STRING.split(xml.decode())
        if any(pieces[::2]):
            return False
        self._strings += pieces[1::2]
        check_size(0, 3 * len(self._strings), self._grid.max_rows)
        return True

    def add_plain_rows(self, xml: bytes) -> bool:
        """Read whole rows by one pattern, at several times the parser's speed. False, with no effect, if it fails."""
        pieces = _PLAIN_XML.split(xml.decode())
        letters, attributes, numbers, texts, row_numbers = (pieces[at::6] for at in range(1, 6))
        forms = [_PLAIN_ATTRIBUTES.fullmatch(each) for each in set(attributes) - {None}]
        if not xml.startswith(b"<row ") or any(pieces[::6]) or not all(forms):
            return False
        styles = [(form[2] or "n", self._display(form[1] or form[3])) for form in forms if form]
        style_of = _coded(attributes, {form[0]: code for code, form in enumerate(forms) if form})
        columns = _coded(letters, {name: _column_index(name) for name in set(letters) - {None}})
        numbered = list(map(int, filter(None, row_numbers)))
        height, width = len(numbered), int(columns.max(initial=0)) + 1
        places = (np.cumsum(columns < 0) - 1) * width + columns
        # A cell far to the right, outside a row or out of order is rare, and so left to the parser.
        is_sparse = height * width > _SPARSEST * len(columns) or width > MAX_COLUMNS
        if is_sparse or (columns < 0).sum() != height + 1 or (np.diff(places[columns >= 0]) <= 0).any():
            return False
        grid, plain, other = np.full(height * width, "", object), np.array(numbers, object), np.array(texts, object)
        for code, style in enumerate(styles):
            at = np.flatnonzero(style_of == code)
            grid[places[at]] = self._values(plain[at].tolist(), other[at].tolist(), *style)
        self._grid.check_letters(sum(map(len, grid.tolist())))
        lines = map("\0".join, grid.reshape(height, width).tolist())
        self._grid.add_lines(numbered, list(map(str.rstrip, lines, repeat("\0"))))
        self._row_number = numbered[-1]
        return True

    def _values(self, numbers: list[str], texts: list[str], kind: str, display: Display) -> list[str]:
        """Marked cells of one style, each of which has a plain number, another text or neither."""
        if all(numbers) and kind == "s":
            return list(map(self._strings.__getitem__, map(int, numbers)))
        if all(numbers) and (kind, display) == ("n", "date") and (dates := whole_dates(numbers, self._from_1904)):
            return dates
        is_bare = (kind, display) == ("n", "number")
        return [
            NUMBER_MARK + number if number and is_bare else self._marked(number or text, kind, display)
            for number, text in zip(numbers, texts, strict=True)
        ]

    def _marked(self, text: str | None, kind: str, display: Display) -> str:
        value = self._value(text, kind, display) if text else ""
        return NUMBER_MARK + value if type(value) is StoredNumber else value

    def _display(self, style: str | None) -> Display:
        index = int(style or 0)
        return self._displays[index] if index < len(self._displays) else "number"

    def _value(self, text: str, kind: str, display: Display) -> str:
        if kind == "n":
            return number_cell(float(text), display, self._from_1904)
        if kind == "s":
            return self._strings[int(text)]
        return ("TRUE" if text == "1" else "FALSE") if kind == "b" else text


def _displays(package: Package, name: str) -> list[Display]:
    codes: dict[str, str] = {}
    displays: list[Display] = []
    section = ""
    for tag, attributes in package.elements(name, "numFmts", "numFmt", "cellStyleXfs", "cellXfs", "xf", "dxfs"):
        format_id = attributes.get("numFmtId", "0")
        if tag == "numFmt" and section == "numFmts":
            codes[format_id] = attributes.get("formatCode", "")
        elif tag == "xf" and section == "cellXfs":
            displays.append(display_of(int(format_id), codes.get(format_id)))
        elif tag not in ("numFmt", "xf"):
            section = tag
    return displays


def _parse(package: Package, name: str, cells: _Cells, closing: bytes, add_plain: Callable[[bytes], bool]) -> None:
    """Offers `add_plain` the runs of whole elements that end in `closing`, and gives the parser all the rest."""
    feed, rest = xml_feeder(cells.opened, cells.closed), b""
    plain, between_elements = True, False
    for chunk in package.chunks(name):
        # The parser takes the part's opening, up to the end of the first element.
        elements, end, rest = (bytes.rpartition if between_elements else bytes.partition)(rest + chunk, closing)
        piece, rest = (elements + end, rest) if end else (elements + rest, b"")
        if not (plain and between_elements and end and add_plain(piece)):
            feed(piece)
            plain = plain and not _OTHER_XML.search(piece)
        between_elements = bool(end)
    if rest:
        feed(rest)
    feed(b"")


def _load(package: Package, name: str, cells: _Cells, grid: Grid) -> Table:
    with refusing_damage():
        _parse(package, name, cells, b"</row>", cells.add_plain_rows)
    return grid.finish_table()


def xlsx_sheets(package: Package, workbook: str, grid: Grid) -> list[Sheet]:
    shared, worksheets = package.workbook_parts(workbook)
    entries = package.elements(workbook, "sheet", "workbookPr")
    if len(entries) > MAX_SHEETS:
        raise too_many_cells()
    from_1904 = any(attributes.get("date1904") in ("1", "true") for _, attributes in entries)
    cells = _Cells(grid, _displays(package, shared["styles"]) if "styles" in shared else [], from_1904)
    if "sharedStrings" in shared:
        _parse(package, shared["sharedStrings"], cells, b"</si>", cells.add_plain_strings)
    return [
        Sheet(
            sheet["name"],
            partial(_load, package, worksheets[sheet["id"]], cells, grid),
            hidden=sheet.get("state", "visible") != "visible",
        )
        for tag, sheet in entries
        if tag == "sheet" and sheet["id"] in worksheets
    ]
