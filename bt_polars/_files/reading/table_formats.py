"""Refuse the folders of Delta, Iceberg and Hudi tables, where only a log says which files count."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from bt_polars._errors import DataError


def refuse_tables(folders: Iterable[Path]) -> None:
    """Raise `DataError` if one of `folders` is the root of such a table."""
    for folder in folders:
        if found := _format_of(folder):
            kind, remedy = found
            raise DataError(
                f"{folder} is {kind} table. Its folder also keeps rows that were changed or "
                f"deleted, so its files cannot be read as they lie. {remedy}, and fit that frame "
                "or save it as Parquet."
            )


def _format_of(folder: Path) -> tuple[str, str] | None:
    if os.path.isdir(folder / "_delta_log"):
        return "a Delta", "Read it with pl.scan_delta"
    if os.path.isdir(folder / ".hoodie"):
        return "a Hudi", "Read it with a Hudi reader"
    if os.path.isdir(metadata := folder / "metadata") and any(metadata.glob("*.metadata.json*")):
        return "an Iceberg", "Read it with pl.scan_iceberg"
    return None
