"""Take a table from any library, pick its columns, and hand it on a slice at a time."""

import os
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any, Protocol, TypeAlias

import polars as pl

from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.options import Column

SLICE_ROWS = 1 << 21


class ArrowTable(Protocol):
    """pandas, pyarrow and DuckDB tables all speak this protocol."""

    def __arrow_c_stream__(self, *args: Any, **kwargs: Any) -> object: ...


Frame: TypeAlias = pl.DataFrame | pl.LazyFrame
Table: TypeAlias = Frame | ArrowTable


def as_frame(table: Table, needed: Mapping[str, Column] | None = None) -> Frame:
    """Of a pandas frame, only the `needed` columns are converted, so junk in others is harmless."""
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table
    if not hasattr(table, "__arrow_c_stream__") or isinstance(table, pl.Series):
        hint = " Read files with `bt_polars.read_results`." * isinstance(table, str | os.PathLike)
        raise OptionError(
            f"Expected a Polars, pandas, pyarrow or DuckDB table, not {type(table).__name__}.{hint}"
        )
    source: Any = table
    if needed and type(table).__module__.partition(".")[0] == "pandas":
        names = [sources_of(column) for column in needed.values()]
        wanted = list(dict.fromkeys(name for some in names for name in some))
        selects = any(
            isinstance(c, pl.Expr) and c.meta.has_multiple_outputs() for c in needed.values()
        )
        if not selects and set(wanted) <= set(source.columns):
            source = source[wanted]
    try:
        frame = pl.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise DataError(f"The table cannot be read: {error}. Give each column one type.") from error
    if frame.is_empty() and hasattr(table, "read_next_batch"):
        warn("The Arrow reader gave no rows. A reader can be read only once; pass `read_all()`.")
    return frame


def sources_of(column: Column) -> list[str]:
    return [column] if isinstance(column, str) else column.meta.root_names()


def as_expr(column: Column) -> pl.Expr:
    return pl.col(column) if isinstance(column, str) else column


def pick(frame: Frame, roles: Mapping[str, Column]) -> pl.LazyFrame:
    """The columns under the names of their roles. Raises `DataError` for one that is missing."""
    lazy = frame.lazy()
    names = lazy.collect_schema().names()
    picked = lazy.select(as_expr(column).alias(role) for role, column in roles.items())
    try:
        picked.collect_schema()
    except pl.exceptions.ColumnNotFoundError as error:
        for role, column in roles.items():
            if missing := [name for name in sources_of(column) if name not in names]:
                raise DataError(_missing(missing[0], role, names)) from None
        raise DataError(str(error)) from None
    except pl.exceptions.DuplicateError:
        raise OptionError(
            "Each expression must give one column. List several keys one by one."
        ) from None
    return picked


def in_slices(source: Frame, picked: pl.LazyFrame) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each slice of `picked` with its first row's number; one empty slice if there are no rows.

    A lazy source is streamed, so that memory does not grow with its length.
    """
    start = 0
    if isinstance(source, pl.DataFrame):
        parts = picked.collect(engine="in-memory").iter_slices(SLICE_ROWS)
    else:
        parts = picked.collect_batches(chunk_size=SLICE_ROWS)
    for part in parts:
        yield start, part
        start += part.height
    if not start:
        yield 0, pl.DataFrame(schema=picked.collect_schema())


def whole_frame(
    lazy: pl.LazyFrame, function: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.LazyFrame:
    """Apply `function` lazily, once, to all the rows: no later filter or slice is pushed past it.

    It is first called on no rows, to learn the schema and to raise what needs no data at once.
    """
    return lazy.map_batches(
        function,
        schema=function(pl.DataFrame(schema=lazy.collect_schema())).schema,
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
        streamable=False,
    )


def nearest(name: str, names: list[str]) -> list[str]:
    """Up to three of `names` that look like `name`."""
    folded = {other.strip().casefold(): other for other in names}
    name = name.strip().casefold()
    close = get_close_matches(name, folded, cutoff=0.6) + [n for n in folded if name in n]
    return [folded[other] for other in dict.fromkeys(close)][:3]


def _missing(name: str, role: str, names: list[str]) -> str:
    close = nearest(name, names)
    listed = ", ".join(map(repr, close or names[:20])) + ", ..." * (not close and len(names) > 20)
    option = role.rstrip("0123456789")
    option = "scores" if role.endswith("_score") else option
    option = "counts" if role.endswith(("_wins", "ties")) else option
    remedy = f"Name the right one with `{option}`"
    if role == "result":
        remedy += ", or give the outcome as `scores`, `counts` or `winner`"
    found = f"The nearest names are {listed}" if close else f"The columns are {listed or 'none'}"
    return f"There is no column {name!r}. {found}. {remedy}."
