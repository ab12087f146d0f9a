"""Delta, Iceberg and Hudi tables, in whose folders only a log says which files count."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.stores import Location, Url, failure

_MARKER = re.compile(r"(?:^|/)(?:_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json)")


def is_delta(folder: Location) -> bool:
    return _is_folder(folder / "_delta_log")


def copy_delta(table: Location, path: str) -> None:
    """Write the table's current rows to one Parquet file."""
    try:
        from deltalake import DeltaTable
    except ImportError:
        raise DataError(
            f"{table} is a Delta table, which needs the deltalake package. Install that, or save "
            "the table's rows as Parquet."
        ) from None
    options = table.options if isinstance(table, Url) else {}
    try:
        opened = DeltaTable(str(table), storage_options={k: str(v) for k, v in options.items()})
        pl.scan_delta(opened, credential_provider=None).sink_parquet(path, compression="lz4")
    except Exception as error:  # the classes of deltalake, Polars and the store share no other
        cause = str(error).strip().partition("\n")[0]
        if isinstance(table, Url) and re.search(r"https?://|[Cc]redential", str(error)):
            raise failure(table, error) from None
        if code := re.search(r"\(os error (\d+)\)", cause):  # such as a full disk, under the copy
            raise OSError(f"{table} could not be copied: {os.strerror(int(code[1]))}.") from None
        raise DataError(
            f"{table} cannot be read as a Delta table ({cause}). Restore it, or save its rows as "
            "Parquet with the program that wrote it."
        ) from None


def refuse_tables(folders: Iterable[Location]) -> None:
    """Raise `DataError` if one of `folders` is the root of such a table."""
    for folder in folders:
        if found := _format_of(folder):
            kind, remedy = found
            raise DataError(
                f"{folder} is {kind} table. Its folder also keeps rows that were changed or "
                f"deleted, so its files cannot be read as they lie. {remedy}."
            )


def possible_roots(root: Url, listed: Sequence[Url], found: Sequence[Url]) -> list[Url]:
    """The folders that may be tables with `found` in them: by the listing, or above `root`."""
    marked = {file.key[: at.start()] for file in listed if (at := _MARKER.search(file.key))}
    keys = [key for key in marked if any(f.key.startswith(f"{key}/" * bool(key)) for f in found)]
    parts = root.key.split("/")
    if root.key and any(file.suffix.lower() == ".parquet" for file in found):
        keys += ["/".join(parts[:depth]) for depth in range(len(parts))]
    return [replace(root, key=key) for key in sorted(keys)]


def _format_of(folder: Location) -> tuple[str, str] | None:
    then = "and fit that frame or save it as Parquet"
    if is_delta(folder):
        return "a Delta", "Name that folder itself, with deltalake installed"
    if _is_folder(folder / ".hoodie"):
        return "a Hudi", f"Read it with a Hudi reader, {then}"
    if _is_folder(metadata := folder / "metadata"):
        held = metadata.objects() if isinstance(metadata, Url) else metadata.glob("*")
        if any(".metadata.json" in file.name for file in held):
            return "an Iceberg", f"Read it with pl.scan_iceberg, {then}"
    return None


def _is_folder(place: Location) -> bool:
    with contextlib.suppress(PermissionError):  # a login may be confined to a folder below
        return place.is_dir() if isinstance(place, Url) else os.path.isdir(place)
    return False
