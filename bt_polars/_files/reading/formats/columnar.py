"""Know a Parquet or Arrow IPC file, and find from its footer what Polars would misread."""

from __future__ import annotations

import contextlib
import mmap
import os
from typing import Literal

import polars as pl


def columnar_format(path: str | os.PathLike[str]) -> Literal["parquet", "ipc"] | None:
    """The format that a file's first bytes declare, if it can be scanned lazily."""
    if not os.path.isfile(path):  # looking into a pipe would use up its bytes
        return None
    with open(path, "rb") as file:
        start = file.read(8)
    if start.startswith(b"PAR1"):
        return "parquet"
    return "ipc" if start == b"ARROW1\0\0" else None


def is_joined(path: str) -> bool:
    """Whether a Parquet file is several end to end, which would be read as one of them.

    The last footer counts from its own file's start, so the seam lies past the data that it lists.
    If it lies within them, they cannot be decoded.
    """
    import pyarrow.parquet

    with contextlib.suppress(pyarrow.ArrowException, OSError), open(path, "rb") as file:
        footer, end = pyarrow.parquet.read_metadata(file), 0
        if footer.num_row_groups and footer.num_columns:
            last = footer.row_group(footer.num_row_groups - 1).column(footer.num_columns - 1)
            end = (
                last.dictionary_page_offset or last.data_page_offset
            ) + last.total_compressed_size
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return data.find(b"\0PAR1PAR1", end, len(data) - footer.serialized_size) >= 0
    return False


def holds_intervals(path: str, kind: str, all_columns: bool) -> bool:
    """Polars gives up on a whole file for one INTERVAL column.

    With this variable set it can pass over one, but still cannot read one from Parquet.
    """
    if not all_columns and os.environ.get("POLARS_IMPORT_INTERVAL_AS_STRUCT") == "1":
        return False
    import pyarrow.parquet

    with contextlib.suppress(pyarrow.ArrowException, OSError), open(path, "rb") as file:
        if kind == "ipc":
            return pyarrow.month_day_nano_interval() in pyarrow.ipc.open_file(file).schema.types
        columns = pyarrow.parquet.read_metadata(file).schema
        return any(column.converted_type == "INTERVAL" for column in columns)
    return False


def read_with_intervals(path: str, kind: str) -> pl.DataFrame:
    """The whole file, with each interval as its bytes."""
    import pyarrow.parquet

    interval, as_bytes = pyarrow.month_day_nano_interval(), pyarrow.binary(16)
    try:
        with open(path, "rb") as file:
            if kind == "parquet":
                return pl.DataFrame(pyarrow.parquet.ParquetFile(file).read())
            table = pyarrow.ipc.open_file(file).read_all()
    except pyarrow.ArrowException as error:
        raise OSError(str(error)) from error
    columns = [c.combine_chunks().view(as_bytes) if c.type == interval else c for c in table]
    return pl.DataFrame(pyarrow.table(columns, table.column_names))
