"""Open saved results, and pickle results in their saved form, which later releases can read."""

import copyreg
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from bt_polars._files import container
from bt_polars._intake.options import Columns
from bt_polars._results import stored
from bt_polars._results.fit import Fit


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a file that `Fit.save` wrote, with this release or any before it.

    Raises `DataError` for a file that is truncated, is not a saved fit, or is of a later format.
    """
    return container.unpack(Path(path).expanduser().read_bytes(), repr(os.fspath(path)), _rebuild)


def unpickle(content: bytes, columns: dict[str, Any]) -> Fit:
    """Pickles name this function, so it keeps its name and place."""
    return replace(container.unpack(content, "The pickle", _rebuild), _columns=Columns(**columns))


def _rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> Fit:
    return Fit(*stored.rebuild(table, metadata))


def _pickled(fit: Fit) -> tuple[Callable[..., Fit], tuple[Any, ...]]:
    return unpickle, (stored.as_bytes(fit._groups, fit._solution, fit._columns), vars(fit._columns))


copyreg.pickle(Fit, _pickled)
