"""A Parquet file as a table. pyarrow is large, and so an extra."""

import io
from collections.abc import Iterator
from typing import Any

from cppi.errors import InvalidInput, TooLarge
from cppi.files.formats.sheets import refusing_damage
from cppi.files.formats.table import MAX_COLUMNS, Grid, StoredNumber, Table, check_size, too_many_cells

_BATCH_ROWS = 4096
_LONGEST_TEXT = 1_000


def _cells(column: Any) -> list[str]:
    import pyarrow as pa

    kind = column.type
    if isinstance(kind, pa.BaseExtensionType) or pa.types.is_duration(kind):
        return ["{…}"] * len(column)
    if pa.types.is_dictionary(kind):
        words = _cells(column.dictionary)
        return ["" if index is None else words[index] for index in column.indices.to_pylist()]
    if pa.types.is_timestamp(kind):
        moments = column.cast(pa.timestamp("us", kind.tz), safe=False).to_pylist()
        return ["" if moment is None else moment.isoformat().removesuffix("T00:00:00") for moment in moments]
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind):
        raw = (text or b"" for text in column.to_pylist())
        return [text[:_LONGEST_TEXT].decode(errors="replace").replace("\0", "\ufffd") for text in raw]
    texts = column.cast(pa.large_string()).to_pylist()
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return ["" if text in (None, "nan") else text if "inf" in text else StoredNumber(text) for text in texts]
    return [(text or "")[:_LONGEST_TEXT].replace("\0", "\ufffd") for text in texts]


def _column_chunks(metadata: Any) -> Iterator[Any]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        yield from map(group.column, range(group.num_columns))


def _check_expansion(size: int, max_expanded_bytes: int) -> None:
    if size > max_expanded_bytes:
        raise TooLarge(
            "workbook_too_large",
            f"The Parquet file expands to more than {max_expanded_bytes:,} bytes. Keep only the columns that you need.",
        )


def parquet_table(content: bytes, grid: Grid, max_expanded_bytes: int) -> Table:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InvalidInput(
            "unsupported_format",
            "The file is Parquet, which needs an extra: `pip install 'cppi-service[parquet]'`. Or send it as CSV.",
        ) from None
    with refusing_damage("Parquet file"):
        metadata = pq.read_metadata(io.BytesIO(content))
        check_size(metadata.num_rows, metadata.num_rows * metadata.num_columns, grid.max_rows)
        if metadata.num_columns > MAX_COLUMNS:
            raise too_many_cells()
        _check_expansion(sum(chunk.total_uncompressed_size for chunk in _column_chunks(metadata)), max_expanded_bytes)
        # One long text in a dictionary must not be copied into every row.
        coded = {chunk.path_in_schema for chunk in _column_chunks(metadata) if chunk.has_dictionary_page}
        schema = metadata.schema.to_arrow_schema()
        names = [field.name for field in schema if not pa.types.is_nested(field.type)]
        file = pq.ParquetFile(io.BytesIO(content), metadata=metadata, read_dictionary=sorted(coded & set(names)))
        # pandas stores its index last.
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        names = sorted(dict.fromkeys(names), key=lambda name: name not in index)
        number = 0
        for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
            _check_expansion(batch.nbytes, max_expanded_bytes)
            if not number:
                grid.add(0, ["" if name.startswith("__index_level_") else name for name in batch.schema.names])
            for row in zip(*map(_cells, batch.columns), strict=True):
                grid.add(number := number + 1, row)
    return grid.finish_table()
