"""Large files: the memory that a 16 MB CSV takes in a server, and the time that a workbook takes.

Run with `python -m benchmarks.large_files`. Peak memory is read from Linux's /proc.
"""

import datetime as dt
import gzip
import io
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import openpyxl
from python_calamine import CalamineWorkbook

from benchmarks.report import figure, heading, seconds_in_turns
from cppi.files import FileOptions, read_series_file
from tests.support.processes import Service

CSV_BYTES, SHEET_ROWS = 15_900_000, 50_000
_PEER = """
import io, sys, pandas
content = sys.stdin.buffer.read()
print(open("/proc/self/status").read())
pandas.read_csv(io.BytesIO(content), parse_dates=[0])
print(open("/proc/self/status").read())
"""


def _price(row: int) -> float:
    return 2000 + 1500 * math.sin(row / 300)


def _csv(header: str, cells: Callable[[float], str]) -> bytes:
    first, rows = dt.date(1700, 1, 1), CSV_BYTES // (12 + len(cells(3000.0)))
    lines = (f"{first + dt.timedelta(row)},{cells(_price(row))}" for row in range(rows))
    return "\n".join([header, *lines]).encode()


def _megabytes(status: str, field: str) -> list[float]:
    return [int(found) * 1024 / 1e6 for found in re.findall(rf"{field}:\s+(\d+) kB", status)]


def _in_a_server(content: bytes, query: dict[str, str]) -> tuple[float, int]:
    """The peak above the idle process, with the body, the reading, the checks and the storing; and the status."""
    with tempfile.TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/cppi.db") as service:
        process = Path("/proc", str(service.process.pid))
        service.http.put("/series/small", content=b"Date,Close\n2024-03-11,1.5\n2024-03-12,2.5\n").raise_for_status()
        (process / "clear_refs").write_text("5")  # resets the peak
        (idle,) = _megabytes((process / "status").read_text(), "VmRSS")
        status = service.http.put("/series/large", content=content, params=query).status_code
        return _megabytes((process / "status").read_text(), "VmHWM")[0] - idle, status


def memory() -> None:
    wide = "Date," + ",".join(f"Fund {at}" for at in range(500))
    for name, content, query in (
        (
            "seven columns",
            _csv("Date,Open,High,Low,Close,Adj Close,Volume", lambda x: f"{x:.7f}," * 5 + "123456789"),
            {},
        ),
        ("500 columns of short numbers", _csv(wide, lambda x: f"{x / 400:.1f}," * 499 + "1.0"), {"column": "Fund 7"}),
    ):
        heading(f"Uploading a CSV of {len(content) / 1e6:.1f} MB: {name}")
        ours, status = _in_a_server(content, query)
        if status != 200:
            raise SystemExit(f"The upload was answered with {status}.")
        report = subprocess.run(
            [sys.executable, "-c", _PEER], input=content, capture_output=True, check=True
        ).stdout.decode()
        theirs = _megabytes(report, "VmHWM")[1] - _megabytes(report, "VmRSS")[0] + len(content) / 1e6
        figure("The server's peak above idle", ours, "MB", at_most=150)
        figure("pandas.read_csv's, with the file's bytes", theirs, "MB")
    heading("Uploading a gzip that expands to 1 GB")
    peak, status = _in_a_server(gzip.compress(b"0" * 10_000_000) * 100, {})
    figure(f"The server's peak above idle, to answer {status}", peak, "MB", at_most=20)


def large_workbook() -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Date", "Open", "High", "Low", "Close", "Volume"])
    for row in range(SHEET_ROWS):
        prices = (round(_price(row) + shift, 2) for shift in (0.5, 2, -2, 0))
        sheet.append([dt.date(1901, 1, 1) + dt.timedelta(row), *prices, 977 * row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def workbook() -> None:
    content = large_workbook()

    def calamine() -> list[list[object]]:
        return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()

    def streamed() -> object:
        return list(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).active.values)

    series = read_series_file(content, FileOptions())
    if list(zip(series.dates or (), series.values, strict=True)) != [(row[0], row[4]) for row in calamine()[1:]]:
        raise SystemExit("The reader and calamine disagree.")
    works = [lambda: read_series_file(content, FileOptions()), calamine, streamed]
    ours, compiled, plain = map(min, seconds_in_turns(works, 3, time.process_time))
    heading(f"Reading an xlsx of {SHEET_ROWS:,} rows and six columns")
    figure("The reader, to a checked series", ours, "s")
    figure("Its time over that of calamine, to cells alone", ours / compiled, "x")
    figure("The time of openpyxl in read-only mode, over the reader's", plain / ours, "x", at_least=3)


def main() -> None:
    memory()
    workbook()


if __name__ == "__main__":
    main()
