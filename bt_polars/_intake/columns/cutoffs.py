"""Cut-offs: which of them each game counts in, and which may forecast it.

A fit takes the games up to and including its cut-off, and forecasts only strictly later ones. Two
sides of different types are compared at the coarser of their resolutions. `dates` is always what
`as_written` gave.
"""

from datetime import date, timedelta
from typing import Literal

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns.ids import aligned, factorize
from bt_polars._intake.columns.time import as_written, days, instants, iso_times, zone_of
from bt_polars._spelling import option

_UNITS: tuple[Literal["ms", "us", "ns"], ...] = ("ms", "us", "ns")
_FURTHEST_WEST = timedelta(hours=12)


def place(as_of: list[Cutoff] | Literal["each"], dates: pl.Series) -> tuple[pl.Series, Ints]:
    """The sorted `as_of` key, and the first of it that each date counts in (or its length)."""
    if as_of == "each":
        cutoffs = instants(dates).drop_nulls().unique().sort().alias("as_of")
        return cutoffs, count_before(cutoffs, dates)
    given = _read(as_of, dates.dtype, "as_of")
    if dates.dtype == pl.Struct and dates.count() and given.dtype == pl.Datetime:
        given = (given - _offsets_at(given, dates, "clock")).dt.replace_time_zone("UTC")
    cutoffs = _conformed(given, instants(dates).dtype, "as_of")
    if cutoffs.dtype == pl.Datetime and instants(given).dtype.time_unit == "us":  # type: ignore[attr-defined]
        # Python's datetime drops a game's nanoseconds, and must not drop the game with them.
        return cutoffs, count_before(cutoffs.dt.cast_time_unit("us"), dates)
    return cutoffs, count_before(cutoffs, dates)


def as_cutoffs(values: list[Cutoff], dates: pl.DataType, name: str = "as_of") -> pl.Series:
    """The sorted values of the option `name`, typed to suit a date column of type `dates`."""
    plain = pl.Datetime("us", "UTC") if dates == pl.Struct else dates
    return _conformed(_read(values, dates, name), plain, name)


def count_before(cutoffs: pl.Series, dates: pl.Series) -> Ints:
    """How many of the sorted cut-offs lie strictly before each date; all of them for a null."""
    name = dates.name
    if dates.null_count() == len(dates) or cutoffs.is_empty():
        return np.full(len(dates), len(cutoffs))
    if cutoffs.dtype.is_numeric() != dates.dtype.is_numeric():
        raise DataError(
            f"Column {name!r} holds {instants(dates).dtype}, but the cut-offs are "
            f"{instants(cutoffs).dtype}. Cast it to match."
        )
    if pl.Date in (cutoffs.dtype, dates.dtype):
        # Where offsets differ, a later instant may fall on an earlier day.
        cutoffs, dates = days(cutoffs).cum_max(), days(dates)
    elif not dates.dtype.is_numeric():
        cutoffs, dates = _on_one_clock(instants(cutoffs), instants(dates))
    elif pl.Float32 in (cutoffs.dtype, dates.dtype) and _both_floats(cutoffs, dates):
        cutoffs, dates = cutoffs.cast(pl.Float32), dates.cast(pl.Float32)
    cutoffs, dates = aligned([cutoffs, dates])
    found = cutoffs.search_sorted(dates, "left").set(dates.is_null(), len(cutoffs))
    return found.cast(pl.Int64).to_numpy()


def latest_in(as_of: pl.Series, family: Ints, dates: pl.Series, first: Ints) -> pl.Series | None:
    """When each fit's games end, where its `as_of` cannot show that to fixtures of another type.

    That is their last instant beside a day, or their last day beside an instant. The fits are
    sorted by `family` and `as_of`, and each of `dates` counts from the fit `first` on.
    """
    ends = _second_measure(as_of, dates) if len(dates) else None
    if ends is None:
        return None
    latest = np.full(len(as_of), ends.to_physical().min())
    np.maximum.at(latest, first, ends.to_physical().to_numpy())
    if dates.dtype == pl.Struct and as_of.dtype != pl.Date:
        clock = as_of.dt.replace_time_zone(None) + _offsets_at(as_of, dates, "instant")
        latest = np.maximum(latest, days(clock).to_physical().to_numpy())
    running = pl.col("latest").cum_max().over("family").cast(ends.dtype)
    return pl.DataFrame({"latest": latest, "family": family}).select(running).to_series()


def last_before(
    as_of: pl.Series, latest: pl.Series | None, family: Ints, wanted: Ints, dates: pl.Series
) -> Ints:
    """The last fit of each `wanted` family that ends strictly before each date, or -1."""
    if as_of.is_empty():
        return wanted
    ends = [as_of]
    if latest is not None and zone_of(as_of.dtype) and latest.dtype == pl.Date:
        ends = [latest if dates.dtype == pl.Date else as_of]
    elif latest is not None and (zone_of(dates.dtype) or not zone_of(latest.dtype)):
        ends.append(latest)
    fit = np.min([_last_of_family(end, family, wanted, dates) for end in ends], axis=0)
    fit = np.where((fit >= 0) & (family[fit] == wanted) & dates.is_not_null().to_numpy(), fit, -1)
    if as_of.dtype == pl.Date and latest is None and zone_of(dates.dtype) == "UTC":
        _warn_of_evenings(as_of.gather(fit[fit >= 0]), dates.filter(fit >= 0))
    return fit


