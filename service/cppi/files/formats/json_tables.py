"""JSON as a table: records, JSON Lines, and each `orient` of pandas' `to_json`."""

import datetime as dt
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from cppi.errors import InvalidInput, MalformedRequest
from cppi.files.formats.sheets import Sheet
from cppi.files.formats.table import MAX_COLUMNS, SPARE_ROWS, Grid, StoredNumber, check_size, quote, too_many_cells
from cppi.files.headers import meaning_of

Frame = tuple[list[Any], list[list[Any]]]
"""The names of the columns, and the columns."""

_SPACE = re.compile(r"\s*")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,19}")
_DEEPEST_TABLE = 3
_MOST_FIELDS_AROUND = 50
_MILLISECONDS_A_DAY = 86_400_000


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Parsers keep the last of two values for one date, in silence."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for key, value in pairs:
            if fields[key] != value:
                raise InvalidInput("malformed_file", f"The JSON gives {quote(key)} two values. Keep one.")
    return fields


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(object_pairs_hook=_unique_keys), 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            document, at = decoder.raw_decode(text, space.end())
            yield document
    except (ValueError, RecursionError) as error:
        fault = error if isinstance(error, json.JSONDecodeError) else "it is nested too deeply, or a number is too long"
        raise MalformedRequest("invalid_json", f"The JSON is not valid: {fault}. Send it whole, in UTF-8.") from None


def _all(kind: Any, items: Iterable[Any]) -> bool:
    return all(isinstance(item, kind) for item in items)


def _is_flat(items: Iterable[Any]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _of_records(records: list[dict[str, Any]], max_rows: int) -> Frame:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_size(0, len(names) * len(records), max_rows)
    return names, [[record.get(name) for record in records] for name in names]


def _of_rows(names: list[Any], rows: list[list[Any]]) -> Frame:
    width = len(names or rows[0])
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise InvalidInput(
                "ragged_rows", f"Record {number} has {len(row)} cells, where {width} are expected. Correct it."
            )
    return names, [list(column) for column in zip(*rows, strict=True)]


def _indexed(index: list[Any], frame: Frame | None) -> Frame | None:
    if frame is None or any(len(column) != len(index) for column in frame[1]):
        return None
    return ["", *frame[0]] if frame[0] else [], [index, *frame[1]]


def _of_list(items: list[Any], max_rows: int) -> Frame | None:
    if items and _all(dict, items):
        return _of_records(items, max_rows)
    return _of_rows([], items) if items and _all(list, items) else None


def _of_split(fields: dict[str, Any]) -> Frame | None:
    """Names beside the rows, as pandas' `split` and several vendors have them."""
    data, names = fields["data"], fields.get("columns", fields.get("column_names", fields.get("fields")))
    frame: Frame | None = None
    if isinstance(names, list) and data and _all(list, data):
        frame = _of_rows(names, data)
    elif "index" in fields and _is_flat(data):
        frame = [fields.get("name") or "value"], [data]
    return _indexed(fields["index"], frame) if isinstance(fields.get("index"), list) else frame


def _of_object(fields: dict[str, Any], max_rows: int) -> Frame | None:
    keys, values = list(fields), list(fields.values())
    if isinstance(fields.get("data"), list) and (frame := _of_split(fields)):
        return frame
    if len(keys) > 1 and _all(list, values) and all(map(_is_flat, values)):
        return (keys, values) if len(set(map(len, values))) == 1 else None
    labels_rows = all(re.search(r"\d", key) for key in keys)
    if _is_flat(values):
        return (["", "value"], [keys, values]) if labels_rows and _all(str | float | int | None, values) else None
    if not _all(dict, values) or not all(_is_flat(inner.values()) for inner in values):
        return None
    inner_keys = list(dict.fromkeys(key for inner in values for key in inner))
    labels_columns = all(re.search(r"\d", key) for key in inner_keys)
    # Tickers may have digits too, but there are more rows than columns.
    if labels_rows and not (labels_columns and len(inner_keys) >= len(keys)):
        return _indexed(keys, _of_records(values, max_rows))
    check_size(0, len(keys) * len(inner_keys), max_rows)
    columns = [[inner.get(key) for key in inner_keys] for inner in values]
    return _indexed(inner_keys, (keys, columns)) if labels_columns else None


def _frames(part: Any, name: str, depth: int, max_rows: int) -> Iterator[tuple[str, Frame]]:
    """The part itself if it is a table, or else the tables in its fields, as in {"symbol": …, "values": […]}."""
    if not part or not isinstance(part, dict | list):
        return
    frame = _of_list(part, max_rows) if isinstance(part, list) else _of_object(part, max_rows)
    if frame and len(frame[1]) > (0 if frame[0] else 1):
        yield name, frame
    elif isinstance(part, dict) and depth < _DEEPEST_TABLE and len(part) <= _MOST_FIELDS_AROUND:
        for key, inner in part.items():
            if key != "schema":
                yield from _frames(inner, key, depth + 1, max_rows)


def _cell(value: Any) -> str:
    if (type(value) is int and abs(value) < 1e30) or (type(value) is float and math.isfinite(value)):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, str):
        return value.replace("\0", "\ufffd").encode(errors="replace").decode()
    if isinstance(value, list):  # the levels of a column's name
        return " ".join(_cell(level) for level in value[:5] if not isinstance(level, list))
    return "" if value is None or value != value else "{…}" if isinstance(value, dict) else str(value).upper()


