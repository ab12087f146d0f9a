"""Cut-offs: which of them each game counts in, and which may forecast it.

A fit takes the games up to and including its cut-off, and forecasts only strictly later ones. Two
sides of different types are compared at the coarser of their resolutions.
"""

from datetime import date, timedelta
from typing import Literal

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns.ids import aligned, factorize
from bt_polars._intake.columns.time import Times, as_compact
from bt_polars._spelling import option

_UNITS: tuple[Literal["ms", "us", "ns"], ...] = ("ms", "us", "ns")
_FURTHEST_WEST = timedelta(hours=12)


def place(
    as_of: list[Cutoff] | Literal["each"], dates: Times, name: str = "as_of"
) -> tuple[pl.Series, Ints]:
    """The sorted `as_of` key, and the first of it that each date counts in (or its length)."""
    if as_of == "each":
        cutoffs = dates.values.drop_nulls().unique().sort().alias("as_of")
        return cutoffs, count_before(cutoffs, dates)
    given = _read(as_of, dates, name)
    if given.dtype == pl.Datetime and not given.zone and dates.clock is not None:
        shift = _offsets_at(given.values, dates, "clock") if dates.values.count() else timedelta()
        given = Times((given.values - shift).dt.replace_time_zone("UTC"))
    cutoffs = _conformed(given, dates.dtype, name)
    if cutoffs.dtype == pl.Datetime and getattr(given.dtype, "time_unit", "") == "us":
        # Python's datetime drops a game's nanoseconds, and must not drop the game with them.
        return cutoffs, count_before(cutoffs.dt.cast_time_unit("us"), dates)
    return cutoffs, count_before(cutoffs, dates)


def as_cutoffs(values: list[Cutoff], dates: pl.Series, name: str = "as_of") -> pl.Series:
    """The sorted values of the option `name`, typed to suit this column of an output frame."""
    return _conformed(_read(values, Times(dates), name), dates.dtype, name)


def count_before(sorted_cutoffs: pl.Series, times: Times) -> Ints:
    """How many of the cut-offs lie strictly before each time; all of them for a null."""
    if not times.values.count() or sorted_cutoffs.is_empty():
        return np.full(len(times.values), len(sorted_cutoffs))
    cutoffs, times = _of_one_kind(sorted_cutoffs, times)
    dates = times.values
    if pl.Date in (cutoffs.dtype, dates.dtype):
        # Where offsets differ, a later instant may fall on an earlier day.
        cutoffs, dates = Times(cutoffs).days().cum_max(), times.days()
    elif not dates.dtype.is_numeric():
        cutoffs, dates = _on_one_clock(cutoffs, dates)
    elif {cutoffs.dtype, dates.dtype} == {pl.Float32(), pl.Float64()}:
        cutoffs, dates = cutoffs.cast(pl.Float32), dates.cast(pl.Float32)
    cutoffs, dates = aligned([cutoffs, dates])
    index: Ints | slice = slice(None)
    if dates.dtype == pl.Date:  # many games share each day
        dates, (index,) = factorize(dates)
    found = cutoffs.search_sorted(dates, "left").set(dates.is_null(), len(cutoffs))
    return found.cast(pl.Int64).to_numpy()[index]


def latest_in(as_of: pl.Series, family: Ints, dates: Times, first: Ints) -> pl.Series | None:
    """When each fit's games end, where its `as_of` cannot show that to fixtures of another type.

    That is their last instant beside a day, or their last day beside an instant. The fits are
    sorted by `family` and `as_of`, and each of `dates` counts from the fit `first` on.
    """
    ends = _second_measure(as_of, dates) if len(first) else None
    if ends is None:
        return None
    latest = np.full(len(as_of), ends.to_physical().min())
    np.maximum.at(latest, first, ends.to_physical().to_numpy())
    if dates.clock is not None and as_of.dtype != pl.Date:
        utc = as_of.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        clock = utc + _offsets_at(as_of, dates, "instant")
        latest = np.maximum(latest, clock.dt.date().to_physical().to_numpy())
    running = pl.col("latest").cum_max().over("family").cast(ends.dtype)
    return pl.DataFrame({"latest": latest, "family": family}).select(running).to_series()


def last_before(
    as_of: pl.Series, latest: pl.Series | None, family: Ints, wanted: Ints, dates: Times
) -> Ints:
    """The last fit of each `wanted` family that ends strictly before each date, or -1."""
    if as_of.is_empty() or not dates.values.count():
        return np.full(len(wanted), -1)
    as_of, dates = _of_one_kind(as_of, dates)
    ends = [as_of]
    if latest is not None and Times(as_of).zone and latest.dtype == pl.Date:
        ends = [latest if dates.dtype == pl.Date else as_of]
    elif latest is not None and (dates.zone or not Times(latest).zone):
        ends.append(latest)
    fit = np.min([_last_of_family(end, family, wanted, dates) for end in ends], axis=0)
    fit = np.where((fit >= 0) & (family[fit] == wanted) & ~dates.missing, fit, -1)
    if as_of.dtype == pl.Date and latest is None and dates.zone == "UTC":
        _warn_of_evenings(as_of.gather(fit[fit >= 0]), dates.filter(fit >= 0))
    return fit


def as_text(cutoff: object) -> str:
    if isinstance(cutoff, np.datetime64) and cutoff.dtype == "datetime64[ns]":
        return str(cutoff)
    if isinstance(cutoff, np.generic):
        cutoff = cutoff.item()
    if hasattr(cutoff, "nanosecond"):  # a pandas Timestamp
        return str(cutoff.isoformat(timespec="nanoseconds"))  # type: ignore[attr-defined]
    return cutoff.isoformat() if isinstance(cutoff, date) else str(cutoff)


