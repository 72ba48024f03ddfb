"""The tables in HTML and in Excel's 2003 XML, both of which vendors send under the name xls."""

import html
import re

from cppi.errors import InvalidInput
from cppi.files.formats.sheets import Sheet, number_cell
from cppi.files.formats.table import MAX_COLUMNS, Grid, Table, check_size, too_many_cells

# A plain scan, since the standard HTML parser takes quadratic time on unclosed tags.
_TAG = re.compile(r"<(/?)(?:\w{1,20}:)?([a-zA-Z]\w{0,20})\b([^<>]*)>")
_ROW_TAG = re.compile(r"<(?:tr|row)\b", re.IGNORECASE)
_MAX_TABLES = 1_000


def _attribute(attributes: str, name: str) -> str:
    found = re.search(rf"""\b{name}=(?:"([^"]*)"|'([^']*)'|(\w+))""", attributes[:2000], re.IGNORECASE)
    return html.unescape(found[1] or found[2] or found[3] or "") if found else ""


def _count(attributes: str, name: str) -> int:
    text = _attribute(attributes, name) if attributes else ""
    return int(text) if re.fullmatch("[0-9]{1,5}", text) else 0


class _Tables:
    def __init__(self, grid: Grid) -> None:
        self.found: list[tuple[str, Table]] = []
        self._grid = grid
        self._name = ""
        self._row: list[str] = []
        self._row_number = 0
        self._pieces: list[str] | None = None
        self._extra_columns = 0
        self._stored_number = False
        self._covered_until: dict[int, int] = {}
        """For each column, the last row that a cell from above reaches down to."""

    def text(self, piece: str) -> None:
        if self._pieces is not None and piece:
            self._pieces.append(piece)

    def tag(self, closing: bool, name: str, attributes: str) -> None:
        if name in ("td", "th", "cell"):
            self._end_cell()
            if not closing:
                self._start_cell(attributes)
        elif name in ("tr", "row"):
            self._end_row()
            self._row_number += not closing
        elif name == "table":
            self.end_table()
        elif name == "br":
            self.text(" ")
        elif name == "sup" and not closing:
            self.text("^")  # a footnote's number is no digit of the price
        elif name == "data" and not closing:
            self._stored_number = _attribute(attributes, "type") == "Number"
        elif name == "worksheet" and not closing:
            self._name = _attribute(attributes, "name")

    def _start_cell(self, attributes: str) -> None:
        self._row += [""] * (_count(attributes, "index") - 1 - len(self._row))
        while self._covered_until.get(len(self._row), -1) >= self._row_number:
            self._row.append("")
        self._pieces, self._stored_number = [], False
        self._extra_columns = max(_count(attributes, "colspan") - 1, _count(attributes, "mergeacross"))
        if len(self._row) + self._extra_columns >= MAX_COLUMNS:
            raise too_many_cells()
        if (rows := _count(attributes, "rowspan")) > 1:
            for column in range(len(self._row), len(self._row) + self._extra_columns + 1):
                self._covered_until[column] = self._row_number + rows - 1

    def _end_cell(self) -> None:
        if self._pieces is None:
            return
        text = " ".join(html.unescape(re.sub(r"&#\d{10,}", "?", "".join(self._pieces))).split())
        if self._stored_number and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", text):
            text = number_cell(float(text), "number", from_1904=False)
        self._row += [text, *[""] * self._extra_columns]
        self._pieces = None

    def _end_row(self) -> None:
        self._end_cell()
        self._grid.add(self._row_number, self._row)
        self._row = []

    def end_table(self) -> None:
        self._end_row()
        table = self._grid.finish_table()
        if table.rows:
            self.found.append((self._name or f"table {len(self.found) + 1}", table))
        if len(self.found) > _MAX_TABLES:
            raise too_many_cells()
        self._row_number, self._covered_until = 0, {}


def _without_comments(text: str) -> str:
    first, *others = text.split("<!--")
    return first + "".join(part.partition("-->")[2] for part in others)


def markup_sheets(text: str, grid: Grid) -> list[Sheet]:
    text = _without_comments(text)
    check_size(len(_ROW_TAG.findall(text)), 0, grid.max_rows)
    tables, position, open_tables = _Tables(grid), 0, 0
    for tag in _TAG.finditer(text):
        name = tag[2].lower()
        tables.text(text[position : tag.start()])
        tables.tag(bool(tag[1]), name, tag[3])
        position = tag.end()
        if name == "table" and not tag[3].endswith("/"):
            open_tables += -1 if tag[1] else 1
    if open_tables > 0:
        raise InvalidInput("malformed_file", "The file ends inside a table, so it may be cut off. Download it again.")
    return [Sheet.of(name, table) for name, table in tables.found]
