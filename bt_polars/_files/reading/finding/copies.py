"""Temporary local copies of objects and Delta tables.

A job passes over its input several times. With a copy, every pass sees the same rows even if the
feed is replaced meanwhile, and a store's failure cannot be mistaken for a damaged file.
"""

from __future__ import annotations

import contextlib
import os
import tempfile
import weakref
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from bt_polars._files.reading.finding.listing import Found
from bt_polars._files.reading.finding.table_formats import copy_delta
from bt_polars._files.stores import Url
from bt_polars._progress import progress

_DOWNLOADS_AT_ONCE = 8


class _Temporary(str):
    """The path of a file that is removed once this name for it is no longer held."""

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str.__str__(self),)


def of(files: Sequence[Found]) -> list[str | None]:
    """The path of each file's copy, or None if it can be read where it lies."""
    wanted = [file for file in files if file.is_delta or isinstance(file.place, Url)]
    if not wanted:
        return [None] * len(files)
    with progress("Fetching the input"):
        if len(wanted) == 1:
            made = [_copy(wanted[0])]
        else:
            with ThreadPoolExecutor(_DOWNLOADS_AT_ONCE) as pool:
                made = list(pool.map(_copy, wanted))
    copies = dict(zip(wanted, made, strict=True))
    return [copies.get(file) for file in files]


def _copy(file: Found) -> str:
    descriptor, name = tempfile.mkstemp(prefix="bt-polars-")
    os.close(descriptor)
    copy = _Temporary(name)
    weakref.finalize(copy, _remove, name)
    if isinstance(file.place, Url) and not file.is_delta:
        file.place.download(name)
    else:
        copy_delta(file.place, name)
    return copy


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(path)
