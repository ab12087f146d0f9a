"""Read when each game was played, with null where a cell is blank or cannot be read."""

import polars as pl

from bt_polars._errors import DataError
from bt_polars._intake.codes import is_text
from bt_polars._intake.values import trimmed


def as_dates(column: pl.Series, name: str) -> pl.Series:
    """Dates, datetimes or round numbers. Text must be ISO 8601 or numbers, as none is guessed."""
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
        numbers = as_dates(text.cast(pl.Float64, strict=False), name)
        return numbers.cast(pl.Int64, strict=False) if (numbers % 1 == 0).all() else numbers
    iso = text.str.extract(r"^(\d{4}-.*)$")
    if not (iso.str.len_bytes() > 10).any():
        return iso.str.to_date("%Y-%m-%d", strict=False)
    # Pad a bare day or minute to a whole time of day.
    iso = iso.str.replace(r"^(.{10})$", "${1} 00:00").str.replace(r"^(.{10})T", "${1} ")
    iso = iso.str.replace(r"^(.{16})($|[Z+-])", "${1}:00${2}")
    zone = "%#z" if iso.str.contains(r"^.{19}.*[Z+-]").any() else ""
    return iso.str.to_datetime(f"%Y-%m-%d %H:%M:%S%.f{zone}", time_unit="us", strict=False)
