"""The file that a result is saved in: one Parquet table, with all else in its metadata."""

import base64
import io
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.sources import UNREADABLE
from bt_polars._files.writing.atomic import replacing
from bt_polars._version import __version__

NEWEST_VERSION = 1
_KEY = "bt_polars"

_Result = TypeVar("_Result")


def pack(table: pl.DataFrame, metadata: Mapping[str, Any], version: int) -> bytes:
    """`version` is the lowest format version that can hold this content."""
    fields = {"format_version": version, "written_by": __version__, **metadata}
    return _parquet(table, {_KEY: json.dumps(fields)})


def write(content: bytes, path: str | os.PathLike[str]) -> None:
    with replacing(Path(path).expanduser()) as temporary:
        temporary.write_bytes(content)


def unpack(
    content: bytes, name: str, rebuild: Callable[[pl.DataFrame, dict[str, Any]], _Result]
) -> _Result:
    """What `rebuild` makes of the table and the metadata. Any damage is a `DataError`."""
    if not content.startswith(b"PAR1"):
        raise DataError(f"{name} is not a saved fit: it is not Parquet. Write one with `Fit.save`.")
    damaged = f"{name} is truncated or damaged. Restore it, or fit the games again"
    try:
        text = pl.read_parquet_metadata(io.BytesIO(content)).get(_KEY)
    except UNREADABLE as error:
        raise DataError(f"{damaged}.") from error
    if text is None:
        raise DataError(
            f"{name} is a Parquet file but not a saved fit. Use one that `Fit.save` wrote, such as "
            "fit.parquet in an output folder."
        )
    try:
        metadata = json.loads(text)
        if (version := metadata["format_version"]) <= NEWEST_VERSION:
            return rebuild(pl.read_parquet(io.BytesIO(content)), metadata)
    except (*UNREADABLE, ValueError, LookupError, TypeError) as error:
        raise DataError(f"{damaged} ({type(error).__name__}: {error}).") from error
    raise DataError(
        f"{name} has format version {version}, and bt_polars {__version__} reads up to "
        f"{NEWEST_VERSION}. Upgrade bt_polars."
    )


def embed(frame: pl.DataFrame) -> str:
    """A small frame as text for the metadata, with its dtypes kept."""
    return base64.b64encode(_parquet(frame)).decode()


def extract(text: str) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(base64.b64decode(text, validate=True)))


def _parquet(frame: pl.DataFrame, metadata: dict[str, str] | None = None) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, metadata=metadata)
    return buffer.getvalue()
