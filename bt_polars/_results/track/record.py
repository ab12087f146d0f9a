"""A track's games in order, and the numbering of its groups, teams and dates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, distinct
from bt_polars._engine.tracking.timeline import Results
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.arguments import COUNTS, SCORES
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.ids import factorize, factorize_keys, match
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups, team_slots, with_roster
from bt_polars._intake.tally.played import Played
from bt_polars._results.shared.lookup import describe
from bt_polars._spelling import in_python, option

_COLUMNS = ("date", "home", "away", "neutral", *COUNTS, "margin")


def kept_columns(played: Played, keys: list[str], margin: bool) -> Played:
    """The intake's played games as the keys under their own names, then `_COLUMNS`."""
    if clash := [name for name in keys if name in _COLUMNS]:
        rename = in_python(f', as in by=pl.col("{clash[0]}").alias("group")')
        raise OptionError(
            f"The key {clash[0]!r} has the name of a track's column. Rename it{rename}."
        )
    first, second = (pl.col(role).cast(pl.Float64) for role in SCORES)
    rows = played.rows.filter(pl.sum_horizontal(COUNTS) > 0).select(
        *(pl.col(f"by{k}").alias(name) for k, name in enumerate(keys)),
        *_COLUMNS[:-1],
        *[(first - second).alias("margin")] * margin,
    )
    if not rows.select(pl.sum_horizontal(COUNTS).sum() < 1e100).item():
        raise DataError("The weights or counts are too large to add up. Divide them by a constant.")
    return Played(played.ids, rows)


@dataclass(frozen=True, eq=False)
class Record:
    """A cell is one date of one group, as in the engine."""

    played: Played  # as `kept_columns` gives it, sorted
    groups: Groups
    dates: pl.Series  # (cells,)
    latest: pl.Series | None  # as `cutoffs.latest_in` gives it
    group: Ints  # (cells,)
    cell: Ints  # (rows,)
    sides: Ints  # (2, rows)

    @classmethod
    def of(cls, played: Played, teams: list[Any]) -> Self:
        """`teams` are the ids that join every group."""
        table = played.rows
        names = table.columns[: table.columns.index("date")]
        keys, group, count = factorize_keys([table[name] for name in names], table.height)
        used, code = distinct(pl.concat([table["home"], table["away"]]).to_numpy(), len(played.ids))
        ids, recoded, extra = with_roster(played.ids.gather(used), teams)
        group, code = group.astype(np.intp), code if recoded is None else recoded[code]
        slots, team = team_slots(
            list(group * len(ids) + code.reshape(2, -1)), extra, count, len(ids)
        )
        sides = team.reshape(2, -1)

        times = Times.unpack(table["date"])
        dates, (step,) = factorize(times.values)
        cells, cell = distinct(group * len(dates) + step, count * len(dates))
        family, step = np.divmod(cells, max(len(dates), 1))
        dates = dates.gather(step)
        latest = cutoffs.latest_in(dates, family, times, cell)

        # Sums of fractions depend on their order, so the rows get one of their own.
        by = {"side": cell * len(slots) + sides[0], "away": sides[1]}
        ranks = pl.DataFrame(by).hstack(table[:, table.columns.index("neutral") :])
        order = ranks.select(pl.arg_sort_by(ranks.columns)).to_series().to_numpy()
        groups = Groups(keys, False, np.zeros(count, np.intp), ids, ids.gather(extra), slots)
        played = Played(played.ids, table[order])
        return cls(played, groups, dates, latest, family, cell[order], sides[:, order])

    @property
    def table(self) -> pl.DataFrame:
        return self.played.rows

    @property
    def times(self) -> Times:
        """Each row's."""
        return Times.unpack(self.table["date"])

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

    def last_before(self, group: Ints, dates: Times) -> Ints:
        """The last cell of each group that is strictly before each date, or -1."""
        return cutoffs.last_before(self.dates, self.latest, self.group, group, dates)

    def refuse_past(self, group: Ints, dates: Times, rows: Ints, what: str, remedy: str) -> None:
        """Raise `DataError` if any date is on or before the last of its group, if it has one."""
        last = np.append(self.last_cells, -1)[group]
        if len(early := np.flatnonzero((group >= 0) & (self.last_before(group, dates) < last))):
            first = int(early[0])
            where = f" for {describe(self.groups, int(group[first]))}" * bool(self.groups.keys)
            raise DataError(
                f"{len(early):,} of the {what} {'is' if len(early) == 1 else 'are'} dated on or "
                f"before the track's last date{where}, {self.dates[int(last[first])]}: row "
                f"{rows[first]} has {dates.values[first]}. {remedy}"
            )

    def followed_by(self, later: Played, rows: Ints, name: str) -> Self:
        """With the `later` games, which stood in these `rows`, with dates in the column `name`."""
        teams, keys = self.groups.roster.to_list(), self.groups.keys
        if later.rows.is_empty() or self.table.is_empty():
            return self if later.rows.is_empty() else self.of(later, teams)
        own, dates = Times.unpack(later.rows["date"].alias(name)).in_form_of(self.times)
        named = [later.rows[key.name] for key in keys]
        self.refuse_past(
            match(named, keys, "the track") if keys else np.zeros(len(rows), dtype=np.intp),
            dates,
            rows,
            "games",
            "They may have been counted already. Keep only later games, or to correct the past, "
            f"track all the games again with this track's {option('settings')}.",
        )
        parts = [
            Played(part.ids, part.rows.with_columns(date=times.pack()))
            for part, times in ((self.played, own), (later, dates))
        ]
        return self.of(Played.joined(parts, ["the track", "the games"]), teams)
