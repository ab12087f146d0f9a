"""A track's games: one sorted table, and the numbering of its groups, teams and dates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, distinct
from bt_polars._engine.tracking.timeline import Results
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.arguments import COUNTS
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.ids import aligned, factorize, factorize_keys, match
from bt_polars._intake.columns.time import instants
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.lookup import describe
from bt_polars._results.track import clock
from bt_polars._spelling import in_python, option

_COLUMNS = ("date", "home", "away", "neutral", *COUNTS, "margin")


def as_table(played: pl.DataFrame, keys: list[str], margin: bool) -> pl.DataFrame:
    """The intake's played games as the keys, then `_COLUMNS`. The host comes first."""
    if clash := [name for name in keys if name in _COLUMNS]:
        rename = in_python(f', as in by=pl.col("{clash[0]}").alias("group")')
        raise OptionError(
            f"The key {clash[0]!r} has the name of a track's column. Rename it{rename}."
        )

    def given(name: str, otherwise: float | bool) -> pl.Expr:
        return pl.col(name) if name in played.columns else pl.repeat(otherwise, pl.len())

    counts = {
        name: (pl.col("result") == code if "result" in played.columns else given(name, 0.0))
        for code, name in enumerate(COUNTS)
    }
    table = played.select(
        *(pl.col(f"by{k}").alias(name) for k, name in enumerate(keys)),
        *_COLUMNS[:3],
        given("neutral", False).alias("neutral"),
        *((n.cast(pl.Float64) * given("weight", 1.0)).alias(name) for name, n in counts.items()),
        *["margin"] * margin,
    )
    if not table.select(pl.sum_horizontal(COUNTS).sum() < 1e100).item():
        raise DataError("The weights or counts are too large to add up. Divide them by a constant.")
    return table.filter(pl.sum_horizontal(COUNTS) > 0)


@dataclass(frozen=True, eq=False)
class Record:
    """A cell is one date of one group, as in the engine."""

    table: pl.DataFrame
    groups: Groups
    dates: pl.Series  # (cells,)
    latest: pl.Series | None  # as `cutoffs.latest_in` gives it
    group: Ints  # (cells,)
    cell: Ints  # (rows,)
    sides: Ints  # (2, rows)

    @classmethod
    def of(cls, table: pl.DataFrame, roster: pl.Series) -> Self:
        """`roster` has the ids that join every group."""
        names = table.columns[: table.columns.index("date")]
        keys, group, count = factorize_keys([table[name] for name in names], table.height)
        named = aligned([table["home"], table["away"], roster], ["the games", "the games", "teams"])
        ids, (code,) = factorize(pl.concat(named))
        sides, extra = code[: 2 * table.height].reshape(2, -1), np.unique(code[2 * table.height :])
        group, width = group.astype(np.intp), len(ids)
        everywhere = np.arange(count)[:, None] * width + extra
        slots, team = distinct(np.append(group * width + sides, everywhere), count * width)
        sides = team[: sides.size].reshape(2, -1)

        dates, (step,) = factorize(instants(table["date"]))
        cells, cell = distinct(group * len(dates) + step, count * len(dates))
        family, step = np.divmod(cells, max(len(dates), 1))
        dates = dates.gather(step)
        latest = cutoffs.latest_in(dates, family, table["date"], cell)

        # Sums of fractions depend on their order, so the rows get one of their own.
        by = {"side": cell * len(slots) + sides[0], "away": sides[1]}
        ranks = pl.DataFrame(by).hstack(table[:, table.columns.index("neutral") :])
        order = ranks.select(pl.arg_sort_by(ranks.columns)).to_series().to_numpy()
        groups = Groups(keys, False, np.zeros(count, np.intp), ids, ids.gather(extra), slots)
        return cls(table[order], groups, dates, latest, family, cell[order], sides[:, order])

    @property
    def n_groups(self) -> int:
        return len(self.groups.unplayed)

    @property
    def has_margins(self) -> bool:
        return "margin" in self.table.columns

    @property
    def last_cells(self) -> Ints:
        return np.searchsorted(self.group, np.arange(self.n_groups), "right") - 1

    @property
    def team_group(self) -> Ints:
        return self.groups.slots // max(len(self.groups.ids), 1)

    def results(self, time: Floats) -> Results:
        table = self.table
        return Results(
            np.searchsorted(self.team_group, np.arange(self.n_groups + 1)),
            self.group,
            time,
            self.cell,
            self.sides[0],
            self.sides[1],
            table["neutral"].to_numpy(),
            np.stack([table[name].to_numpy() for name in COUNTS]),
            table["margin"].to_numpy() if self.has_margins else None,
        )

    def group_of(self, keys: list[pl.Series], rows: int) -> Ints:
        """Each row's group, or -1."""
        return (
            match(keys, self.groups.keys, "the track") if keys else np.full(rows, self.n_groups - 1)
        )

    def last_before(self, group: Ints, dates: pl.Series) -> Ints:
        """The last cell of each group that is strictly before each date, or -1."""
        if not self.n_groups:
            return np.full(len(group), -1)
        return cutoffs.last_before(self.dates, self.latest, self.group, group, dates)

    def refuse_past(
        self, group: Ints, dates: pl.Series, rows: Ints, what: str, remedy: str
    ) -> None:
        """Raise `DataError` if any date is on or before the last of its group, if it has one."""
        last = np.append(self.last_cells, -1)[group]
        if len(early := np.flatnonzero((group >= 0) & (self.last_before(group, dates) < last))):
            first = int(early[0])
            where = f" for {describe(self.groups, int(group[first]))}" * bool(self.groups.keys)
            raise DataError(
                f"{len(early):,} of the {what} {'is' if len(early) == 1 else 'are'} dated on or "
                f"before the track's last date{where}, {self.dates[int(last[first])]}: row "
                f"{rows[first]} has {instants(dates)[first]}. {remedy}"
            )

    def followed_by(self, later: pl.DataFrame, rows: Ints, name: str) -> Self:
        """With the games of the table `later`, whose dates are from the column `name`."""
        if later.is_empty() or self.table.is_empty():
            return replace(self) if later.is_empty() else self.of(later, self.groups.roster)
        dates = clock.conformed(later["date"].alias(name), self.table["date"].dtype)
        self.refuse_past(
            self.group_of([later[key.name] for key in self.groups.keys], later.height),
            dates,
            rows,
            "games",
            "They may have been counted already. Keep only later games, or to correct the past, "
            f"track all the games again with this track's {option('settings')}.",
        )
        pairs = zip(self.table, later.with_columns(date=dates), strict=True)
        columns = [aligned(pair, [f"the track's {pair[0].name}", "the games'"]) for pair in pairs]
        return self.of(pl.DataFrame([pl.concat(pair) for pair in columns]), self.groups.roster)
