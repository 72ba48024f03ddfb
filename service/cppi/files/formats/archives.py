"""The one table in a zip, tar, gzip, bzip2 or xz archive. It is measured before it is held, and never put on disk."""

import bz2
import io
import lzma
import posixpath
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from cppi.errors import CppiError, InvalidInput, TooLarge
from cppi.files.formats.sheets import damaged
from cppi.files.formats.table import MAX_CELLS, SPARE_ROWS, listing, quote, too_many_cells, too_many_rows
from cppi.files.headers import fold
from cppi.quant.base import Notice

MAX_MEMBERS = 5_000
_CHUNK_BYTES = 1 << 18
_MAX_STREAMS = 10_000
_MAX_DICTIONARY_BYTES = 1 << 27  # twice what `xz -9` needs
_HEAD_BYTES = 8_192
_ALWAYS_HELD_BYTES = 32_000_000
_MAX_TAR_HEADER_BYTES = 16_384
_LINES_PER_ROW = 12  # indented JSON has a line for each cell
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": partial(zlib.decompressobj, wbits=31),
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\x00": partial(lzma.LZMADecompressor, memlimit=_MAX_DICTIONARY_BYTES),
}
_SYSTEM_FILE = re.compile(r"(?:^|/)(?:__macosx/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_TABLE_NAME = re.compile(r"\.(?:[ct]sv|xls[xbm]?|ods|(?:nd)?jsonl?|parquet|zip|t?gz|bz2|xz|tar)$", re.IGNORECASE)
_DOCUMENT_NAME = re.compile(r"\.(?:pdf|docx?|md|rtf|png|jpe?g|md5|sha\d*)$", re.IGNORECASE)

Chunks = Callable[[], Iterator[bytes]]


@dataclass(frozen=True)
class _Member:
    name: str
    chunks: Chunks

    def could_be_table(self) -> bool:
        """By its name, or else by its share of digits, which a read-me lacks in any language."""
        if _TABLE_NAME.search(self.name) or _DOCUMENT_NAME.search(self.name):
            return _TABLE_NAME.search(self.name) is not None
        head = next(self.chunks(), b"")[:_HEAD_BYTES].replace(b"\0", b"").replace(b" ", b"")
        return len(re.findall(rb"\d", head)) > len(head) / 5


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except CppiError:
        raise
    except Exception as error:
        raise InvalidInput("corrupt_archive", "The archive is damaged or cut off. Download it again.") from error


def _too_large(max_bytes: int) -> TooLarge:
    return TooLarge("archive_too_large", f"The archive expands to more than {max_bytes:,} bytes. Pack a shorter table.")


def _too_many_members() -> TooLarge:
    return TooLarge("too_many_members", f"The archive has over {MAX_MEMBERS:,} members. Pack only the table.")


def nested_archive() -> InvalidInput:
    return InvalidInput("nested_archive", "The archive holds another archive. Send the inner one, or the table itself.")


def _decompressor_of(content: bytes) -> Callable[[], Any] | None:
    return next((new for signature, new in _DECOMPRESSORS.items() if re.match(signature, content)), None)


def _is_tar(content: bytes) -> bool:
    return content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:157]


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_archive(content: bytes) -> bool:
    """Other than a zip, which may be a workbook."""
    return _is_tar(content) or _decompressor_of(content) is not None


def open_zip(content: bytes) -> zipfile.ZipFile:
    # Opening it builds an object for each entry.
    if content.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise _too_many_members()
    try:
        with _refusing_damage():
            return zipfile.ZipFile(io.BytesIO(content))
    except InvalidInput:
        if re.search(rb"\[Content_Types\]\.xml|_rels/|xl/|docProps/|mimetype", content[:200]):
            raise damaged("workbook") from None
        raise


