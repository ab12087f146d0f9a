"""`as_of`: from a tally by date to a running tally at each cut-off."""

from datetime import date, datetime
from typing import Literal

import numpy as np
import polars as pl

from bt_polars._engine import limits
from bt_polars._engine.arrays import Ints, offsets_of, ranges, run_starts, sums
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.codes import aligned, factorize_keys
from bt_polars._intake.options import Cutoff
from bt_polars._intake.tally import Tally, collapse
from bt_polars._intake.values import as_dates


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


def accumulate(tally: Tally, as_of: list[Cutoff] | Literal["each"]) -> Tally:
    """Replace the last key, the date, with `as_of`. Cut-offs before a group began have no cell."""
    *by, dates = tally.keys
    by, group, _ = factorize_keys(by, len(dates))
    if as_of == "each":
        cutoffs = dates.drop_nulls().unique().sort().alias("as_of")
    else:
        cutoffs = as_cutoffs(as_of, dates.dtype)
    width = len(cutoffs) + 1
    slot = group.astype(np.int64) * width + count_before(cutoffs, dates)
    in_time = slot % width < len(cutoffs)

    # Each fit is a group and a cut-off. Each old cell first counts in the fit `first`.
    fits: Ints = np.unique(slot[in_time])
    if as_of != "each":
        earliest = fits[run_starts(fits // width)]
        fits = ranges(earliest, len(cutoffs) - earliest % width)
    first = np.searchsorted(fits, slot)
    group_end = np.searchsorted(fits // width, fits // width, "right")
    unplayed = offsets_of(sums(first[in_time], tally.unplayed[in_time], len(fits)).astype(np.intp))
    unplayed = unplayed[1:] - unplayed[np.searchsorted(fits // width, fits // width)]

    rows = in_time[tally.cell]
    pairing = ["end", "home", "away", "neutral"]
    running = (
        pl.DataFrame(
            {
                "fit": first[tally.cell[rows]],
                "end": group_end[first[tally.cell[rows]]],
                "home": tally.home[rows],
                "away": tally.away[rows],
                "neutral": tally.neutral[rows],
                **{str(k): tally.counts[k, rows] for k in range(3)},
            }
        )
        .with_columns(
            pl.col("0", "1", "2").cum_sum().over(pairing),
            until=pl.col("fit").shift(-1).over(pairing).fill_null(pl.col("end")),
        )
        .with_columns(times=pl.col("until") - pl.col("fit"))
    )
    times = running["times"].to_numpy()
    limits.check(
        int(times.sum()),
        limits.AS_OF_ROWS,
        "The running tallies for these cut-offs would have {} rows",
        "List fewer cut-offs in `as_of`, or truncate `date` to weeks or months.",
    )
    return collapse(
        [*(key.gather(fits // width) for key in by), cutoffs.gather(fits % width)],
        unplayed,
        tally.ids,
        ranges(running["fit"].to_numpy(), times),
        np.repeat(running["home"].to_numpy(), times),
        np.repeat(running["away"].to_numpy(), times),
        np.repeat(running["neutral"].to_numpy(), times),
        np.repeat(running.select("0", "1", "2").to_numpy().T, times, axis=1),
    )
