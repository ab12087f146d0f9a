"""Read when each game was played, with null where a cell is blank or cannot be read.

A game belongs to the day on which it was played, in the zone that it was written in. A typed column
carries its zone. Text may have another offset in each row, which no Datetime can hold, so
`as_written` gives it as a struct of the `instant` and the local `clock`.
"""

from typing import Literal

import polars as pl

from bt_polars._errors import DataError
from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.columns.values import trimmed

_TIME = (
    r"^(?<day>\d{4}-\d\d-\d\d)(?:[T ](?<minute>\d\d?:\d\d)(?<second>:\d\d(?:\.\d+)?)?"
    r" ?(?<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$"
)


def as_dates(column: pl.Series, name: str) -> pl.Series:
    """Dates, datetimes or round numbers. Text with offsets becomes UTC, and so loses its days."""
    return instants(as_written(column, name))


def as_written(column: pl.Series, name: str) -> pl.Series:
    """`as_dates`, but with the local clock kept. Text must be ISO 8601 or numbers."""
    dtype = column.dtype
    if dtype.is_float():
        return column.set(~column.is_finite().fill_null(True), None)
    if dtype.is_numeric() or isinstance(dtype, pl.Date | pl.Datetime | pl.Null):
        return column
    if not is_text(dtype):
        raise DataError(f"Column {name!r} holds {dtype}. Give dates, datetimes or round numbers.")
    text = trimmed(column)
    if not text.count():
        return pl.repeat(None, len(text), eager=True).alias(column.name)
    if not text.str.contains(r"^\d{4}-\d\d-\d\d").any():
        numbers = as_written(text.cast(pl.Float64, strict=False), name)
        return numbers.cast(pl.Int64, strict=False) if (numbers % 1 == 0).all() else numbers
    iso = text.str.extract(r"^(\d{4}-.*)$")
    if not (iso.str.len_bytes() > 10).any():
        return iso.str.to_date("%Y-%m-%d", strict=False)
    return iso_times(iso)


def iso_times(text: pl.Series, unit: Literal["us", "ns"] = "us") -> pl.Series:
    """ISO 8601 text as written. A bare day is its midnight; beside offsets, a row needs one."""
    fields = text.str.extract_groups(_TIME).struct.unnest()
    minute, second = pl.col("minute").fill_null("00:00"), pl.col("second").fill_null(":00")
    stamp = pl.concat_str("day", pl.lit(" "), minute, second)
    form = "%Y-%m-%d %H:%M:%S%.f"
    clock = stamp.str.to_datetime(form, time_unit=unit, strict=False)
    if not fields["zone"].count():
        return fields.select(clock.alias(text.name)).to_series()
    stamp += pl.col("zone").str.replace("^[A-Z]+$", "+00:00")
    instant = stamp.str.to_datetime(f"{form}%#z", time_unit=unit, time_zone="UTC", strict=False)
    both = pl.when(instant.is_not_null()).then(pl.struct(instant=instant, clock=clock))
    return fields.select(both.alias(text.name)).to_series()


def instants(dates: pl.Series) -> pl.Series:
    """What `as_written` gave, in a plain dtype."""
    return dates.struct["instant"].alias(dates.name) if dates.dtype == pl.Struct else dates


def days(dates: pl.Series) -> pl.Series:
    """The day of each date or time, in the zone that it was written in."""
    local = dates.struct["clock"] if dates.dtype == pl.Struct else dates
    return local.dt.date().alias(dates.name)


def zone_of(dtype: pl.DataType) -> str | None:
    """The zone of the `instants` of this dtype. None if it holds no instants."""
    return "UTC" if dtype == pl.Struct else getattr(dtype, "time_zone", None)
