"""Find the files that paths, globs and folders stand for, on a disk or in an object store."""

from __future__ import annotations

import errno
import fnmatch
import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from bt_polars._errors import warn
from bt_polars._files.reading.finding import table_formats
from bt_polars._files.reading.formats.columnar import columnar_format
from bt_polars._files.stores import Location, StorageOptions, Url, location, resolved

_TABLE_NAME = re.compile(
    r"\.(parquet|pq|arrows?|ipc|feather|csv|tsv|tab|jsonl?|ndjson|xls[xm]?)(\.(gz|bz2|xz|zst))?$",
    re.I,
)
_NOTES_NAME = re.compile(r"^(readme|licen[cs]e)\b|\.md$|^(desktop\.ini|thumbs\.db)$", re.I)
_HIDDEN = (".", "_", "~$")
_WILDCARD = re.compile(r"[*?\[]")


class Found(NamedTuple):
    """A file, or the folder of a Delta table."""

    place: Location
    is_delta: bool = False


def files_of(
    names: Sequence[str | os.PathLike[str] | Url],
    skip: Callable[[Location], bool] | None,
    storage_options: StorageOptions | None,
) -> list[Found]:
    """The files in order, each once."""
    places = [location(name, storage_options) for name in names]
    files: dict[object, Found] = {}
    folders: dict[Location, None] = {}
    for name, place in zip(names, places, strict=True):
        outright = place.is_file() if isinstance(place, Url) else _is_file_or_pipe(place)
        if outright or table_formats.is_delta(place):
            found = [Found(place, is_delta=not outright)]
        else:
            listed = _objects(place) if isinstance(place, Url) else _paths(name)
            found = [Found(path) for path in listed if not (skip and skip(path))]
            if not found:
                raise FileNotFoundError(errno.ENOENT, "No files of results were found", str(place))
        for file in found:
            real = resolved(file.place)
            files.setdefault(real if isinstance(real, Url) else os.path.normcase(real), file)
            # One file of a table may be meant. Several, as from a shell's glob, are taken for all.
            if (len(places) > 1 or not outright) and real.name.lower().endswith(".parquet"):
                folders |= dict.fromkeys(real.parents if isinstance(real, Path) else ())
    table_formats.refuse_tables(folders)
    return list(files.values())


def _is_file_or_pipe(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isdir(path)


def _paths(given: str | os.PathLike[str] | Url) -> Iterator[Path]:
    name = os.path.expanduser(str(given) if isinstance(given, Url) else given)
    if os.path.isdir(name):
        yield from _walk(Path(name))
    elif not _WILDCARD.search(name):
        raise FileNotFoundError(errno.ENOENT, "No such file or folder", name)
    else:
        for match in map(Path, sorted(glob.glob(name, recursive=True))):
            if not match.name.startswith(_HIDDEN) or Path(name).name.startswith(_HIDDEN):
                yield from _walk(match) if match.is_dir() else [match]


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    real = folder.resolve()
    if real in above:  # a symbolic link that leads back up
        return
    table_formats.refuse_tables([folder])
    for path in sorted(folder.iterdir(), key=str):  # Windows alone would ignore case
        if _is_hidden(path.name, path.is_dir()):
            continue
        if path.is_dir():
            yield from _walk(path, above | {real})
        elif _is_table(path):
            yield path


def _objects(url: Url) -> list[Url]:
    """As `_paths`, from one listing: a request for each of many partitions would take minutes."""
    parts = url.key.split("/") if url.key else []
    fixed = parts if url.is_dir() else list(takewhile(lambda p: not _WILDCARD.search(p), parts))
    root, pattern = replace(url, key="/".join(fixed)), parts[len(fixed) :]
    listed = sorted(root.objects(), key=lambda file: file.key.split("/"))
    found = []
    for file in listed:
        names = file.key.split("/")[len(fixed) :]
        named = pattern[-1:] != ["**"] and _matches(names, pattern)
        if named or (_matches(names, [*pattern, "**"]) and _is_table(file)):
            found.append(file)
    table_formats.refuse_tables(table_formats.possible_roots(root, listed, found))
    return found


def _matches(names: Sequence[str], pattern: Sequence[str]) -> bool:
    """Whether the parts of a path match those of a glob. Wildcards pass over hidden names."""
    if not names or not pattern:
        return not names and all(part == "**" for part in pattern)
    shown = not _is_hidden(names[0], len(names) > 1)
    if pattern[0] == "**":
        return _matches(names, pattern[1:]) or (shown and _matches(names[1:], pattern))
    fits = fnmatch.fnmatchcase(names[0], pattern[0]) and (shown or pattern[0].startswith(_HIDDEN))
    return fits and _matches(names[1:], pattern[1:])


def _is_hidden(name: str, is_folder: bool) -> bool:
    is_key = is_folder and name.startswith("_") and "=" in name
    return name.startswith(_HIDDEN) and not is_key


def _is_table(file: Location) -> bool:
    """Whether a file that a folder holds is to be read. Warns if that is in doubt."""
    if _TABLE_NAME.search(file.name):
        return True
    if isinstance(file, Url):
        columnar = file.read_end(6).endswith((b"PAR1", b"ARROW1"))
    else:
        columnar = columnar_format(file) is not None
    if not (columnar or _NOTES_NAME.search(file.name)):
        warn(
            "skipped-file",
            f"{file} was left out, as its name is not a table's. Name it outright to read it.",
        )
    return columnar
