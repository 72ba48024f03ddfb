import bz2
import contextlib
import gzip
import io
import lzma
import random
import tarfile
import tracemalloc
import zipfile

import pytest

from cppi.errors import InvalidInput, TooLarge
from cppi.files import FileOptions, read_series_file
from tests.files.reading import business_days, codes, csv_of, read, refusal
from tests.files.workbooks import xlsx, zipped

PRICES = [10.5, 11.5, 12.5]
ROWS = [("Date", "Close"), *zip(business_days("2024-03-11", 3), PRICES, strict=True)]
CSV = csv_of(*ROWS).encode()


def tarred(members, mode="w:gz", form=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode=mode, format=form) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"data/prices.csv": data}),
    "tar.gz": lambda data: tarred({"./prices.csv": data}),
}
every_archive = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@every_archive
@pytest.mark.parametrize("table", [CSV, CSV.decode().encode("utf-16"), xlsx({"A": ROWS})], ids=["csv", "wide", "xlsx"])
def test_the_one_table_is_read(pack, table):
    series = read(pack(table))
    assert (series.values, series.warnings) == (PRICES, [])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, PACKERS["xz"]])
def test_streams_that_follow_one_another_are_one_file(compress):
    long = csv_of(ROWS[0], *((day, 7.5, " " * 300) for day in business_days("2000-01-03", 3000))).encode()
    assert read(compress(long[:600_000]) + compress(long[600_000:]) + b"\0" * 100).values == [7.5] * 3000
    assert refusal(compress(CSV) + b"more").code == "corrupt_archive"


@pytest.mark.parametrize(
    "pack", [zipped, tarred, lambda members: tarred(members, "w", tarfile.GNU_FORMAT)], ids=["zip", "pax", "gnu"]
)
def test_several_tables_need_the_option(pack):
    long = "é" * 120 + ".csv"
    content = pack({"a/One.csv": CSV.replace(b"12.5", b"9"), long: CSV, "__MACOSX/._One.csv": b"\0"})
    error = refusal(content)
    assert (error.code, '"a/One.csv", "ééé' in error.detail) == ("ambiguous_member", True)
    assert [read(content, member=name).values[-1] for name in ("a/One.csv", "one", long, 2)] == [9, 9, 12.5, 12.5]
    assert refusal(content, member="three").code == "unknown_member"


def test_notes_beside_the_table_are_passed_over():
    series = read(zipped({"LISEZMOI.txt": "Cours de clôture, © 2024", "terms.pdf": "%PDF 1 2 3", "cac.txt": CSV}))
    assert (series.values, codes(series)) == (PRICES, ["other_members"])


@pytest.mark.parametrize("content", [CSV, gzip.compress(CSV)], ids=["csv", "gzip"])
@pytest.mark.parametrize("option", ["member", "sheet"])
def test_a_choice_where_there_is_none_is_reported(content, option):
    assert codes(read(content, **{option: "a"})) == ["unused_field"]


@every_archive
@pytest.mark.parametrize("inner", [gzip.compress(CSV), zipped({"a.csv": CSV})], ids=["gzip", "zip"])
def test_nested_archives(pack, inner):
    assert refusal(pack(inner)).code == "nested_archive"


def test_encrypted_empty_and_unusual_zips():
    content = bytearray(zipped({"prices.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    assert refusal(bytes(content)).code == "encrypted_archive"
    assert refusal(zipped({})).code == "empty_file"
    assert refusal(zipped({"prices.csv": CSV}, zipfile.ZIP_BZIP2)).code == "unsupported_format"


def refused_within(content, peak_bytes, **limits):
    tracemalloc.start()
    with pytest.raises((TooLarge, InvalidInput)) as caught:
        read_series_file(content, FileOptions(), **limits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < peak_bytes
    return caught.value.code


@every_archive
def test_too_much_is_refused_before_it_is_held(pack):
    assert refused_within(pack(b"0" * 9_000_000), 5e6, max_expanded_bytes=8_000_000) == "archive_too_large"


def test_too_many_lines_are_refused_before_they_are_held():
    assert refused_within(gzip.compress(CSV * 100_000), 2e6, max_rows=100) == "too_many_rows"


@pytest.mark.parametrize(("filling", "code"), [(b"00", "unsupported_format"), (b"0,", "too_many_cells")])
def test_what_is_within_the_limit_but_no_table_is_not_held(filling, code):
    assert refused_within(gzip.compress(filling * 500_000) * 40, 2e6) == code


def test_a_zip_that_understates_its_size():
    content = bytearray(zipped({"prices.csv": b"0" * 9_000_000}))
    size = content.index(b"PK\x01\x02") + 24
    content[size : size + 4] = (100).to_bytes(4, "little")
    assert refused_within(bytes(content), 2e6) == "corrupt_archive"


def test_too_many_members():
    assert refused_within(zipped({str(at): "" for at in range(5001)}, zipfile.ZIP_STORED), 1e6) == "too_many_members"
    assert refusal(gzip.compress(b"") * 10_001).code == "too_many_members"
    assert refusal(tarfile.TarInfo("a").tobuf() * 10_001).code == "too_many_members"


@every_archive
def test_damage_never_gives_another_series(pack):
    original, chance = pack(CSV), random.Random(0)
    assert refusal(original[:-9]).code == "corrupt_archive"
    for _ in range(60):
        content = bytearray(original)
        content[chance.randrange(10, len(content))] = chance.randrange(256)
        with contextlib.suppress(InvalidInput, TooLarge):
            assert read(bytes(content)).values == PRICES
