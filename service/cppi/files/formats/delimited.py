"""From delimited text to a table: finding the separator, and splitting without losing a row."""

import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from cppi.errors import InvalidInput
from cppi.files.date_forms import plausible_date
from cppi.files.formats.packed_rows import PackedRows
from cppi.files.formats.table import MAX_COLUMNS, SPARE_ROWS, Table, check_size, spread, too_many_cells
from cppi.files.numbers import is_missing, is_number

if TYPE_CHECKING:
    from _csv import Reader

# The comma and the space come last, because they also occur inside numbers and dates.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_DECLARATION = re.compile(r'\s*"?sep=([^\w\s"]|\t)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LINES = 400
_BLOCK = 1 << 18
_LONGEST_LINE = 8_000_000
_LINE_START = re.compile(r"([^\r\n]{1,16000}+)[^\r\n]*+")
_LINE_END = re.compile(r"[^\r\n]*+(?:\r\n?|\n)?")
# A row of dates may be longer than a workbook's, but a table is then only a few rows deep.
_MOST_ROWS_ACROSS = 12


def _blocks(text: str, separator: str, most_cells: int) -> Iterator[str]:
    """Whole lines, a few at a time: a StringIO takes four bytes for each letter."""
    at = 0
    while at < len(text) and (end := _LINE_END.match(text, min(at + _BLOCK, len(text)))):
        if end.end() - at > 2 * _BLOCK and (
            end.end() - at > _LONGEST_LINE or text.count(separator, at + _BLOCK, end.end()) > most_cells
        ):
            raise too_many_cells()
        yield text[at : end.end()]
        at = end.end()


def _lines(text: str, separator: str, most_cells: int) -> Iterator[str]:
    return chain.from_iterable(io.StringIO(block, newline=None) for block in _blocks(text, separator, most_cells))


def _records(lines: Iterable[str], separator: str) -> "Reader":
    if separator.startswith(" "):
        lines = (line.strip() for line in lines)
    if separator == "  ":
        lines, separator = (re.sub(" {2,}", "\t", line) for line in lines), "\t"
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split_line(line: str, separator: str) -> list[str]:
    return next(_records([line[:2000]], separator), [])


def _is_dated_row(cells: list[str]) -> bool:
    dates = (index for index, cell in enumerate(cells) if (form := plausible_date(cell)) and not form.needs_header)
    date = next(dates, None)
    return date is not None and any(is_number(cell) for index, cell in enumerate(cells) if index != date)


def _is_row_of_dates(cells: list[str]) -> bool:
    dates = sum(bool((form := plausible_date(cell)) and not form.numeric) for cell in cells[:12])
    return dates >= max(3, len(cells[:12]) - 2)


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves most lines with a date and a number; failing that, with cells that are numbers."""
    sample = spread(lines, 40)
    split = {
        separator: [_split_line(line, separator) for line in sample if separator in line] for separator in _SEPARATORS
    }
    dated = {separator: sum(map(_is_dated_row, rows)) for separator, rows in split.items()}
    numeric = {
        separator: sum(len(row) > 1 and any(map(is_number, row)) for row in rows) for separator, rows in split.items()
    }
    for line in sample[:5]:
        separator = next((each for each in _SEPARATORS if each in line), ",")
        if _is_row_of_dates(_split_line(line, separator)):
            return separator
    only_values = all(is_number(line) or is_missing(line) for line in sample[1:])
    if only_values and not is_number(lines[0]) and len(_split_line(lines[0], ",")) == 1:
        return "," if not any("," in line for line in sample) else "\t"  # one column, in which a comma is a mark
    for counts in (dated, numeric):
        most = max(counts.values())
        if most >= len(sample) / (10 if counts is dated else 2):
            return next(separator for separator, count in counts.items() if count > most * 0.7)
    return ","


def _filled(reader: "Reader", first_lines: "array[int]") -> Iterator[list[str]]:
    """The records that are not empty lines. Notes the line on which each begins."""
    done = 0
    for record in reader:
        if record:
            first_lines.append(done + 1)
            yield record
        done = reader.line_num


def _check_quotes(table: Table, separator: str) -> None:
    """A quote that is never closed makes one cell of the lines that follow it."""
    for index, row in enumerate(table.rows):
        swallowed = (line for cell in row if "\n" in cell for line in cell.split("\n")[1:])
        for line in swallowed:
            if is_number(line) or _is_dated_row(_split_line(line.replace('"', ""), separator)):
                raise InvalidInput(
                    "malformed_file",
                    f"A quote opened on {table.place(index)} runs on over rows of data. Close or remove it.",
                )


def split_text(text: str, max_rows: int) -> Table:
    declared = _DECLARATION.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    filled = (line[1] for line in _LINE_START.finditer(text) if line[1].strip(' \t,;|"'))
    lines = list(islice(filled, _SAMPLE_LINES))
    if not lines:
        raise InvalidInput("empty_file", "The file is empty. Send one with a column of prices or returns.")
    separator = declared[1] if declared else _find_separator(lines)
    check_size(0, text.count(separator), max_rows)
    first_lines = array("q")
    try:
        records = _filled(_records(_lines(text, separator, max_rows + MAX_COLUMNS), separator), first_lines)
        rows = PackedRows.of(islice(records, max_rows + SPARE_ROWS + 1))
    except csv.Error as error:
        raise InvalidInput(
            "malformed_file", "The file has a cell of over 100,000 characters. Look for a quote that is never closed."
        ) from error
    check_size(len(rows), 0, max_rows)
    if rows.widths.max(initial=0) > MAX_COLUMNS and (len(rows) > _MOST_ROWS_ACROSS or rows.widths.sum() > 2 * max_rows):
        raise too_many_cells()
    quoted = '"' in text and sum('"' in line for line in lines) > len(lines) / 2
    table = Table(rows, lambda index: f"line {first_lines[index]}", separator, quoted, text[-1] not in "\r\n")
    if b"\n" in rows.buffer:
        _check_quotes(table, separator)
    return table


def unpack_single_column(table: Table, max_rows: int) -> Table:
    """The real table, where a spreadsheet that expected another separator has put each whole line in one cell."""
    sample = spread(table.rows)
    if not sample or any(any(row[1:]) for row in sample):
        return table
    lines = [row[0] for row in sample]
    if any(map(is_number, lines)) or not any(separator in lines[len(lines) // 2] for separator in ",;\t|"):
        return table
    if any(any(row[1:]) for row in table.rows):
        return table
    inner = split_text("\n".join(" ".join(row[0].splitlines()) or '""' for row in table.rows), max_rows)
    same_rows = len(inner.rows) == len(table.rows)
    return Table(inner.rows, table.place if same_rows else inner.place, inner.separator, inner.quoted, table.cut_off)
