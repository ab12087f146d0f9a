"""Take a table from any library, pick its columns, and hand it on a slice at a time."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Protocol, TypeAlias

import polars as pl

from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call import foreign
from bt_polars._intake.call.arguments import Column, Side, option_of
from bt_polars._intake.columns.time import OFFSET_SUFFIX
from bt_polars._spelling import option

_SLICE_ROWS = 1 << 21


class ArrowTable(Protocol):
    """pandas, pyarrow and DuckDB tables all speak this protocol."""

    def __arrow_c_stream__(self, *args: Any, **kwargs: Any) -> object: ...


Frame: TypeAlias = pl.DataFrame | pl.LazyFrame
Table: TypeAlias = Frame | ArrowTable


def as_frame(
    table: Table, needed: Mapping[str, Column] | None = None, keep_others: bool = False
) -> Frame:
    """Of another library's table, only the `needed` columns must be fit to convert."""
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table
    needed = needed or {}
    columns = [*needed.values(), *offset_role(needed, foreign.column_names(table)).values()]
    selects = any(isinstance(c, pl.Expr) and c.meta.has_multiple_outputs() for c in columns)
    names = None if selects else {name for column in columns for name in sources_of(column)}
    return foreign.converted(table, names, keep_others)


def names_in(table: Table) -> tuple[Table, list[str]]:
    """The table and its columns' names. One that must be read to learn them comes back read."""
    if not isinstance(table, pl.DataFrame | pl.LazyFrame) and (
        names := foreign.column_names(table)
    ):
        return table, names
    frame = as_frame(table)
    return frame, frame.collect_schema().names()


def sources_of(column: Side) -> list[str]:
    if not isinstance(column, str | pl.Expr):
        return list(column)
    return [column] if isinstance(column, str) else column.meta.root_names()


def as_expr(column: Column) -> pl.Expr:
    return pl.col(column) if isinstance(column, str) else column


def offset_role(
    roles: Mapping[str, Column], present: Sequence[str] | None = None
) -> dict[str, str]:
    """The column beside the date that has its written offsets, as `read_results` names it."""
    date = roles.get("date")
    if date is None or not as_expr(date).meta.is_column():
        return {}
    name = sources_of(date)[0] + OFFSET_SUFFIX
    return {f"date{OFFSET_SUFFIX}": name} if present is None or name in present else {}


def pick(frame: Frame, roles: Mapping[str, Column]) -> pl.LazyFrame:
    """The columns under the names of their roles. Raises `DataError` for one that is missing."""
    lazy = frame.lazy()
    names = lazy.collect_schema().names()
    roles = {**roles, **offset_role(roles, names)}
    picked = lazy.select(as_expr(column).alias(role) for role, column in roles.items())
    try:
        picked.collect_schema()
    except pl.exceptions.ColumnNotFoundError as error:
        for role, column in roles.items():
            if missing := [name for name in sources_of(column) if name not in names]:
                raise DataError(missing_column(missing[0], names, role)) from None
        raise DataError(str(error)) from None
    except pl.exceptions.DuplicateError:
        raise OptionError(
            "Each expression must give one column. List several keys one by one."
        ) from None
    return picked


def evaluated(frame: pl.DataFrame, roles: Mapping[str, Column]) -> pl.DataFrame:
    """`pick`, at once. Columns that are only named need no query."""
    names = set(frame.columns)
    named = {r: c for r, c in roles.items() if isinstance(c, str) and c in names}
    if len(named) < len(roles):
        return pick(frame, roles).collect(engine="in-memory")
    named |= offset_role(roles, frame.columns)
    return pl.DataFrame([frame.get_column(name).alias(role) for role, name in named.items()])


def in_slices(source: Frame, roles: Mapping[str, Column]) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each slice of these columns with its first row's number; with no rows, one empty slice.

    A lazy source is streamed, so that memory does not grow with its length.
    """
    asked = os.environ.get("BT_POLARS_SLICE_ROWS", "")
    start, size = 0, (asked.isdecimal() and int(asked)) or _SLICE_ROWS
    if isinstance(source, pl.DataFrame):
        whole = evaluated(source, roles)
        picked, parts = whole.lazy(), whole.iter_slices(size)
    else:
        picked = pick(source, roles)
        parts = picked.collect_batches(chunk_size=size)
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


def nearest(name: str, names: list[str], cutoff: float = 0.6) -> list[str]:
    """Up to three of `names` that look like `name`."""
    folded = {_folded(other): other for other in names}
    name = _folded(name)
    close = get_close_matches(name, folded, cutoff=cutoff) + [n for n in folded if name in n]
    return [folded[other] for other in dict.fromkeys(close)][:3]


def missing_column(name: str, names: list[str], role: str | None = None) -> str:
    """The message for an absent column. `role` is its role, or the argument that named it."""
    close = nearest(name, names)
    listed = ", ".join(map(repr, close or names[:20])) + ", ..." * (not close and len(names) > 20)
    found = f"The nearest names are {listed}" if close else f"The columns are {listed or 'none'}"
    remedy = "" if role is None else f" Name the right one with {option_of(role)}"
    if role == "result":
        remedy += (
            f", or give the outcome as {option('scores')}, {option('counts')} or {option('winner')}"
        )
    return f"There is no column {name!r}. {found}.{remedy}{'.' * bool(remedy)}"


def _folded(name: str) -> str:
    return name.strip().casefold().replace("_", " ")
