"""The one type for time: when each game was played, as an instant and as it was written.

A game belongs to the day on which it was played, in the zone that it was written in. A typed column
carries its zone. Text may have another offset in each row, which no Datetime can hold, so `Times`
keeps the local clock beside the instant.
"""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.columns.values import trimmed
from bt_polars._spelling import option

Unit: TypeAlias = Literal["year", "round"]

OFFSET_SUFFIX = "_utc_offset_minutes"  # of the column that has the offsets of times in UTC
DAYS_A_YEAR = 365.25
_ISO = (
    r"^(?<day>\d{4}-\d\d-\d\d)(?:[T ](?<minute>\d\d?:\d\d)(?<second>:\d\d(?:\.\d+)?)?"
    r" ?(?<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$"
)


@dataclass(frozen=True, eq=False)
class Times:
    """Dates, datetimes or round numbers, with null where a cell is blank or cannot be read."""

    values: pl.Series  # as the frames show them
    clock: pl.Series | None = None  # the local time, where the zone of `values` does not give it

    @classmethod
    def parse(cls, column: pl.Series, name: str, offsets: pl.Series | None = None) -> Self:
        """Text must be ISO 8601 or numbers. `offsets` say how times with a zone were written."""
        dtype = column.dtype
        if isinstance(dtype, pl.Datetime) and dtype.time_zone and offsets is not None:
            clock = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
            shift = (offsets.fill_null(0).cast(pl.Int64) * 60_000).cast(pl.Duration("ms"))
            return cls(column, clock + shift.dt.cast_time_unit(dtype.time_unit))
        if dtype.is_float():
            return cls(column.set(~column.is_finite().fill_null(True), None))
        if dtype.is_numeric() or isinstance(dtype, pl.Date | pl.Datetime | pl.Null):
            return cls(column)
        if not is_text(dtype):
            raise DataError(
                f"Column {name!r} holds {dtype}. Give dates, datetimes or round numbers."
            )
        text = trimmed(column)
        if not text.count():
            return cls(pl.repeat(None, len(text), eager=True).alias(column.name))
        if not text.str.contains(r"^\d{4}-\d\d-\d\d").any():
            numbers = cls.parse(text.cast(pl.Float64, strict=False), name).values
            return cls(
                numbers.cast(pl.Int64, strict=False) if (numbers % 1 == 0).all() else numbers
            )
        iso = text.str.extract(r"^(\d{4}-.*)$")
        if not (iso.str.len_bytes() > 10).any():
            return cls(iso.str.to_date("%Y-%m-%d", strict=False))
        return cls.from_iso(iso)

    @classmethod
    def from_iso(cls, text: pl.Series, unit: Literal["us", "ns"] = "us") -> Self:
        """A bare day is its midnight. Where some rows have an offset, every row needs one."""
        fields = text.str.extract_groups(_ISO).struct.unnest()
        minute, second = pl.col("minute").fill_null("00:00"), pl.col("second").fill_null(":00")
        stamp = pl.concat_str("day", pl.lit(" "), minute, second)
        form = "%Y-%m-%d %H:%M:%S%.f"
        clock = stamp.str.to_datetime(form, time_unit=unit, strict=False)
        if not fields["zone"].count():
            return cls(fields.select(clock.alias(text.name)).to_series())
        stamp += pl.col("zone").str.replace("^[A-Z]+$", "+00:00")
        instant = stamp.str.to_datetime(f"{form}%#z", time_unit=unit, time_zone="UTC", strict=False)
        both = fields.select(instant=instant, clock=clock)
        return cls(both["instant"].alias(text.name), both["clock"])

    @classmethod
    def unpack(cls, column: pl.Series) -> Self:
        if column.dtype != pl.Struct:
            return cls(column)
        return cls(column.struct["instant"].alias(column.name), column.struct["clock"])

    def pack(self) -> pl.Series:
        """As one column, for a tally's key or a saved track."""
        if self.clock is None:
            return self.values
        both = pl.when(pl.col("instant").is_not_null()).then(pl.struct("instant", "clock"))
        frame = pl.DataFrame({"instant": self.values, "clock": self.clock})
        return frame.select(both.alias(self.values.name)).to_series()

    @property
    def dtype(self) -> pl.DataType:
        return self.values.dtype

    @property
    def zone(self) -> str | None:
        return getattr(self.dtype, "time_zone", None)

    @property
    def missing(self) -> Bools:
        return self.values.is_null().to_numpy()

    @property
    def unit(self) -> Unit:
        """Numbers are rounds, unless every one is a day such as 20240131."""
        return "round" if self.on_calendar().dtype.is_numeric() else "year"

    def filter(self, rows: Bools) -> Self:
        return type(self)(
            self.values.filter(rows), None if self.clock is None else self.clock.filter(rows)
        )

    def local(self) -> pl.Series:
        """Datetimes as their own clocks showed them."""
        return self.values.dt.replace_time_zone(None) if self.clock is None else self.clock

    def days(self) -> pl.Series:
        """The day of each date or time, in the zone that it was written in."""
        return (self.values if self.clock is None else self.clock).dt.date().alias(self.values.name)

    def on_calendar(self) -> Self:
        """With numbers such as 20240131 as dates, if they are all such."""
        if not self.dtype.is_numeric():
            return self
        days = compact_days(self.values)
        return type(self)(days) if days.null_count() == self.values.null_count() else self

    def elapsed(self, unit: Unit) -> Floats:
        """Years since 1970, or rounds. NaN for a null."""
        if not self.values.count() or (unit == "round" and self.dtype.is_numeric()):
            return self.values.cast(pl.Float64).to_numpy()
        if unit == "round":
            raise OptionError(
                f"The {option('settings')} count time in rounds, but the games have dates. "
                "Use settings that were tuned on dates."
            )
        dates = self.on_calendar().values
        if dates.dtype.is_numeric():
            wrong = dates.filter(compact_days(dates).is_null()).drop_nulls()[0]
            raise DataError(
                f"The track's {option('settings')} count time in years, so a number must be a day "
                f"such as 20240131, and {wrong} is none. Correct it, or tune on round numbers."
            )
        return np.asarray(dates.dt.epoch("ms").to_numpy() / (DAYS_A_YEAR * 86_400_000))

    def in_form_of(self, earlier: Self) -> tuple[Self, Self]:
        """`earlier` and these times in one form, in which each keeps its instant and its day."""
        new, times = self.dtype, type(self)
        if earlier.zone and self.zone:
            values = self.values.dt.convert_time_zone(earlier.zone).cast(earlier.dtype)
            if earlier.clock is None and (values.dt.date() == self.days()).all():
                return earlier, times(values)
            clock = earlier.local()
            return times(earlier.values, clock), times(values, self.local().cast(clock.dtype))
        if not (earlier.zone or self.zone):
            if (new == pl.Date, new.is_numeric()) == (
                earlier.dtype == pl.Date,
                earlier.dtype.is_numeric(),
            ):
                return earlier, self
            if earlier.on_calendar().dtype == pl.Date and self.are_days():
                days = self.on_calendar().days()
                return earlier, times(days if earlier.dtype == pl.Date else as_compact(days))
        raise DataError(
            f"Column {self.values.name!r} holds {self._kind()}, but the track's games have "
            f"{earlier._kind()}. Give the new dates in that form."
        )

    def are_days(self) -> bool:
        """pandas holds plain days as midnights."""
        if isinstance(self.dtype, pl.Datetime):
            return not self.zone and bool((self.values == self.days().cast(self.dtype)).all())
        return self.on_calendar().dtype == pl.Date

    def _kind(self) -> str:
        if self.dtype.is_numeric() or self.dtype == pl.Date:
            return "numbers" if self.dtype.is_numeric() else "days"
        return f"times of day with{'out' * (self.zone is None)} a zone"


def compact_days(numbers: pl.Series) -> pl.Series:
    """The date that each number such as 20240131 stands for, or null."""
    value = pl.first().cast(pl.Float64, strict=False)
    whole = pl.when(value % 1 == 0, value.is_between(1700_01_01, 2200_12_31)).then(value)
    text = whole.cast(pl.Int64, strict=False).cast(pl.String)
    return numbers.to_frame().select(text.str.to_date("%Y%m%d", strict=False)).to_series()


def as_compact(days: pl.Series) -> pl.Series:
    return days.dt.to_string("%Y%m%d").cast(pl.Int32)
