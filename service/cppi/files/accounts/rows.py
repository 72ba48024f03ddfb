"""Which rows under a header are accounts, among notes, repeated headers and totals."""

import math
import re
from collections.abc import Sequence

from cppi.errors import InvalidInput
from cppi.files.accounts.headers import Header
from cppi.files.cell_patterns import shape_of
from cppi.files.formats.table import Row, Table, cell_at, cells_at, quote
from cppi.files.headers import fold
from cppi.files.numbers import is_missing, is_number, number_form

_TOTAL = re.compile(
    r"(grand |sub ?-?)?(totals?|sum|summe|gesamt(summe)?|totale|totaal|somme|итого|合计|合計|总计|합계):?"
)


def account_rows(table: Table, header_at: int, header: Header) -> tuple[list[int], list[int]]:
    """The places in the table of the accounts, and of the notes and totals that are passed over."""
    rows = table.rows[header_at + 1 :]
    figures = [at for name, at in header.columns.items() if name != "id"]
    has_figure = _have_figures(rows, figures)
    first = has_figure.index(True) if any(has_figure) else len(rows)
    last = len(rows) - 1 - has_figure[::-1].index(True) if any(has_figure) else -1
    ids, width = cells_at(rows, header.columns["id"]), len(header.cells)
    totals = {name for name in set(ids) if len(name) < 20 and not name[-1:].isdigit() and _TOTAL.fullmatch(fold(name))}
    kept, skipped = [], []
    for offset, row in enumerate(rows):
        place = header_at + 1 + offset
        if has_figure[offset] and ids[offset] not in totals:
            if len(row) != width:
                _check_width(table, place, header)
            kept.append(place)
        elif not "".join(row).strip() or _same_words(row, header.cells):
            continue
        elif ids[offset] in totals or _is_note(row, header, figures, not first < offset < last):
            skipped.append(place)
        else:
            kept.append(place)
    return kept, skipped


def is_total(ids: list[str], values: list[float | None]) -> bool:
    """Whether the last row sums the others, under a label that is not like their ids."""
    *others, last = values
    labelled = not re.search(r"\d", ids[-1]) and all(re.search(r"\d", name) for name in ids[:-1])
    if len(others) < 2 or last is None or (ids[-1] and not labelled):
        return False
    return math.isclose(last, math.fsum(filter(None, others)), rel_tol=1e-6, abs_tol=0.005 * len(others) ** 0.5)


def _have_figures(rows: Sequence[Row], columns: list[int]) -> list[bool]:
    """Judged by each cell's shape, of which a column has few."""
    found = [False] * len(rows)
    for at in columns if rows else ():
        shapes = shape_of("\0".join(cell.replace("\0", "") for cell in cells_at(rows, at))).split("\0")
        numeric = {shape for shape in set(shapes) if number_form(shape)}
        found = [already or shape in numeric for already, shape in zip(found, shapes, strict=True)]
        if all(found):
            break
    return found


def _same_words(row: Row, header: Row) -> bool:
    return [fold(cell) for cell in row if cell.strip()] == [fold(cell) for cell in header if cell.strip()]


def _is_note(row: Row, header: Header, figures: list[int], is_outside: bool) -> bool:
    """An account whose figures are missing is no note: it must be refused, not passed over."""
    text = " ".join(row).strip()
    if text.startswith(("#", "//")) and not any(cell_at(row, at) for at in figures if is_missing(cell_at(row, at))):
        return " " in text or len(row) < len(header.cells) or not re.search(r"\d", text)
    if not re.search(r"\w", text):
        return True
    name, filled = cell_at(row, header.columns["id"]), [cell_at(row, at) for at in figures if cell_at(row, at)]
    if not is_outside or is_number(name) or (name and any(map(is_missing, filled))):
        return False
    return not name or " " in name or name.endswith(":") or len(row) < len(header.cells)


def _check_width(table: Table, place: int, header: Header) -> None:
    """A workbook drops a row's empty last cells, but a line that lacks some may have lost any of them."""
    row, width = table.rows[place], max(at for at, cell in enumerate(header.cells) if cell.strip()) + 1
    too_long = "".join(row[width:]).strip() and (table.separator is not None)
    if too_long or (table.separator is not None and len(row) < width):
        raise InvalidInput(
            "ragged_rows",
            f"The row {quote(row[0])} on {table.place(place)} has {len(row)} cells, and the header {width}, so its "
            "figures may have shifted. Put a cell that holds the separator in quotes, and keep the empty ones.",
        )
