"""Read a column of text as dates or datetimes, in the usual spellings."""

from __future__ import annotations

from datetime import date

import polars as pl

from bt_polars._files.reading.column_types.numbers import GLANCE_ROWS, AmbiguousError, integers
from bt_polars._files.reading.column_types.offsets import paired
from bt_polars._files.reading.request import DateOrder
from bt_polars._intake.columns.time import Times, compact_days

MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_MONTH_NUMBERS = {
    name[:length]: str(number)
    for number, name in enumerate(MONTHS, 1)
    for length in (3, 4, len(name))
}
_FIELD = r"[0-9]{1,4}|[a-z]{3,9}"
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* )?"
    rf"(?<a>{_FIELD})(?:st|nd|rd|th)?(?<mark>[-/. ]) ?"
    rf"(?<b>{_FIELD})(?:st|nd|rd|th)?[-/., ]{{1,3}}(?<c>[0-9]{{1,4}})\.?"
    r"(?:(?:t|,? +)(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2}(?:\.[0-9]+)?))?"
    r" ?(?<half>[ap]m)? ?(?<zone>z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?)?$"
)
_YEARS_AHEAD = 10  # results reach far back, and fixtures only a little way forward


class NoOrderError(Exception):
    """The values look like dates, but no order reads them all. The argument is one that fails."""


def dates(text: pl.Series, order: DateOrder | None) -> pl.Series | None:
    """The column as Date or Datetime, or None if some value does not look like a date.

    Times with an offset are `offsets.PAIRED`. With no `order`, every order that reads all
    the values must read them alike.
    """
    if not look_like_dates(text.head(GLANCE_ROWS)).all():
        return None
    distinct = text.drop_nulls().unique(maintain_order=True)
    lower = distinct.str.to_lowercase()
    if not len(lower) or not lower.str.contains(_STAMP).all():
        return None
    fields = lower.str.extract_groups(_STAMP).struct.unnest()
    if 0 < fields["zone"].null_count() < len(fields):
        return None  # instants and local times cannot share a column
    orders: list[DateOrder] = [order] if order else ["dmy", "mdy"]
    # Only with dashes is a two-digit year commonly put first.
    if order is None and (fields["mark"] == "-").all():
        orders.append("ymd")
    readings = [_read(fields, candidate) for candidate in orders]
    whole = [reading for reading in readings if not reading.null_count()]
    if not whole:
        raise NoOrderError(distinct.filter(min(readings, key=pl.Series.null_count).is_null())[0])
    for other in whole[1:]:
        differing = distinct.filter(whole[0] != other)
        if len(differing):
            raise AmbiguousError(differing[0])
    places = text.replace_strict(distinct, pl.int_range(len(distinct), eager=True), default=None)
    return whole[0].gather(places).alias(text.name)


def look_like_dates(text: pl.Series) -> pl.Series:
    """Whether each value is spelled as a date."""
    return text.str.to_lowercase().str.contains(_STAMP)


def compact_dates(text: pl.Series) -> pl.Series | None:
    """The column as Date, if every value is one like 20240131."""
    whole = integers(text)
    days = None if whole is None else compact_days(whole)
    return days if days is not None and days.null_count() == text.null_count() else None


def _read(fields: pl.DataFrame, order: DateOrder) -> pl.Series:
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")
    a_is_name, b_is_name = a.str.contains("^[a-z]"), b.str.contains("^[a-z]")
    short_year = ~a_is_name & ~b_is_name & (c.str.len_bytes() <= 2)
    year_first = a.str.contains("^[0-9]{4}$") | (short_year & (order == "ymd"))
    month_first = ~year_first & (a_is_name | (~b_is_name & (order == "mdy")))
    year = pl.when(year_first).then(a).otherwise(c)
    month = pl.when(month_first).then(a).otherwise(b).replace(_MONTH_NUMBERS)
    day = pl.when(year_first).then(c).when(month_first).then(b).otherwise(a)
    short = year.cast(pl.Int32, strict=False)
    latest = date.today().year + _YEARS_AHEAD
    year = (
        pl.when(year.str.len_bytes() == 2)
        .then((latest - (latest - short) % 100).cast(pl.String))
        .when(year.str.len_bytes() == 4)
        .then(year)
    )
    stamp = pl.concat_str(year, month.str.zfill(2), day.str.zfill(2), separator="-")
    if fields["hour"].null_count() == len(fields):
        return fields.select(stamp.str.to_date("%Y-%m-%d", strict=False)).to_series()
    hour, half = pl.col("hour").cast(pl.Int32).fill_null(0), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    stamp = pl.concat_str(
        stamp,
        pl.lit(" "),
        hour.cast(pl.String).str.zfill(2),
        pl.lit(":"),
        pl.col("minute").fill_null("00"),
        pl.lit(":"),
        pl.col("second").fill_null("00"),
        pl.col("zone").str.replace("^[a-z]+$", "+00:00").fill_null(""),
    )
    return paired(Times.from_iso(fields.select(stamp).to_series()))
