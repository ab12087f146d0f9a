"""Turn paths, globs and hive-partitioned folders into a list of files, and scan columnar ones."""

from __future__ import annotations

import contextlib
import errno
import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import unquote

import polars as pl

from bt_polars._errors import DataError, OptionError, warn
from bt_polars._files.reading import footers
from bt_polars._files.reading.names import fold
from bt_polars._files.reading.table_formats import refuse_tables

PathLike = str | os.PathLike[str]
Inputs = PathLike | Iterable[PathLike]

_TABLE_NAME = re.compile(
    r"\.(parquet|pq|arrows?|ipc|feather|csv|tsv|tab|jsonl?|ndjson|xls[xm]?)(\.(gz|bz2|xz|zst))?$",
    re.I,
)
_NOTES_NAME = re.compile(r"^(readme|licen[cs]e)\b|\.md$|^(desktop\.ini|thumbs\.db)$", re.I)
_HIDDEN = (".", "_", "~$")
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

    path: str
    keys: tuple[HiveKey, ...] = ()


def expand(inputs: Inputs, skip: Callable[[Path], bool] | None = None) -> list[Source]:
    """List the files of `inputs` in order, each once however often it is named.

    `skip` leaves out files that a glob or folder finds, never one named outright.
    """
    given = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not given:
        raise OptionError("No input files were given. Name a file, a glob or a folder.")
    files: dict[str, Path] = {}
    for item in given:
        for path in _files_of(os.path.expanduser(item), skip):
            files.setdefault(os.path.normcase(os.path.realpath(path)), path)
    paths = list(files.values())
    # One file of a table may be meant. Several, as from a shell's glob, are taken for all of it.
    if len(given) > 1 or not os.path.isfile(os.path.expanduser(given[0])):
        parts = (Path(real) for real in files if real.lower().endswith(".parquet"))
        refuse_tables(dict.fromkeys(folder for part in parts for folder in part.parents))
    return [Source(str(path), keys) for path, keys in zip(paths, _hive_keys(paths), strict=True)]


def columnar_format(path: PathLike) -> Literal["parquet", "ipc"] | None:
    """The format that a file's first bytes declare, if it can be scanned lazily."""
    if not os.path.isfile(path):  # looking into a pipe would use up its bytes
        return None
    with open(path, "rb") as file:
        start = file.read(8)
    if start.startswith(b"PAR1"):
        return "parquet"
    return "ipc" if start == b"ARROW1\0\0" else None


def scan(source: Source) -> pl.LazyFrame:
    """Scan one Parquet or Arrow IPC file, with its hive keys as columns."""
    return with_keys(scan_paths([source.path]), source.keys)


def scan_paths(paths: Sequence[str]) -> pl.LazyFrame:
    """Scan columnar files that share a format and a schema."""
    kind = columnar_format(paths[0])
    if kind is None:
        raise DataError(f"{paths[0]} is not a Parquet or Arrow IPC file. Convert it first.")
    if kind == "parquet" and footers.is_joined(paths[0]):
        raise DataError(
            f"{paths[0]} is several Parquet files joined end to end, which that format does not "
            "allow. Read the separate files together, as a folder or a glob."
        )
    if footers.holds_intervals(paths[0], kind):
        return pl.concat([_read_with_intervals(path, kind) for path in paths]).lazy()
    scanner = pl.scan_parquet if kind == "parquet" else pl.scan_ipc
    frame = scanner([os.path.abspath(path) for path in paths], glob=False, hive_partitioning=False)
    try:
        frame.collect_schema()
    except UNREADABLE as error:
        raise damaged(paths[0], error) from error
    return frame


def _read_with_intervals(path: str, kind: str) -> pl.DataFrame:
    try:
        return footers.read_with_intervals(path, kind)
    except OSError as error:
        raise damaged(path, error) from error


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
            if columnar_format(file.path):
                _read_through(file.path)
        raise


def _read_through(path: str) -> None:
    frame = scan_paths([path])
    try:
        for start in range(0, frame.select(pl.len()).collect().item(), _SLICE_ROWS):
            frame.slice(start, _SLICE_ROWS).collect()
    except UNREADABLE as error:
        raise damaged(path, error) from error


def _files_of(name: str, skip: Callable[[Path], bool] | None) -> list[Path]:
    if os.path.isdir(name):
        found = list(_walk(Path(name)))
    elif os.path.exists(name):
        return [Path(name)]
    elif re.match(r"\w\w+://", name):
        raise OptionError(f"{name} is not a local path. Download it first.")
    elif re.search(r"[*?\[]", name):
        found = []
        for match in map(Path, sorted(glob.glob(name, recursive=True))):
            if not match.name.startswith(_HIDDEN) or Path(name).name.startswith(_HIDDEN):
                found += _walk(match) if match.is_dir() else [match]
    else:
        raise FileNotFoundError(errno.ENOENT, "No such file or folder", name)
    found = [path for path in found if not (skip and skip(path))]
    if not found:
        raise FileNotFoundError(errno.ENOENT, "No files of results were found", name)
    return found


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    real = folder.resolve()
    if real in above:  # a symbolic link that leads back up
        return
    refuse_tables([folder])
    for path in sorted(folder.iterdir(), key=str):  # Windows alone would ignore case
        is_key = path.name.startswith("_") and "=" in path.name and path.is_dir()
        if path.name.startswith(_HIDDEN) and not is_key:
            continue
        if path.is_dir():
            yield from _walk(path, above | {real})
        elif _TABLE_NAME.search(path.name) or columnar_format(path):
            yield path
        elif not _NOTES_NAME.search(path.name):
            warn(
                "skipped-file",
                f"{path} was left out, as its name is not a table's. Name it outright to read it.",
            )


def _hive_keys(paths: list[Path]) -> list[tuple[HiveKey, ...]]:
    written = [
        {
            unquote(name): None if value in _NULL_KEYS else unquote(value)
            for name, sign, value in (part.partition("=") for part in path.parent.parts)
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
