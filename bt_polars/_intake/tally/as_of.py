"""`as_of`: from a tally by date to a running tally at each cut-off."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Ints, offsets_of, ranges, run_starts, sums
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns.cutoffs import latest_in, place
from bt_polars._intake.columns.ids import factorize_keys
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.tally import Tally, of_cells
from bt_polars._spelling import call, option


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """Each fit is a group and a cut-off. Those before a group began are left out."""

    cells: Tally  # one for each fit, with no games yet
    first: Ints  # each dated cell counts in the fits `first:end`
    end: Ints

    @classmethod
    def of(cls, tally: Tally, as_of: list[Cutoff] | Literal["each"]) -> Self:
        """The last key of the `tally` is the date."""
        by, group, _ = factorize_keys(tally.keys[:-1], len(tally.unplayed))
        dates = Times.unpack(tally.keys[-1])
        cutoffs, before = place(as_of, dates)
        width = len(cutoffs) + 1
        slot = group.astype(np.int64) * width + before
        in_time = slot % width < len(cutoffs)

        fits: Ints = np.unique(slot[in_time])
        if as_of != "each":
            earliest = fits[run_starts(fits // width)]
            fits = ranges(earliest, len(cutoffs) - earliest % width)
        family, first = fits // width, np.searchsorted(fits, slot)
        end = np.where(in_time, np.searchsorted(family, group, "right"), first)
        unplayed = offsets_of(
            sums(first[in_time], tally.unplayed[in_time], len(fits)).astype(np.intp)
        )
        unplayed = unplayed[1:] - unplayed[np.searchsorted(family, family)]
        ends = cutoffs.gather(fits % width)
        cells = of_cells([*(key.gather(family) for key in by), ends], unplayed, tally.ids)
        latest = latest_in(ends, family, dates.filter(in_time), first[in_time])
        return cls(replace(cells, latest=latest), first, end)

    @staticmethod
    def check_size(rows: int) -> None:
        limits.check(
            rows,
            limits.AS_OF_ROWS,
            "The running tallies for these cut-offs would have {} rows",
            f"List fewer cut-offs in {option('as_of')}, or truncate {option('date')} to weeks or "
            f"months. For each side's rating before every game, use {call('track')}.",
        )


def accumulate(tally: Tally, as_of: list[Cutoff] | Literal["each"]) -> Tally:
    """Replace the last key, the date, with `as_of`."""
    cutoffs = Cutoffs.of(tally, as_of)
    first, end, fits = cutoffs.first, cutoffs.end, len(cutoffs.cells.unplayed)
    rows = (end > first)[tally.cell]
    pairing = ["end", "home", "away", "neutral", "detail"]
    details = tally.details.take(np.flatnonzero(rows))
    detail: Ints = np.zeros(np.count_nonzero(rows), dtype=np.int64)
    if details:
        detail = details.distinct_with(detail)[0]
    running = (
        pl.DataFrame(
            {
                "fit": first[tally.cell[rows]],
                "end": end[tally.cell[rows]],
                "home": tally.home[rows],
                "away": tally.away[rows],
                "neutral": tally.neutral[rows],
                "detail": detail,
                **{str(k): tally.counts[k, rows] for k in range(3)},
            }
        )
        .with_columns(
            pl.col("0", "1", "2").cum_sum().over(pairing),
            until=pl.col("fit").shift(-1).over(pairing).fill_null(pl.col("end")),
        )
        .with_columns(times=pl.col("until") - pl.col("fit"))
        .with_row_index("row")
        .filter(pl.col("times") > 0)
        .sort(pairing)
    )
    times = running["times"].to_numpy()
    cutoffs.check_size(int(times.sum()))
    if details:
        details.check_size(int(times.sum()))

    # The rows are in order of pairing, so a stable sort by fit leaves them in a tally's order.
    cell = ranges(running["fit"].to_numpy(), times).astype(np.min_scalar_type(fits))
    source = np.repeat(np.arange(len(times)), times).take(np.argsort(cell, kind="stable"))
    home, away, neutral = (running[name].to_numpy().take(source) for name in pairing[1:4])
    return replace(
        cutoffs.cells,
        cell=np.repeat(np.arange(fits), np.bincount(cell, minlength=fits)),
        home=home,
        away=away,
        neutral=neutral,
        counts=running.select("0", "1", "2").to_numpy().T.take(source, axis=1),
        details=details.take(running["row"].to_numpy().take(source)) if details else details,
    )