def _with_times(cells: list[str]) -> list[str]:
    """pandas' times since 1970 in ISO form: those before 1973 or below a millisecond would not pass for dates."""
    if not cells or not all(map(_WHOLE_NUMBER.fullmatch, cells)):
        return cells
    counts = list(map(int, cells))
    largest = max(map(abs, counts))
    per_millisecond = 1 if largest < 1e13 else 1_000 if largest < 1e16 else 1_000_000
    whole_days = not any(count % (_MILLISECONDS_A_DAY * per_millisecond) for count in counts)
    whole_minutes = (largest > 1e11 or len(counts) > 2) and not any(count % 60_000 for count in counts)
    if largest < _MILLISECONDS_A_DAY or not (whole_days or whole_minutes):
        return cells
    moments = (dt.datetime(1970, 1, 1) + dt.timedelta(milliseconds=count // per_millisecond) for count in counts)
    return [moment.date().isoformat() if whole_days else f"{moment.isoformat()}Z" for moment in moments]


def _sheet(name: str, frame: Frame, grid: Grid) -> Sheet:
    header, columns = [str(_cell(each)) for each in frame[0]], frame[1]
    if len(columns) > MAX_COLUMNS:
        raise too_many_cells()
    check_size(len(columns[0]), len(columns) * len(columns[0]), grid.max_rows)
    cells: list[Iterable[str]] = [map(_cell, column) for column in columns]
    for index in range(len(columns)):
        label = header[index] if header else ""
        if meaning_of(label).names_dates or (index == 0 and label in ("", "index")):
            cells[index] = _with_times(list(cells[index]))
    grid.add(0, header)
    for number, row in enumerate(zip(*cells, strict=True), 1):
        grid.add(number, row)
    return Sheet.of(str(_cell(name)), grid.finish_table("record"))


def json_sheets(text: str, grid: Grid) -> list[Sheet]:
    """A sheet for each table, named by its field."""
    # An empty object takes three bytes to send and a hundred to hold.
    check_size((text.count("{") + text.count("[") - SPARE_ROWS) // 2, 2 * text.count(","), grid.max_rows)
    documents = list(_documents(text))
    frames = _frames(documents[0] if len(documents) == 1 else documents, "", 0, grid.max_rows)
    return [_sheet(name, frame, grid) for name, frame in frames]
