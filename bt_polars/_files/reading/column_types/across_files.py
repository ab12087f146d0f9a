"""Give the frames of several files one schema, in which no value changes its meaning."""

from __future__ import annotations

from collections.abc import Collection

import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading.column_types.offsets import has_zone, in_utc
from bt_polars._files.reading.request import Request, Roles
from bt_polars._intake.columns.ids import common_dtype, narrowest


def align(
    frames: list[pl.LazyFrame], headers: list[str], request: Request, roles: Roles
) -> list[pl.LazyFrame]:
    """Each frame with all the `headers`, in their common types."""
    schemas = [frame.collect_schema() for frame in frames]
    for name in headers:
        if any(has_zone(schema[name]) for schema in schemas if name in schema):
            frames = in_utc(frames, name, request.roles is None or name in request.roles.dates)
    schemas = [frame.collect_schema() for frame in frames]
    headers = list(dict.fromkeys([*headers, *(name for schema in schemas for name in schema)]))
    target = {name: _common([s[name] for s in schemas if name in s]) for name in headers}
    for name, dtype in target.items():
        if dtype is None and name in request.named:
            found = {str(schema[name]) for schema in schemas}
            raise DataError(f"Column {name!r} has the types {sorted(found)} in different files.")
        if dtype is None:
            warn(
                "mismatched-files",
                f"Column {name!r} is left out: its type differs too much between the files.",
            )
    dtypes = {name: dtype for name, dtype in target.items() if dtype is not None}
    for name in [name for name in dtypes if dtypes[name] == pl.Int128]:
        if not any(schema.get(name) == pl.Int128 for schema in schemas):
            sides = next((group for group in roles.ids if name in group), (name,))
            dtypes[name] = _narrowed(frames, sides)
    for group in roles.ids:
        # Where one file turned a side's ids to text, the other side must follow.
        turned = any(
            dtypes.get(name) == pl.String and name in schema and schema[name].is_integer()
            for name in group
            for schema in schemas
        )
        if turned:
            dtypes.update({n: pl.String() for n in group if n in dtypes and dtypes[n].is_integer()})
    return [
        frame
        if list(schema.items()) == list(dtypes.items())
        else frame.select(_as(name, dtype, schema) for name, dtype in dtypes.items())
        for frame, schema in zip(frames, schemas, strict=True)
    ]


def _as(name: str, dtype: pl.DataType, schema: pl.Schema) -> pl.Expr:
    if name not in schema:
        return pl.repeat(None, pl.len(), dtype=dtype).alias(name)
    column, held = pl.nth(schema.names().index(name)), schema[name]
    if held.is_float() and dtype == pl.String:  # division 1.0 is division "1"
        return column.cast(pl.String).str.strip_suffix(".0")
    if held == pl.Date and isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return column.cast(pl.Datetime(dtype.time_unit)).dt.replace_time_zone(dtype.time_zone)
    return column.cast(dtype)


def _common(found: list[pl.DataType]) -> pl.DataType | None:
    """A type that holds the values of all the `found` types, or None.

    That is the intake's, at full width. What the intake refuses to match is read as text.
    """
    dtypes = list(dict.fromkeys(dtype for dtype in found if dtype != pl.Null))
    if len(dtypes) == 1:
        return dtypes[0]
    if any(dtype.is_nested() or dtype in (pl.Binary, pl.Duration) for dtype in dtypes):
        return None
    try:
        return common_dtype(list(map(_widened, dtypes)), [""] * len(dtypes))
    except DataError:
        return pl.String()


def _widened(dtype: pl.DataType) -> pl.DataType:
    if isinstance(dtype, pl.Datetime):
        return pl.Datetime("us", dtype.time_zone)
    if dtype == pl.Boolean or dtype.is_integer():
        return dtype if dtype in (pl.UInt64, pl.Int128) else pl.Int64()
    return pl.Float64() if dtype.is_numeric() else dtype


def _narrowed(frames: list[pl.LazyFrame], names: Collection[str]) -> pl.DataType:
    """The narrowest of the usual types that holds these columns of integers."""
    ends = [
        frame.select(pl.col(name).min().append(pl.col(name).max())).collect().to_series()
        for frame in frames
        for name, dtype in frame.collect_schema().items()
        if name in names and dtype.is_integer()
    ]
    return narrowest(ends)
