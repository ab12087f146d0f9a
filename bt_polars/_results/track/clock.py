"""How much time lies between dates: years for the calendar's, and rounds for other numbers."""

from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.columns.time import days, instants, zone_of
from bt_polars._spelling import option

Unit: TypeAlias = Literal["year", "round"]

_DAYS_A_YEAR = 365.25
# The gap between a team's games that is assumed until one has played twice.
USUAL_GAP: dict[Unit, float] = {"year": 7 / _DAYS_A_YEAR, "round": 1.0}


def unit_of(dates: pl.Series) -> Unit:
    """Numbers are rounds, unless every one is a day such as 20240131."""
    return "round" if dates.dtype.is_numeric() and _calendar_days(dates).has_nulls() else "year"


def times(dates: pl.Series, unit: Unit) -> Floats:
    """NaN for a null."""
    dates = instants(dates)
    if dates.null_count() == len(dates) or (unit == "round" and dates.dtype.is_numeric()):
        return dates.cast(pl.Float64).to_numpy()
    if unit == "round":
        raise OptionError(
            f"The {option('settings')} count time in rounds, but the games have dates. "
            "Use settings that were tuned on dates."
        )
    if dates.dtype.is_numeric():
        numbers, dates = dates, _calendar_days(dates)
        if len(wrong := numbers.filter(dates.is_null()).drop_nulls()):
            raise DataError(
                f"The track's {option('settings')} count time in years, so a number must be a day "
                f"such as 20240131, and {wrong[0]} is none. Correct it, or tune on round numbers."
            )
    return np.asarray(dates.dt.epoch("ms").to_numpy() / (_DAYS_A_YEAR * 86_400_000))


def conformed(dates: pl.Series, like: pl.DataType) -> pl.Series:
    """Later games' dates, as written, in a form that can join a track's dates of type `like`."""
    dtype, zone = dates.dtype, zone_of(like)
    if dtype == like or (dtype.is_numeric() and like.is_numeric()):
        return dates
    if zone and zone_of(dtype):
        if like != pl.Struct:
            return instants(dates).dt.convert_time_zone(zone)
        both = {
            "instant": dates.dt.convert_time_zone(zone),
            "clock": dates.dt.replace_time_zone(None),
        }
        return pl.DataFrame(both).to_struct(dates.name).cast(like)
    if like.is_temporal() and dtype.is_temporal() and not zone and not zone_of(dtype):
        # pandas holds plain days as midnights.
        if like == pl.Date and (dates == days(dates).cast(dtype)).all():
            return days(dates)
        if pl.Date not in (like, dtype):
            return dates
    raise DataError(
        f"Column {dates.name!r} holds {_kind(dtype)}, but the track's games have {_kind(like)}. "
        "Give the new dates in that form."
    )


def _kind(dtype: pl.DataType) -> str:
    if dtype.is_numeric() or dtype == pl.Date:
        return "numbers" if dtype.is_numeric() else "days"
    return f"times of day with{'out' * (zone_of(dtype) is None)} a zone"


def _calendar_days(numbers: pl.Series) -> pl.Series:
    value = pl.first().cast(pl.Float64)
    whole = pl.when(value % 1 == 0, value.is_between(1700_01_01, 2200_12_31)).then(value)
    text = whole.cast(pl.Int64, strict=False).cast(pl.String)
    return numbers.to_frame().select(text.str.to_date("%Y%m%d", strict=False)).to_series()
