"""Write a frame in the formats that people and other programs read."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Callable, Iterator
from datetime import date, time
from functools import partial
from typing import IO

import polars as pl
from polars.datatypes import DataTypeClass

from bt_polars._errors import OptionError
from bt_polars._files.stores import Location
from bt_polars._intake.columns.ids import is_text

Writer = Callable[[pl.DataFrame, IO[bytes]], object]

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[-+]?[0-9]+(\.[0-9]+)?$"
_SLICE_ROWS = 100_000


def write_csv(frame: pl.DataFrame, file: IO[bytes], separator: str = ",") -> None:
    """Write CSV in which text that a spreadsheet would run as a formula starts with `'`."""
    names = _defused(pl.Series(frame.columns, dtype=pl.String))
    flat = pl.DataFrame([_flat(c).alias(name) for c, name in zip(frame, names, strict=True)])
    # Through Python, so that a closed pipe or a full disk raises the usual OSError.
    for start in range(0, max(flat.height, 1), _SLICE_ROWS):
        part = flat.slice(start, _SLICE_ROWS)
        file.write(part.write_csv(separator=separator, include_header=not start).encode())


def write_json(frame: pl.DataFrame, file: IO[bytes]) -> None:
    """Write an array of objects. JSON has no infinity, so that is the string "inf" or "-inf"."""
    file.write(b"[")
    for index, line in enumerate(_json_rows(frame)):
        file.write(b",\n" + line if index else b"\n" + line)
    file.write(b"\n]\n")


def write_json_lines(frame: pl.DataFrame, file: IO[bytes]) -> None:
    """Write one object a line, spelled as by `write_json`."""
    file.writelines(line + b"\n" for line in _json_rows(frame))


def write_parquet(
    frame: pl.DataFrame, file: IO[bytes], metadata: dict[str, str] | None = None
) -> None:
    """Write Parquet by way of memory, so that a full disk raises the usual OSError."""
    buffer = io.BytesIO()
    if metadata is None:
        frame.write_parquet(buffer)
    else:  # Polars has only an experimental way to write metadata
        import pyarrow.parquet

        table = frame.cast({n: _for_arrow(t) for n, t in frame.schema.items()}).to_arrow()
        # The bytes would otherwise depend on how the frame happened to be cut into chunks.
        table = table.combine_chunks().replace_schema_metadata(metadata)
        pyarrow.parquet.write_table(table, buffer, compression="zstd")
    file.write(buffer.getbuffer())


def write_arrow(
    frame: pl.DataFrame, file: IO[bytes], metadata: dict[str, str] | None = None
) -> None:
    """Write Arrow IPC with the types that every reader knows."""
    oldest = pl.CompatLevel.oldest()
    if metadata is None or any(_for_arrow(dtype) != dtype for dtype in frame.dtypes):
        file.write(frame.write_ipc(None, compat_level=oldest).getbuffer())
        return
    import pyarrow

    table = frame.to_arrow(compat_level=oldest).replace_schema_metadata(metadata)
    buffer = io.BytesIO()
    with pyarrow.ipc.new_file(buffer, table.schema) as writer:
        writer.write_table(table.combine_chunks())
    file.write(buffer.getbuffer())


def writer_for(path: Location, metadata: dict[str, str] | None = None) -> Writer:
    """The writer that a file's ending asks for. Only Parquet and Arrow hold `metadata`."""
    writers: dict[str, Writer] = {
        ".parquet": partial(write_parquet, metadata=metadata),
        ".csv": write_csv,
        ".tsv": partial(write_csv, separator="\t"),
        ".json": write_json,
        ".jsonl": write_json_lines,
        ".arrow": partial(write_arrow, metadata=metadata),
    }
    if path.suffix.lower() not in writers:
        raise OptionError(f"The name {path} must end in one of {', '.join(writers)}.")
    return writers[path.suffix.lower()]


def _for_arrow(dtype: pl.DataType | DataTypeClass) -> pl.DataType | DataTypeClass:
    """Arrow has no 128-bit integers. A decimal holds 38 digits, and other programs can read it."""
    if isinstance(dtype, pl.List):
        return pl.List(_for_arrow(dtype.inner))
    return pl.Decimal(38, 0) if dtype in (pl.Int128, pl.UInt128) else dtype


def _flat(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        values = [_plain(value) for value in column.to_list()]
        text = [v if v is None or isinstance(v, str) else _dumps(v) for v in values]
        return _defused(pl.Series(text, dtype=pl.String))
    if is_text(dtype):
        return _defused(column.cast(pl.String))
    return column


def _defused(text: pl.Series) -> pl.Series:
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return ("'" + text).zip_with(risky.fill_null(False), text) if risky.any() else text


def _json_rows(frame: pl.DataFrame) -> Iterator[bytes]:
    return (_dumps(_plain(row)).encode() for row in frame.iter_rows(named=True))


def _dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    return value.isoformat() if isinstance(value, date | time) else str(value)
