"""Cut-offs, and which of them each date falls before."""

from datetime import date, datetime

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.codes import aligned
from bt_polars._intake.dates import as_dates
from bt_polars._intake.options import Cutoff


def as_cutoffs(values: list[Cutoff], dates: pl.DataType) -> pl.Series:
    """The sorted cut-offs, in the dtype of the `as_of` key for a date column of type `dates`."""
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    text = pl.Series([v.isoformat() if isinstance(v, date) else str(v) for v in plain])
    cutoffs = as_dates(text, "as_of").alias("as_of")
    whole_days = text.str.strip_chars().str.len_bytes() == 10
    if cutoffs.has_nulls() or (cutoffs.dtype == pl.Datetime and whole_days.any()):
        raise OptionError(
            '`as_of` must be "each", or all dates, all datetimes or all numbers (as text, like '
            f"2024-08-31); got {plain[:5]!r}."
        )
    if dates != pl.Null and cutoffs.dtype.is_numeric() != dates.is_numeric():
        raise OptionError(
            f"`as_of` has {plain[0]!r}, but `date` holds {dates}. Give cut-offs of that kind."
        )
    if cutoffs.dtype == pl.Datetime and dates == pl.Date:
        cutoffs = pl.Series(
            "as_of", [datetime.fromisoformat(v).date() for v in text.str.strip_chars()]
        )
    elif isinstance(dates, pl.Datetime) and isinstance(cutoffs.dtype, pl.Datetime):
        if dates.time_zone is None and cutoffs.dtype.time_zone is not None:
            raise OptionError(
                "`as_of` has a time zone and the `date` column has none. Give both one, or neither."
            )
        if cutoffs.dtype.time_zone is None:
            cutoffs = cutoffs.dt.replace_time_zone(dates.time_zone)
        cutoffs = cutoffs.cast(dates)
    elif dates.is_numeric() and (cutoffs.cast(dates, strict=False) == cutoffs).all(
        ignore_nulls=False
    ):
        cutoffs = cutoffs.cast(dates)
    return cutoffs.unique().sort()


def count_before(cutoffs: pl.Series, dates: pl.Series) -> Ints:
    """How many of the sorted cut-offs lie strictly before each date; all of them for a null.

    If either side has no time of day, whole days are compared.
    """
    if dates.null_count() == len(dates) or cutoffs.is_empty():
        return np.full(len(dates), len(cutoffs))
    if cutoffs.dtype.is_numeric() != dates.dtype.is_numeric():
        raise DataError(
            f"Column {dates.name!r} holds {dates.dtype}, but the cut-offs are {cutoffs.dtype}. "
            "Cast it to match."
        )
    if pl.Date in (cutoffs.dtype, dates.dtype):
        cutoffs, dates = cutoffs.dt.date(), dates.dt.date()
    elif (zone := getattr(cutoffs.dtype, "time_zone", None)) and getattr(
        dates.dtype, "time_zone", None
    ):
        dates = dates.dt.convert_time_zone(zone)
    cutoffs, dates = aligned([cutoffs, dates])
    return (
        cutoffs.search_sorted(dates, "left")
        .set(dates.is_null(), len(cutoffs))
        .cast(pl.Int64)
        .to_numpy()
    )