def _decompressed(content: bytes, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """In chunks of bounded size, through all the streams that follow one another."""
    at = 0
    for _ in range(_MAX_STREAMS):
        decompressor, data, chunk = new_decompressor(), b"", b""
        while not decompressor.eof:
            if not data and len(chunk) < _CHUNK_BYTES:
                data = content[at : at + _HEAD_BYTES]
                at += len(data)
                if not data:
                    raise EOFError
            chunk = decompressor.decompress(data, _CHUNK_BYTES)
            data = getattr(decompressor, "unconsumed_tail", b"")  # zlib hands back what the others keep
            if chunk:
                yield chunk
        at -= len(decompressor.unused_data)
        if not re.compile(rb"[^\0\r\n]").search(content, at):
            return
    raise _too_many_members()


def _held(chunks: Chunks, max_rows: int, max_bytes: int) -> bytes:
    """A first pass keeps nothing, so that a refusal costs no memory."""
    size, lines, commas, is_one_file = 0, 0, 0, True
    for chunk in chunks():
        if not size and _decompressor_of(chunk):
            raise nested_archive()
        is_one_file = is_one_file if size else not _is_tar(chunk)
        size, lines, commas = size + len(chunk), lines + chunk.count(b"\n"), commas + chunk.count(b",")
        if size > max_bytes:
            raise _too_large(max_bytes)
        if is_one_file and lines > _LINES_PER_ROW * (max_rows + SPARE_ROWS):
            raise too_many_rows(max_rows)
    if is_one_file and commas > MAX_CELLS:
        raise too_many_cells()
    if size > _ALWAYS_HELD_BYTES and lines + commas < size / _CHUNK_BYTES:
        raise InvalidInput(
            "unsupported_format", "The archive holds one endless line, and no table. Check the download."
        )
    held = io.BytesIO()
    held.writelines(chunks())
    return held.getvalue()


def _zip_members(archive: zipfile.ZipFile, max_bytes: int) -> list[_Member]:
    def chunks(entry: zipfile.ZipInfo) -> Iterator[bytes]:
        if entry.flag_bits & 1:
            raise InvalidInput("encrypted_archive", "The archive is protected by a password. Pack it without one.")
        # zipfile unpacks the other methods without a bound on each step.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InvalidInput("unsupported_format", "The zip is not packed by the usual method. Choose Deflate.")
        if entry.file_size > max_bytes:
            raise _too_large(max_bytes)
        with archive.open(entry) as stream:
            yield stream.read(_HEAD_BYTES)
            yield from iter(partial(stream.read, _CHUNK_BYTES), b"")

    entries = (entry for entry in archive.infolist() if not entry.is_dir())
    return [_Member(entry.filename.replace("\\", "/"), partial(chunks, entry)) for entry in entries]


def _tar_members(content: bytes) -> list[_Member]:
    """Walks the headers itself: tarfile would parse extended headers and sparse maps of any size."""

    def chunks(start: int, end: int) -> Iterator[bytes]:
        return (content[at : min(at + _CHUNK_BYTES, end)] for at in range(start, end, _CHUNK_BYTES))

    members, at, long_name = list[_Member](), 0, ""
    for _ in range(2 * MAX_MEMBERS):
        header = content[at : at + tarfile.BLOCKSIZE]
        if not header.strip(b"\0"):
            return members
        entry, start = tarfile.TarInfo.frombuf(header, "utf-8", "replace"), at + tarfile.BLOCKSIZE
        if not 0 <= entry.size <= len(content) - start:
            raise EOFError
        if entry.type in (tarfile.REGTYPE, tarfile.AREGTYPE):
            members.append(_Member(long_name or entry.name, partial(chunks, start, start + entry.size)))
        extension = content[start : start + min(entry.size, _MAX_TAR_HEADER_BYTES)]
        pattern = {tarfile.XHDTYPE: rb" path=(.*)", tarfile.GNUTYPE_LONGNAME: rb"([^\0]*)"}.get(entry.type)
        long_name = found[1].decode(errors="replace") if pattern and (found := re.search(pattern, extension)) else ""
        at = start + -(-entry.size // tarfile.BLOCKSIZE) * tarfile.BLOCKSIZE
    raise _too_many_members()


def _named(members: list[_Member], wanted: str) -> list[_Member]:
    for matches in (
        lambda name: name == wanted,
        lambda name: fold(wanted) in (fold(name), fold(posixpath.basename(name))),
        lambda name: fold(wanted) == fold(posixpath.basename(name).rpartition(".")[0]),
    ):
        if found := [member for member in members if matches(member.name)]:
            return found
    if found := [member for number, member in enumerate(members, 1) if str(number) == wanted]:
        return found
    names = listing(member.name for member in members)
    raise InvalidInput("unknown_member", f"The archive holds no {quote(wanted)}. Set `member` to one of {names}.")


def _chosen(members: list[_Member], wanted: str | None) -> tuple[_Member, list[Notice]]:
    members = [member for member in members if not _SYSTEM_FILE.search(member.name)]
    if not members:
        raise InvalidInput("empty_file", "The archive is empty. Pack a file with a column of prices or returns.")
    tables = _named(members, wanted) if wanted else [each for each in members if each.could_be_table()] or members
    if len(tables) > 1:
        names = listing(member.name for member in tables)
        raise InvalidInput("ambiguous_member", f"The archive holds several files: {names}. Set `member` to one.")
    message = f"{quote(tables[0].name)} was read, as the archive's only table. Set `member` to read another file."
    return tables[0], [Notice(code="other_members", message=message)] if len(members) > 1 and not wanted else []


def unpack(
    archive: bytes | zipfile.ZipFile, wanted: str | None, max_rows: int, max_bytes: int
) -> tuple[bytes, list[Notice]]:
    """The member that is `wanted`, or else the only table."""
    with _refusing_damage():
        if isinstance(archive, zipfile.ZipFile):
            members = _zip_members(archive, max_bytes)
        else:
            if not _is_tar(archive) and (new_decompressor := _decompressor_of(archive)):
                archive = _held(partial(_decompressed, archive, new_decompressor), max_rows, max_bytes)
            if not _is_tar(archive):
                return archive, unused_member(wanted)
            members = _tar_members(archive)
        member, notices = _chosen(members, wanted)
        if member.name.lower().endswith(".zip"):
            raise nested_archive()
        return _held(member.chunks, max_rows, max_bytes), notices


def unused_member(wanted: str | None) -> list[Notice]:
    message = "`member` has no effect: it chooses among the files of a zip or tar, and this is one file."
    return [Notice(code="unused_field", message=message)] if wanted else []
