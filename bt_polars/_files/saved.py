"""Open saved results, and pickle results in their saved form, which later releases can read."""

import copyreg
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from bt_polars._files import container, expressions
from bt_polars._files.stores import StorageOptions
from bt_polars._intake.call.columns import Columns, plain_name
from bt_polars._results.fit.fit import Fit
from bt_polars._results.track.track import Track


def load(path: container.File, *, storage_options: StorageOptions | None = None) -> Fit | Track:
    """Open a file that `Fit.save` or `Track.save` wrote, with this release or any before it.

    Args:
        path: A local path, an s3://, gs:// or az:// address, or an open binary file.
        storage_options: Settings for the object store, in place of its environment variables.

    Returns:
        The `Fit` or `Track`. `Fit.load` and `Track.load` have a type that a checker knows.

    Raises:
        DataError: The file is damaged, is not a saved result, or is of a later format.
        FileNotFoundError: There is no such file. Any other failure to read is another OSError.

    Examples:
        >>> import bt_polars as bt
        >>> bt.fit(bt.example_games(), scores=("home_score", "away_score")).save("fit.parquet")
        >>> bt.load("fit.parquet").teams().height
        8
    """
    return container.unpack(*container.read(path, storage_options), _rebuild)


def restore(content: bytes, columns: dict[str, Any]) -> Fit | Track:
    """Pickles name this function, so it keeps its name and place.

    For an expression that cannot be read here, the result has what its file has.
    """
    result = container.unpack(content, "The pickle", _rebuild)
    return _with_expressions(result, expressions.unseal(columns))


def __getattr__(name: str) -> Callable[[bytes, dict[str, Any]], Fit | Track]:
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


def _unpickle(content: bytes, columns: dict[str, Any]) -> Fit | Track:
    """Of the expressions, the file has only the text of `neutral`, to check their reading by."""
    fit = container.unpack(content, "The pickle", _rebuild)
    computed, neutral = expressions.among(columns), columns["neutral"]
    saved = fit._columns.get("neutral")
    if not (
        saved in (plain_name(neutral), str(neutral)) and expressions.same_polars_wrote(content)
    ):
        computed = {"neutral": neutral} if str(neutral) == saved else {}
    return _with_expressions(fit, computed)


def _with_expressions(result: Fit | Track, computed: dict[str, Any]) -> Fit | Track:
    return replace(result, _columns=Columns.from_json(result._columns.given | computed))


def _rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> Fit | Track:
    return (Track if metadata.get("kind") == "track" else Fit)._rebuilt(table, metadata)


def _pickled(result: Fit | Track) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    return restore, (result._as_bytes(), expressions.seal(result._columns.given))


copyreg.pickle(Fit, _pickled)
copyreg.pickle(Track, _pickled)
