"""Times with offsets become UTC, beside a column of the offsets that keeps each on its own day.

Whether that column is added depends on the types of the input, never on its values, so that the
frames of two nights have one schema. It holds minutes because CSV and Delta have no durations.
"""

from __future__ import annotations

import polars as pl

from bt_polars._intake.columns.time import OFFSET_SUFFIX, Times

_INSTANT, _MINUTES = "bt_polars instant", "bt_polars minutes"
PAIRED = pl.Struct({_INSTANT: pl.Datetime("us", "UTC"), _MINUTES: pl.Int64})
"""The type of times with offsets from when their text is parsed until the files are joined."""


def paired(times: Times) -> pl.Series:
    """Parsed text as one column: `PAIRED` if it had offsets."""
    if times.clock is None:
        return times.values
    minutes = (times.clock - times.values.dt.replace_time_zone(None)).dt.total_minutes()
    both = pl.DataFrame({_INSTANT: times.values, _MINUTES: minutes})
    return both.select(pl.when(pl.first().is_not_null()).then(pl.struct(pl.all()))).to_series()


def as_text(column: pl.Series) -> pl.Series:
    """Any typed column as text. Times are in ISO form, with the offsets that they had."""
    return column.to_frame().select(_text(pl.first(), column.dtype).alias(column.name)).to_series()


def in_utc(frames: list[pl.LazyFrame], name: str, with_offsets: bool) -> list[pl.LazyFrame]:
    """The frames with one type for the column `name`, if it has offsets or several zones."""
    dtypes = [frame.collect_schema().get(name, pl.Null()) for frame in frames]
    kinds = {PAIRED if t == PAIRED else _zone(t) for t in dtypes if t not in (pl.Null, pl.Date)}
    if PAIRED not in kinds and (None in kinds or len(kinds) < 2):
        return frames

    def converted(frame: pl.LazyFrame, dtype: pl.DataType) -> pl.LazyFrame:
        column, beside = pl.col(name), name + OFFSET_SUFFIX
        if None in kinds:  # another file has text, or times with no zone
            return frame.with_columns(_text(column, dtype).alias(name))
        instant, minutes = _split(column, dtype)
        if beside in frame.collect_schema():  # a frame from this reader was written out
            held = pl.col(beside).cast(pl.Int64, strict=False)
            minutes = pl.when(minutes == 0).then(held.fill_null(0)).otherwise(minutes)
        return frame.with_columns(instant.alias(name), *[minutes.alias(beside)] * with_offsets)

    return [
        converted(frame, dtype) if has_zone(dtype) else frame
        for frame, dtype in zip(frames, dtypes, strict=True)
    ]


def has_zone(dtype: pl.DataType) -> bool:
    return dtype == PAIRED or _zone(dtype) is not None


def _zone(dtype: pl.DataType) -> str | None:
    return dtype.time_zone if isinstance(dtype, pl.Datetime) else None


def _split(column: pl.Expr, dtype: pl.DataType) -> tuple[pl.Expr, pl.Expr]:
    if dtype == PAIRED:
        return column.struct[_INSTANT], column.struct[_MINUTES]
    offset = column.dt.base_utc_offset() + column.dt.dst_offset()
    return column.dt.convert_time_zone("UTC"), offset.dt.total_minutes()


def _text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if not has_zone(dtype):
        return column.cast(pl.String)
    instant, minutes = _split(column, dtype)
    clock = (instant + pl.duration(minutes=minutes)).dt.to_string("%Y-%m-%dT%H:%M:%S%.f")
    sign = pl.when(minutes < 0).then(pl.lit("-")).otherwise(pl.lit("+"))
    return clock + sign + pl.time(minutes.abs() // 60, minutes.abs() % 60).dt.to_string("%H:%M")