def _warn_of_evenings(ends: pl.Series, dates: pl.Series) -> None:
    """Plain days have no zone, and a morning in UTC is the evening before further west."""
    utc = instants(dates).dt.replace_time_zone(None)
    doubtful = days(utc - _FURTHEST_WEST) <= ends
    if dates.dtype == pl.Struct:
        doubtful &= dates.struct["clock"] == utc
    if doubtful.any():
        warn(
            "utc-evening",
            f"Column {dates.name!r} is in UTC, but the earlier games have only days. West of "
            f"Greenwich, {utc.filter(doubtful)[0]} may fall on {ends.filter(doubtful)[0]}, whose "
            "results are already counted. Give local times, or plain days.",
        )


def _last_of_family(ends: pl.Series, family: Ints, wanted: Ints, dates: pl.Series) -> Ints:
    distinct, (rank,) = factorize(ends)
    slots = family.astype(np.int64) * len(distinct) + rank
    before = wanted.astype(np.int64) * len(distinct) + count_before(distinct, dates)
    return np.searchsorted(slots, before) - 1


def _second_measure(as_of: pl.Series, dates: pl.Series) -> pl.Series | None:
    zoned = zone_of(dates.dtype) is not None
    if as_of.dtype == pl.Date:
        return instants(dates) if zoned else None
    if dates.dtype == pl.Struct:
        return days(dates)
    if not isinstance(dates.dtype, pl.Datetime):
        return None
    # pandas holds plain days as midnights, and the games were played later on those days.
    if not zoned and (dates == days(dates).cast(dates.dtype)).all():
        return days(dates)
    return dates if dates.dtype.time_unit == "ns" else None


def _offsets_at(times: pl.Series, dates: pl.Series, field: str) -> pl.Series:
    """The offset of the last game up to each of `times`, by its `field`; else the first game's."""
    games = dates.drop_nulls().struct.unnest().sort(field, "clock")
    at = games[field].search_sorted(times.cast(games[field].dtype), "right").cast(pl.Int64)
    offsets = games["clock"] - games["instant"].dt.replace_time_zone(None)
    return offsets.gather((at - 1).clip(0))


def _both_floats(a: pl.Series, b: pl.Series) -> bool:
    return a.dtype.is_float() and b.dtype.is_float()


def _on_one_clock(cutoffs: pl.Series, dates: pl.Series) -> tuple[pl.Series, pl.Series]:
    zone = zone_of(cutoffs.dtype)
    if (zone is None) != (zone_of(dates.dtype) is None):
        raise DataError(
            f"Column {dates.name!r} holds {dates.dtype}, but the cut-offs are {cutoffs.dtype}. "
            "Give both a time zone, or neither."
        )
    held = {getattr(times.dtype, "time_unit", None) for times in (cutoffs, dates)}
    unit = next(unit for unit in _UNITS if unit in held)
    dates = dates.dt.convert_time_zone(zone) if zone else dates
    return cutoffs.dt.cast_time_unit(unit), dates.dt.cast_time_unit(unit)


def _read(values: list[Cutoff], dates: pl.DataType, name: str) -> pl.Series:
    spelled = list(map(_as_text, values))
    text = pl.Series(spelled, dtype=pl.String).str.strip_chars()
    if dates != pl.Null and not dates.is_numeric():  # the reader makes a date of 20240131
        text = text.str.replace(r"^([12]\d{3})(\d\d)(\d\d)$", "$1-$2-$3")
    given = as_written(text, name)
    timed = instants(given).dtype == pl.Datetime
    if given.has_nulls() or (timed and (text.str.len_bytes() == 10).any()):
        each = '"each", or ' * (name == "as_of")
        raise OptionError(
            f"{option(name)} must be {each}all dates, all datetimes or all numbers (as text, like "
            f"2024-08-31); got {spelled[:5]!r}."
        )
    if dates != pl.Null and given.dtype.is_numeric() != dates.is_numeric():
        raise OptionError(
            f"{option(name)} has {spelled[0]}, but {option('date')} holds "
            f"{'times' if dates == pl.Struct else dates}. Give cut-offs of that kind."
        )
    if timed and getattr(dates, "time_unit", "") == "ns" and text.str.contains(r"\.\d{7}").any():
        return iso_times(text, "ns")
    return given


def _as_text(value: object) -> str:
    if isinstance(value, np.datetime64) and value.dtype == "datetime64[ns]":
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if hasattr(value, "nanosecond"):  # a pandas Timestamp
        return str(value.isoformat(timespec="nanoseconds"))  # type: ignore[attr-defined]
    return value.isoformat() if isinstance(value, date) else str(value)


def _conformed(given: pl.Series, dates: pl.DataType, name: str) -> pl.Series:
    cutoffs = instants(given)
    if cutoffs.dtype == pl.Datetime and dates == pl.Date:
        cutoffs = days(given)
    elif cutoffs.dtype == pl.Datetime and isinstance(dates, pl.Datetime):
        cutoffs = _in_zone(cutoffs, dates.time_zone, name).cast(dates)
    elif dates.is_numeric():
        narrow = cutoffs.cast(dates, strict=False)
        cutoffs = narrow if (narrow == cutoffs).all(ignore_nulls=False) else cutoffs
    return cutoffs.unique().sort().alias("as_of")


def _in_zone(times: pl.Series, zone: str | None, name: str) -> pl.Series:
    if zone_of(times.dtype) is None:
        local = times.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
        if local.has_nulls():
            raise OptionError(
                f"{option(name)} has {times.filter(local.is_null())[0]}, which the clocks of "
                f"{zone} skip or show twice. Give it with its offset, as in 2024-10-27T02:30+01:00."
            )
        return local
    if zone is None:
        raise OptionError(
            f"{option(name)} has a time zone and the {option('date')} column has none. "
            "Give both one, or neither."
        )
    return times.dt.convert_time_zone(zone)
