"""Open saved results, and pickle results in their saved form, which later releases can read."""

import copyreg
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from bt_polars._files import container, expressions
from bt_polars._results.fit import stored
from bt_polars._results.fit.fit import Fit
from bt_polars._results.shared import stored_columns
from bt_polars._results.track import stored as stored_track
from bt_polars._results.track.track import Track


def load(path: str | os.PathLike[str]) -> Fit | Track:
    """Read a file that `Fit.save` or `Track.save` wrote, with this release or any before it.

    Raises `DataError` for a file that is damaged, is not a saved fit, or is of a later format.
    """
    return container.unpack(Path(path).expanduser().read_bytes(), repr(os.fspath(path)), _rebuild)


def restore(content: bytes, columns: dict[str, Any]) -> Fit | Track:
    """Pickles name this function, so it keeps its name and place.

    For an expression that cannot be read here, the result has what its file has.
    """
    result = container.unpack(content, "The pickle", _rebuild)
    if isinstance(result, Track):
        return replace(result, _source=result._source | expressions.unseal(columns))
    return replace(result, _columns=replace(result._columns, **expressions.unseal(columns)))


def __getattr__(name: str) -> Callable[[bytes, dict[str, Any]], Fit]:
    """The first pickles name `unpickle`, so it too keeps its name and place.

    They hold expressions, on which another Polars may fail before `unpickle` is called. But the
    unpickler looks the function up first and holds it to the end, which marks the time to allow for
    that.
    """
    if name != "unpickle":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    unpickle = partial(_unpickle)
    expressions.tolerate_while(unpickle)
    return unpickle


def _unpickle(content: bytes, columns: dict[str, Any]) -> Fit:
    """Of the expressions, the file has only the text of `neutral`, to check their reading by."""
    fit = Fit(*container.unpack(content, "The pickle", stored.rebuild))
    computed, neutral = expressions.among(columns), fit._columns.neutral
    agrees = stored_columns.name_or_text(columns["neutral"]) == neutral
    if not (agrees and expressions.same_polars_wrote(content)):
        computed = {"neutral": columns["neutral"]} if str(columns["neutral"]) == neutral else {}
    return replace(fit, _columns=replace(fit._columns, **computed))


def _rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> Fit | Track:
    if metadata.get("kind") == "track":
        return Track(*stored_track.rebuild(table, metadata))
    return Fit(*stored.rebuild(table, metadata))


def _pickled(fit: Fit) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    content = stored.as_bytes(fit._groups, fit._solution, fit._columns)
    return restore, (content, expressions.seal(vars(fit._columns)))


def _pickled_track(track: Track) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    content = stored_track.as_bytes(track._state, track._source)
    return restore, (content, expressions.seal(track._source))


copyreg.pickle(Fit, _pickled)
copyreg.pickle(Track, _pickled_track)
