"""The file that a result is saved in: one Parquet table, with all else in its metadata.

Polars reads the table, and pyarrow writes it and handles the metadata, for which Polars has only an
experimental interface. The metadata ends in a SHA-256 of the whole file, taken with its own digits
set to zero, so damage is found before any page is decoded.
"""

import base64
import contextlib
import hashlib
import io
import json
import os
from collections.abc import Callable, Mapping
from typing import IO, Any, TypeAlias, TypeVar

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.sources import UNREADABLE
from bt_polars._files.stores import Location, StorageOptions, Url, location
from bt_polars._files.writing.atomic import replacing
from bt_polars._spelling import in_python
from bt_polars._version import __version__

NEWEST_VERSION = 3
_KEY = b"bt_polars"
_ARROW_SCHEMA = b"\x0cARROW:schema"  # the key as a footer spells it, after its length
_BLANK = "0" * 64
# Arrow has no such types, so a column of one is stored as text.
_WIDE = {"Int128": pl.Int128, "UInt128": pl.UInt128}

File: TypeAlias = str | os.PathLike[str] | Url | IO[bytes]
_Result = TypeVar("_Result")


def pack(table: pl.DataFrame, metadata: Mapping[str, Any], version: int) -> bytes:
    """`version` is the lowest format version that can hold this content."""
    import pyarrow.parquet as pq

    fields = {"format_version": version, "written_by": __version__, **metadata}
    if wide := {name: str(dtype) for name, dtype in table.schema.items() if str(dtype) in _WIDE}:
        fields |= {"format_version": max(version, 2), "wide_integers": wide}
        table = pl.DataFrame([c.cast(pl.String) if c.name in wide else c for c in table])
    arrow, buffer = table.to_arrow(), io.BytesIO()
    with pq.ParquetWriter(buffer, arrow.schema, compression="zstd") as writer:
        writer.write_table(arrow)
        writer.add_key_value_metadata({_KEY: json.dumps(fields | {"sha256": _BLANK})})
    content = buffer.getvalue()
    return _with_checksum(content, _BLANK, hashlib.sha256(content).hexdigest())


def write(content: bytes, target: File, storage_options: StorageOptions | None = None) -> None:
    """Write a path or an object whole or not at all. An open file is left open."""
    if isinstance(target, str | os.PathLike | Url):
        with replacing(location(target, storage_options)) as temporary:
            temporary.write_bytes(content)
        return
    rest = memoryview(content)
    file = _binary(target, "write")
    while rest:  # a file with no buffer may take only some
        taken = file.write(rest)
        rest = rest[len(rest) if taken is None else taken :]


def read(source: File, storage_options: StorageOptions | None = None) -> tuple[bytes, str]:
    """A file's content, and what messages call it."""
    if isinstance(source, str | os.PathLike | Url):
        place = location(source, storage_options)
        return place.read_bytes(), repr(
            os.fspath(source) if isinstance(source, str) else str(place)
        )
    return _binary(source, "read").read(), "The open file"


def metadata_of(place: Location) -> dict[str, str]:
    """The keys in a Parquet file's footer, with their values. Any other file has none."""
    from pyarrow import ArrowException

    end = _end_of(place, 8) if place.is_file() else b""
    if not end.endswith(b"PAR1"):
        return {}
    content = b"PAR1" + _end_of(place, 8 + int.from_bytes(end[:4], "little"))
    try:
        return {k.decode(): v.decode() for k, v in (footer(content).metadata or {}).items()}
    except (ArrowException, OSError, ValueError):
        return {}


def unpack(
    content: bytes, name: str, rebuild: Callable[[pl.DataFrame, dict[str, Any]], _Result]
) -> _Result:
    """What `rebuild` makes of the table and the metadata. Any damage is a `DataError`."""
    from pyarrow import ArrowException

    if not content.startswith(b"PAR1"):
        raise DataError(f"{name} is not a saved fit: it is not Parquet. {_use_a_saved_fit()}")
    damaged = f"{name} is truncated or damaged. Restore it, or fit the games again"
    try:
        text = (footer(content).metadata or {}).get(_KEY)
    except (ArrowException, OSError, ValueError) as error:
        raise DataError(f"{damaged}.") from error
    if text is None:
        raise DataError(f"{name} is a Parquet file but not a saved fit. {_use_a_saved_fit()}")
    try:
        metadata = json.loads(text)
        if "sha256" in metadata:
            _verify(content, metadata["sha256"])
        if (version := metadata["format_version"]) <= NEWEST_VERSION:
            wide = metadata.get("wide_integers", {})
            table = pl.read_parquet(io.BytesIO(content))
            columns = [c.cast(_WIDE[wide[c.name]]) if c.name in wide else c for c in table]
            return rebuild(pl.DataFrame(columns), metadata)
    except (*UNREADABLE, ValueError, LookupError, TypeError) as error:
        raise DataError(f"{damaged} ({type(error).__name__}: {error}).") from error
    raise DataError(
        f"{name} has format version {version}, and bt_polars {__version__} reads up to "
        f"{NEWEST_VERSION}. Upgrade bt_polars."
    )


def footer(content: bytes) -> Any:
    """The file's `pyarrow.parquet.FileMetaData`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    # Under its own name pyarrow would parse the Arrow schema, and refuse Polars' 128-bit integers.
    hidden = content.replace(_ARROW_SCHEMA, _ARROW_SCHEMA.lower())
    # A fit's group keys stand in its metadata, and may pass pyarrow's usual limit of 100 MB.
    return pq.ParquetFile(pa.BufferReader(hidden), thrift_string_size_limit=2**31 - 1).metadata


def embed(frame: pl.DataFrame) -> str:
    """A small frame as text for the metadata, with its dtypes kept."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return base64.b64encode(buffer.getvalue()).decode()


def extract(text: str) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(base64.b64decode(text, validate=True)))


def _binary(file: IO[bytes], method: str) -> IO[bytes]:
    if isinstance(file, io.TextIOBase) or not hasattr(file, method):
        raise TypeError(f"Give a path, a URL or a file open in binary mode, not {type(file)}.")
    return file


def _end_of(place: Location, count: int) -> bytes:
    if isinstance(place, Url):
        return place.read_end(count)
    with contextlib.suppress(OSError), place.open("rb") as file:
        file.seek(max(place.stat().st_size - count, 0))
        return file.read()
    return b""


def _verify(content: bytes, checksum: str) -> None:
    if hashlib.sha256(_with_checksum(content, checksum, _BLANK)).hexdigest() != checksum:
        raise ValueError("its checksum does not match")


def _with_checksum(content: bytes, old: str, new: str) -> bytes:
    """The last match is the metadata's, which follows every value of the table."""
    before, _, after = content.rpartition(f'"sha256": "{old}"'.encode())
    return b"".join([before, f'"sha256": "{new}"'.encode(), after])


def _use_a_saved_fit() -> str:
    return "Use " + in_python("one that `save` wrote, or ") + "an output folder's fit.parquet."
