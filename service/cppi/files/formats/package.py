"""The zip of XML parts in which xlsx, xlsb and ods workbooks come. Parts are streamed, within the limits."""

import posixpath
import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache
from xml.parsers import expat

from cppi.errors import TooLarge
from cppi.files.formats.sheets import encrypted
from cppi.files.formats.table import check_size, too_many_cells

Attributes = dict[str, str]
Opened = Callable[[str, Attributes], None]
Closed = Callable[[str, str], None]

MAX_TEXT = 32_767  # Excel's own limit for a cell
MAX_SHEETS = 1_000
MAX_DEFINITIONS = 200_000
_CHUNK_BYTES = 1 << 17
_MAX_TAG_BYTES = 1 << 20
_MAX_DEPTH = 50
_MAX_TAGS = 12_000_000  # a cell with a value takes four


@lru_cache(maxsize=1024)
def local_name(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_doctype(*_declaration: object) -> None:
    raise ValueError("a document type could define entities that expand without bound")


def xml_feeder(opened: Opened, closed: Closed, on_text: Callable[[str], None] | None = None) -> Callable[[bytes], None]:
    """A parser that is fed chunks, and last an empty one.

    It calls `opened` with each element's attributes, and `closed` with the text since the last tag that opened. Or else
    `on_text` is given every piece of text.
    """
    depth, text, fed = 0, "", 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal depth, text
        depth, text = depth + 1, ""
        if depth > _MAX_DEPTH:
            raise ValueError("nested too deeply")
        opened(local_name(tag), attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        closed(local_name(tag), text)

    def characters(data: str) -> None:
        nonlocal text
        if len(text) < MAX_TEXT:
            text += data

    def feed(chunk: bytes) -> None:
        nonlocal fed
        fed += len(chunk)
        parser.Parse(chunk, not chunk)
        if chunk and fed - parser.CurrentByteIndex > _MAX_TAG_BYTES:
            raise ValueError("a tag without end")

    parser = expat.ParserCreate(intern=None)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = on_text or characters
    parser.StartDoctypeDeclHandler = _refuse_doctype
    return feed


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Or another office document, as opposed to a plain archive."""
    names = {name.replace("\\", "/").lower() for name in archive.namelist()}
    return "_rels/.rels" in names or "meta-inf/manifest.xml" in names or {"mimetype", "content.xml"} <= names


class Package:
    def __init__(self, archive: zipfile.ZipFile, max_rows: int, max_expanded_bytes: int) -> None:
        self._archive, self._max_rows, self._max_bytes = archive, max_rows, max_expanded_bytes
        self._parsed_bytes = self._tags = 0
        entries = archive.infolist()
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

    def _unpacked(self, name: str) -> Iterator[bytes]:
        with self._archive.open(self.parts[name.lower()]) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk

    def chunks(self, name: str) -> Iterator[bytes]:
        """Counting takes a small part of the time that parsing does, so an oversized part is refused at once."""
        rows = 0
        for chunk in self._unpacked(name):
            rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
            check_size(rows, 0, self._max_rows)
            self._parsed_bytes += len(chunk)  # several sheets may name the same part
            self._check_bytes(self._parsed_bytes)
            self._tags += chunk.count(b"<")
        if self._tags > _MAX_TAGS:
            raise too_many_cells()
        return self._unpacked(name)

    def parse(self, name: str, opened: Opened, closed: Closed) -> None:
        feed = xml_feeder(opened, closed)
        for chunk in self.chunks(name):
            feed(chunk)
        feed(b"")

    def elements(self, name: str, *tags: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []

        def opened(tag: str, attributes: Attributes) -> None:
            if tag in tags:
                found.append((tag, {local_name(key): value for key, value in attributes.items()}))
                if len(found) > MAX_DEFINITIONS or len(attributes) > 50:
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

    def workbook_parts(self, workbook: str) -> tuple[dict[str, str], dict[str, str]]:
        """The paths of the styles and the shared strings by their type, and of the worksheets by their id."""
        links = self.links(workbook)
        shared = {kind: path for _, kind, path in links if path.lower() in self.parts}
        return shared, {link_id: path for link_id, kind, path in links if kind == "worksheet"}