def _of_one_kind(cutoffs: pl.Series, dates: Times) -> tuple[pl.Series, Times]:
    """Beside dates, numbers such as 20240131 are dates too."""
    if cutoffs.dtype.is_numeric() == dates.dtype.is_numeric():
        return cutoffs, dates
    ends, days = Times(cutoffs).on_calendar(), dates.on_calendar()
    if ends.dtype.is_numeric() or days.dtype.is_numeric():
        raise DataError(
            f"Column {dates.values.name!r} holds {dates.dtype}, but the cut-offs are "
            f"{cutoffs.dtype}. Cast it to match."
        )
    return ends.values, days


def _warn_of_evenings(ends: pl.Series, dates: Times) -> None:
    """Plain days have no zone, and a morning in UTC is the evening before further west."""
    utc = dates.values.dt.replace_time_zone(None)
    doubtful = ((utc - _FURTHEST_WEST).dt.date() <= ends) & (dates.local() == utc)
    if doubtful.any():
        warn(
            "utc-evening",
            f"Column {utc.name!r} is in UTC, but the earlier games have only days. West of "
            f"Greenwich, {utc.filter(doubtful)[0]} may fall on {ends.filter(doubtful)[0]}, whose "
            "results are already counted. Give local times, or plain days.",
        )


def _last_of_family(ends: pl.Series, family: Ints, wanted: Ints, dates: Times) -> Ints:
    distinct, (rank,) = factorize(ends)
    slots = family.astype(np.int64) * len(distinct) + rank
    before = wanted.astype(np.int64) * len(distinct) + count_before(distinct, dates)
    return np.searchsorted(slots, before) - 1


def _second_measure(as_of: pl.Series, dates: Times) -> pl.Series | None:
    if as_of.dtype == pl.Date:
        return dates.values if dates.zone else None
    if not isinstance(dates.dtype, pl.Datetime):
        return None
    if dates.clock is not None or dates.are_days():
        return dates.days()
    return dates.values if dates.dtype.time_unit == "ns" else None


def _offsets_at(times: pl.Series, dates: Times, field: str) -> pl.Series:
    """The offset of the last game up to each of `times`, by its `field`; else the first game's."""
    games = dates.pack().drop_nulls().struct.unnest().sort(field, "clock")
    at = games[field].search_sorted(times.cast(games[field].dtype), "right").cast(pl.Int64)
    utc = games["instant"].dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    return (games["clock"] - utc).gather((at - 1).clip(0))


def _on_one_clock(cutoffs: pl.Series, dates: pl.Series) -> tuple[pl.Series, pl.Series]:
    zone = Times(cutoffs).zone
    if (zone is None) != (Times(dates).zone is None):
        raise DataError(
            f"Column {dates.name!r} holds {dates.dtype}, but the cut-offs are {cutoffs.dtype}. "
            "Give both a time zone, or neither."
        )
    held = {getattr(times.dtype, "time_unit", None) for times in (cutoffs, dates)}
    unit = next(unit for unit in _UNITS if unit in held)
    dates = dates.dt.convert_time_zone(zone) if zone else dates
    return cutoffs.dt.cast_time_unit(unit), dates.dt.cast_time_unit(unit)


def _read(values: list[Cutoff], dates: Times, name: str) -> Times:
    spelled = list(map(as_text, values))
    text = pl.Series(spelled, dtype=pl.String).str.strip_chars()
    numeric, typed = dates.dtype.is_numeric(), dates.dtype != pl.Null
    if typed and not numeric:
        text = text.str.replace(r"^([12]\d{3})(\d\d)(\d\d)$", "$1-$2-$3")
    given = Times.parse(text, name)
    timed = given.dtype == pl.Datetime
    if given.values.has_nulls() or (timed and (text.str.len_bytes() == 10).any()):
        each = '"each", or ' * (name == "as_of")
        raise OptionError(
            f"{option(name)} must be {each}all dates, all datetimes or all numbers (as text, like "
            f"2024-08-31); got {spelled[:5]!r}."
        )
    if numeric and given.dtype.is_temporal() and dates.unit == "year":
        return Times(as_compact(given.days()))
    if typed and given.dtype.is_numeric() != numeric:
        raise OptionError(
            f"{option(name)} has {spelled[0]}, but {option('date')} holds {dates.dtype}. "
            "Give cut-offs of that kind."
        )
    if (
        timed
        and getattr(dates.dtype, "time_unit", "") == "ns"
        and text.str.contains(r"\.\d{7}").any()
    ):
        return Times.from_iso(text, "ns")
    return given


def _conformed(given: Times, dates: pl.DataType, name: str) -> pl.Series:
    cutoffs = given.values
    if cutoffs.dtype == pl.Datetime and dates == pl.Date:
        cutoffs = given.days()
    elif cutoffs.dtype == pl.Datetime and isinstance(dates, pl.Datetime):
        cutoffs = _in_zone(cutoffs, dates.time_zone, name).cast(dates)
    elif dates.is_numeric():
        narrow = cutoffs.cast(dates, strict=False)
        cutoffs = narrow if (narrow == cutoffs).all(ignore_nulls=False) else cutoffs
    return cutoffs.unique().sort().alias("as_of")


def _in_zone(times: pl.Series, zone: str | None, name: str) -> pl.Series:
    if Times(times).zone is None:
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
