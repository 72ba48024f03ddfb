"""The sheets of an xlsx workbook.

The parts are streamed and only their values kept. A general workbook library builds every style and string first, and
pads rows to their stated width, so a small file could take any amount of memory or time.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from xml.parsers import expat

from cppi.errors import InvalidInput, TooLarge
from cppi.files.formats.sheets import Display, Sheet, display_of, encrypted, number_cell, refusing_damage
from cppi.files.formats.table import MAX_COLUMNS, Grid, Table, check_size, too_many_cells

Attributes = dict[str, str]

_CHUNK_BYTES = 1 << 18
_MAX_TAG_BYTES = 1 << 20
_MAX_DEPTH = 50
_MAX_TAGS = 12_000_000  # a cell with a value takes four
_MAX_DEFINITIONS = 200_000
_MAX_TEXT = 32_767  # Excel's own limit for a cell
_MAX_SHEETS = 1_000


@lru_cache(maxsize=1024)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _column_index(reference: str) -> int:
    index = 0
    for letter in reference.rstrip("0123456789")[:4].upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _refuse_doctype(*_declaration: object) -> None:
    raise ValueError("a document type could define entities that expand without bound")


class _Package:
    """The XML parts in the archive."""

    def __init__(self, content: bytes, max_rows: int, max_expanded_bytes: int) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._max_rows, self._max_bytes = max_rows, max_expanded_bytes
        self._parsed_bytes = self._tags = 0
        entries = self._archive.infolist()
        self.parts = {entry.filename.replace("\\", "/").lower(): entry for entry in entries}
        # zipfile stops at an entry's declared size, so a false one gains nothing.
        self._check_bytes(sum(entry.file_size for entry in entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise encrypted()
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
            raise ValueError("other methods are unpacked without a bound on each step")

    def _check_bytes(self, size: int) -> None:
        if size > self._max_bytes:
            raise TooLarge(
                "workbook_too_large",
                f"The workbook expands to more than {self._max_bytes:,} bytes. Save the sheet that you need as CSV.",
            )

    def _chunks(self, name: str) -> Iterator[bytes]:
        with self._archive.open(self.parts[name.lower()]) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk

    def _measure(self, name: str) -> None:
        """Counting takes a small part of the time that parsing does, so an oversized part is refused at once."""
        rows = 0
        for chunk in self._chunks(name):
            rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
            check_size(rows, 0, self._max_rows)
            self._parsed_bytes += len(chunk)  # several sheets may name the same part
            self._check_bytes(self._parsed_bytes)
            self._tags += chunk.count(b"<")
        if self._tags > _MAX_TAGS:
            raise too_many_cells()

    def parse(self, name: str, opened: Callable[[str, Attributes], None], closed: Callable[[str, str], None]) -> None:
        """Calls `opened` with each element's attributes, and `closed` with its text."""
        self._measure(name)
        depth, text = 0, ""

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal depth, text
            depth, text = depth + 1, ""
            if depth > _MAX_DEPTH:
                raise ValueError("nested too deeply")
            opened(_local(tag), attributes)

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            closed(_local(tag), text)

        def characters(data: str) -> None:
            nonlocal text
            if len(text) < _MAX_TEXT:
                text += data

        parser = expat.ParserCreate(intern=None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, characters
        parser.StartDoctypeDeclHandler = _refuse_doctype
        fed = 0
        for chunk in self._chunks(name):
            fed += len(chunk)
            parser.Parse(chunk, False)
            if fed - parser.CurrentByteIndex > _MAX_TAG_BYTES:
                raise ValueError("a tag without end")
        parser.Parse(b"", True)

    def elements(self, name: str, *tags: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []

        def opened(tag: str, attributes: Attributes) -> None:
            if tag in tags:
                found.append((tag, {_local(key): value for key, value in attributes.items()}))
                if len(found) > _MAX_DEFINITIONS or len(attributes) > 50:
                    raise ValueError("too many definitions")

        self.parse(name, opened, lambda _tag, _text: None)
        return found

    def links(self, name: str) -> list[tuple[str, str, str]]:
        """The id, type and path of each part that the named one refers to."""
        folder, file = posixpath.split(name)
        found = self.elements(posixpath.join(folder, "_rels", f"{file}.rels"), "Relationship")
        paths = (posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/") for _, link in found)
        return [
            (link["Id"], link["Type"].rpartition("/")[2], path) for (_, link), path in zip(found, paths, strict=True)
        ]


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
            self._column = _column_index(attributes["r"]) if "r" in attributes else self._column + 1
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
            self._text = (self._text + text)[:_MAX_TEXT]
        elif tag == "f" and not self._text:
            self._cell.setdefault("formula", "")
        elif tag == "c":
            self._place(self._value())
        elif tag == "row":
            self._grid.add(self._row_number, self._row)
        elif tag == "si":
            self._strings.append(self._text)
            check_size(0, 3 * len(self._strings), self._grid.max_rows)
        elif tag == "rPh":
            self._phonetic = False

    def _value(self) -> str:
        kind = self._cell.get("t", "n")
        if not self._text:
            return "#UNCALCULATED" if "formula" in self._cell and kind == "n" else ""
        if kind == "s":
            return self._strings[int(self._text)]
        if kind == "b":
            return "TRUE" if self._text == "1" else "FALSE"
        if kind != "n":
            return self._text
        style = int(self._cell.get("s", 0))
        display = self._displays[style] if style < len(self._displays) else "number"
        return number_cell(float(self._text), display, self._from_1904)

    def _place(self, value: str) -> None:
        if not value:
            return
        if not len(self._row) <= self._column < MAX_COLUMNS:
            raise ValueError("a cell out of place")
        self._row += [""] * (self._column - len(self._row))
        self._row.append(value)


def _displays(package: _Package, name: str) -> list[Display]:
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


def _load(package: _Package, name: str, cells: _Cells, grid: Grid) -> Table:
    with refusing_damage():
        package.parse(name, cells.opened, cells.closed)
    return grid.finish_table()


def xlsx_sheets(content: bytes, grid: Grid, max_expanded_bytes: int) -> list[Sheet]:
    with refusing_damage():
        package = _Package(content, grid.max_rows, max_expanded_bytes)
        documents = package.links("") if "_rels/.rels" in package.parts else []
        workbook = next((path for _, kind, path in documents if kind == "officeDocument"), "")
        if not workbook.lower().endswith("workbook.xml"):
            raise InvalidInput(
                "unsupported_format",
                "The file is a zip archive or a document, not an xlsx workbook. Unpack it, or save it as CSV or xlsx.",
            )
        links = package.links(workbook)
        shared = {kind: path for _, kind, path in links if path.lower() in package.parts}
        worksheets = {link_id: path for link_id, kind, path in links if kind == "worksheet"}
        entries = package.elements(workbook, "sheet", "workbookPr")
        if len(entries) > _MAX_SHEETS:
            raise too_many_cells()
        from_1904 = any(attributes.get("date1904") in ("1", "true") for _, attributes in entries)
        cells = _Cells(grid, _displays(package, shared["styles"]) if "styles" in shared else [], from_1904)
        if "sharedStrings" in shared:
            package.parse(shared["sharedStrings"], cells.opened, cells.closed)
        return [
            Sheet(
                sheet["name"],
                partial(_load, package, worksheets[sheet["id"]], cells, grid),
                hidden=sheet.get("state", "visible") != "visible",
            )
            for tag, sheet in entries
            if tag == "sheet" and sheet["id"] in worksheets
        ]
