"""Turn paths, globs and hive-partitioned folders into a list of files, and scan columnar ones."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

import polars as pl

from bt_polars._errors import DataError, OptionError
from bt_polars._files.reading.column_names import fold
from bt_polars._files.reading.finding import copies, listing
from bt_polars._files.reading.formats import columnar
from bt_polars._files.reading.formats.columnar import columnar_format as columnar_format
from bt_polars._files.stores import StorageOptions, Url

PathLike = str | os.PathLike[str] | Url
Inputs = PathLike | Iterable[PathLike]

_NULL_KEYS = ("__HIVE_DEFAULT_PARTITION__", "")
_SLICE_ROWS = 1_000_000

UNREADABLE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class HiveKey(NamedTuple):
    """One `name=value` folder on a file's path."""

    name: str
    value: object
    dtype: pl.DataType


class Source(NamedTuple):
    """One input file. Picklable; a key has the same dtype in every file of one `expand`."""

    path: str  # as messages name it
    keys: tuple[HiveKey, ...] = ()
    copy: str | None = None  # of an object or a Delta table, so every pass reads the same rows

    @property
    def local(self) -> str:
        """The file to open."""
        return self.copy or self.path


def expand(
    inputs: Inputs,
    skip: Callable[[Any], bool] | None = None,
    storage_options: StorageOptions | None = None,
) -> list[Source]:
    """List the files of `inputs` in order, each once however often it is named.

    `skip` leaves out a `Location` that a glob or folder finds, never one named outright.
    """
    given = [inputs] if isinstance(inputs, str | os.PathLike | Url) else list(inputs)
    if not given:
        raise OptionError("No input files were given. Name a file, a glob or a folder.")
    found = listing.files_of(given, skip, storage_options)
    paths = [str(file.place) for file in found]
    return list(map(Source, paths, _hive_keys(paths), copies.of(found)))


def scan(source: Source) -> pl.LazyFrame:
    """Scan one Parquet or Arrow IPC file for its size or its schema, hive keys included."""
    return with_keys(scan_alike([source], all_columns=False), source.keys)


def scan_alike(files: Sequence[Source], all_columns: bool = True) -> pl.LazyFrame:
    """Scan columnar files that share a format and a schema, to read some columns or all."""
    first = files[0]
    kind = columnar_format(first.local)
    if kind is None:
        raise DataError(f"{first.path} is not a Parquet or Arrow IPC file. Convert it first.")
    if kind == "parquet" and columnar.is_joined(first.local):
        raise DataError(
            f"{first.path} is several Parquet files joined end to end, which that format does not "
            "allow. Read the separate files together, as a folder or a glob."
        )
    if columnar.holds_intervals(first.local, kind, all_columns):
        return pl.concat([_read_with_intervals(file, kind) for file in files]).lazy()
    scanner = pl.scan_parquet if kind == "parquet" else pl.scan_ipc
    paths = [os.path.abspath(file.local) for file in files]
    frame = scanner(paths, glob=False, hive_partitioning=False)
    try:
        frame.collect_schema()
    except UNREADABLE as error:
        raise damaged(first.path, error) from error
    return frame


def _read_with_intervals(file: Source, kind: str) -> pl.DataFrame:
    try:
        return columnar.read_with_intervals(file.local, kind)
    except OSError as error:
        raise damaged(file.path, error) from error


def with_keys(frame: pl.LazyFrame, keys: Sequence[HiveKey]) -> pl.LazyFrame:
    """Add the hive keys that the file does not hold as columns itself."""
    held = {fold(name) for name in frame.collect_schema()}
    missing = [key for key in keys if fold(key.name) not in held]
    if not missing:
        return frame
    return frame.with_columns(pl.lit(key.value, key.dtype).alias(key.name) for key in missing)


def damaged(path: str, error: BaseException) -> DataError:
    """The error for a file that its format's reader refuses."""
    cause = str(error).strip().partition("\n")[0]
    if isinstance(error, pl.exceptions.PanicException):
        if refusal := re.search(r'ErrString\("(.*?)(\\n|"\))', cause):
            return DataError(f"Polars cannot read {path}: {refusal[1]}")
        cause = "Polars gave up on it"
    return DataError(f"{path} is cut short or damaged ({cause}). Export or download it again.")


@contextlib.contextmanager
def naming_damage(files: Sequence[Source]) -> Iterator[None]:
    """If a query on `files` fails, look for one that is damaged within, which Polars won't name."""
    try:
        yield
    except UNREADABLE:
        for file in files:
            if columnar_format(file.local):
                _read_through(file)
        raise


def _read_through(file: Source) -> None:
    frame = scan_alike([file])
    try:
        for start in range(0, frame.select(pl.len()).collect().item(), _SLICE_ROWS):
            frame.slice(start, _SLICE_ROWS).collect()
    except UNREADABLE as error:
        raise damaged(file.path, error) from error


def _hive_keys(paths: list[str]) -> list[tuple[HiveKey, ...]]:
    written = [
        {
            unquote(name): None if value in _NULL_KEYS else unquote(value)
            for name, sign, value in (part.partition("=") for part in PurePath(path).parent.parts)
            if name and sign
        }
        for path in paths
    ]
    columns = {
        name: _typed(pl.Series([keys.get(name) for keys in written], dtype=pl.String))
        for name in {name for keys in written for name in keys}
    }
    return [
        tuple(HiveKey(name, columns[name][index], columns[name].dtype) for name in keys)
        for index, keys in enumerate(written)
    ]


def _typed(text: pl.Series) -> pl.Series:
    """Integers or dates where every value keeps its spelling that way, else the text."""
    for typed in (text.cast(pl.Int64, strict=False), text.str.to_date("%Y-%m-%d", strict=False)):
        if typed.cast(pl.String).equals(text):
            return typed
    return text
