"""A track's games in order, and the numbering of its groups, teams, sides and dates."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, distinct
from bt_polars._engine.model import HOME
from bt_polars._engine.tracking.results import Results, Terms
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.arguments import COUNTS, SCORES, roles_of
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.ids import factorize, factorize_keys, match
from bt_polars._intake.columns.members import Members, is_listed
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups, team_slots, with_roster
from bt_polars._intake.tally.played import Played
from bt_polars._results.shared.lookup import describe
from bt_polars._results.track.states import Lineups, States
from bt_polars._spelling import call, count, in_python


class Extras(NamedTuple):
    """What a record holds beside its table."""

    teams: list[Any]  # the ids that join every group
    measures: tuple[str, ...] = ()  # the names of the columns measure0, measure1, ...
    covariates: tuple[str, ...] = ()  # and of x0, x1, ...
    pools: pl.DataFrame | None = None


def counting(played: Played) -> pl.DataFrame:
    """The rows that count as some part of a game."""
    games = pl.sum_horizontal("weight" if "entrant" in played.rows else COUNTS)
    least, total = played.rows.select(least=games.min(), total=games.sum()).row(0)
    if not total < 1e100:
        raise DataError("The weights or counts are too large to add up. Divide them by a constant.")
    return played.rows if least else played.rows.filter(games > 0)


def kept_columns(played: Played, keys: list[str], margin: bool) -> Played:
    """The intake's played games as a track keeps them: the keys under their own names, the date,
    and then the rest."""
    present = played.rows.columns
    kept = ["date", "home", "away", "neutral", *COUNTS]
    if "entrant" in present:
        kept = ["date", *roles_of("contest", present), "entrant", "place", "weight"]
    kept += [*roles_of("measures", present), *roles_of("covariates", present)]
    kept += ["context"] * ("context" in present) + roles_of("game_id", present)
    if clash := [name for name in keys if name in (*kept, "margin", "entrant")]:
        rename = in_python(f', as in by=pl.col("{clash[0]}").alias("group")')
        raise OptionError(
            f"The key {clash[0]!r} has the name of a track's column. Rename it{rename}."
        )
    first, second = (pl.col(role).cast(pl.Float64) for role in SCORES)
    rows = counting(played).select(
        *(pl.col(f"by{k}").alias(name) for k, name in enumerate(keys)),
        *kept,
        *[(first - second).alias("margin")] * margin,
    )
    return Played(played.ids, rows)


@dataclass(frozen=True, eq=False)
class Record:
    """A cell is one date of one group, as in the engine."""

    played: Played  # as `kept_columns` gives it, sorted
    order: Ints  # each row's place in the table that it was made from
    extras: Extras
    states: States
    lineups: Terms | None  # without them, each side is a team
    dates: pl.Series  # (cells,)
    latest: pl.Series | None  # as `cutoffs.latest_in` gives it
    group: Ints  # (cells,)
    cell: Ints  # (rows,)
    sides: Ints  # (2, rows), or (1, rows) for entrants
    contest: Ints | None

    @classmethod
    def of(cls, played: Played, extras: Extras) -> Self:
        names = played.rows.columns[: played.rows.columns.index("date")]
        table = played.rows.drop(names)
        keys, group, n_groups = factorize_keys([played.rows[name] for name in names], table.height)
        group = group.astype(np.intp)
        states, lineups, sides = _numbered(table, played.ids, keys, group, n_groups, extras)

        times = Times.unpack(table["date"])
        dates, (step,) = factorize(times.values)
        cells, cell = distinct(group * len(dates) + step, n_groups * len(dates))
        family, step = np.divmod(cells, max(len(dates), 1))
        dates = dates.gather(step)
        latest = cutoffs.latest_in(dates, family, times, cell)

        contest = None
        order: Ints
        if "entrant" in table:
            ids = [pl.Series(cell), *table[list(roles_of("contest", table.columns))]]
            contest = factorize_keys(ids, table.height)[1].astype(np.intp)
            order = np.lexsort((sides[0], table["place"].fill_null(np.inf).to_numpy(), contest))
            contest = contest[order]
        else:
            order = _order_of_games(table, cell, sides)
        played = Played(played.ids, played.rows[order])
        cell, sides = cell.take(order), sides.take(order, axis=1)
        return cls(
            played, order, extras, states, lineups, dates, latest, family, cell, sides, contest
        )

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
    def groups(self) -> Groups:
        return self.states.groups

    @property
    def has_margins(self) -> bool:
        return self.has("margin")

    @property
    def has_contests(self) -> bool:
        return self.contest is not None

    def has(self, column: str) -> bool:
        return column in self.table.columns[len(self.groups.keys) :]

    @property
    def last_cells(self) -> Ints:
        return np.searchsorted(self.group, np.arange(self.n_groups), "right") - 1

    @property
    def team_group(self) -> Ints:
        return self.groups.slots // max(len(self.groups.ids), 1)

    def results(self, time: Floats) -> Results:
        table, rows = self.table, len(self.cell)

        def columns(role: str, names: tuple[str, ...]) -> dict[str, Floats]:
            return {name: table[f"{role}{k}"].to_numpy() for k, name in enumerate(names)}

        place = None
        if self.has_contests:
            neutral, counts = np.ones(rows, bool), np.zeros((3, rows))
            counts[HOME], place = table["weight"], table["place"].fill_null(np.inf).to_numpy()
        else:
            neutral = table["neutral"].to_numpy()
            counts = np.stack([table[name].to_numpy() for name in COUNTS])
        return Results(
            self.n_groups,
            self.states.kind,
            self.lineups,
            self.group,
            time,
            self.cell,
            self.sides,
            neutral,
            counts,
            table["margin"].to_numpy() if self.has_margins else None,
            columns("measure", self.extras.measures),
            columns("x", self.extras.covariates),
            self.contest,
            place,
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
        keys = self.groups.keys
        if later.rows.is_empty() or self.table.is_empty():
            return self if later.rows.is_empty() else self.of(later, self.extras)
        own, dates = Times.unpack(later.rows["date"].alias(name)).in_form_of(self.times)
        named = [later.rows[key.name] for key in keys]
        self.refuse_past(
            match(named, keys, "the track") if keys else np.zeros(len(rows), dtype=np.intp),
            dates,
            rows,
            "games",
            "They may have been counted already. Keep only later games, or to correct the past, "
            f"give the whole feed to {call('refresh')}.",
        )
        parts = [
            Played(
                self.played.ids, self._with_ids_of(later.rows, rows).with_columns(date=own.pack())
            ),
            Played(later.ids, later.rows.with_columns(date=dates.pack())),
        ]
        return self.of(Played.joined(parts, ["the track", "the games"]), self.extras)

    def _with_ids_of(self, later: pl.DataFrame, rows: Ints) -> pl.DataFrame:
        """The table with the game ids that `later` has: null, if it had others or none.

        Raises `DataError` if a later game has the id of one in the table.
        """
        keys, table = [key.name for key in self.groups.keys], self.table
        had, has = (roles_of("game_id", part.columns[len(keys) :]) for part in (table, later))
        if had != has:
            nulls = (pl.lit(None, later[role].dtype).alias(role) for role in has)
            return table.with_columns(nulls).select(later.columns)
        if has:
            wanted, known = (part[keys + has].get_columns() for part in (later, table))
            if len(again := np.flatnonzero(match(wanted, known, "the track") >= 0)):
                raise DataError(
                    f"The track already has the id of {count(len(again), 'game')}, such as row "
                    f"{rows[again[0]]}'s, {', '.join(map(repr, later[has].row(int(again[0]))))}. "
                    f"Drop them; or if their dates have changed, give the whole feed to "
                    f"{call('refresh')}."
                )
        return table


def _numbered(
    table: pl.DataFrame,
    known: pl.Series,
    keys: list[pl.Series],
    group: Ints,
    n_groups: int,
    extras: Extras,
) -> tuple[States, Terms | None, Ints]:
    """The states, the distinct lineups unless they are just the teams, and each row's sides."""
    roles = ["entrant"] if "entrant" in table else ["home", "away"]
    column, group = pl.concat(table[roles].get_columns()), np.tile(group, len(roles))
    has_members, code, owner = is_listed(column), column, group
    if has_members:
        members = Members.of(column)
        code, owner = members.ids, group[members.side]
    used, index = distinct(code.to_numpy(), len(known))
    ids, recoded, extra = with_roster(known.gather(used), extras.teams)
    index = index if recoded is None else recoded[index]
    slots, team = team_slots([owner * len(ids) + index], extra, n_groups, len(ids))
    unplayed = np.zeros(n_groups, np.intp)
    groups = Groups(keys, False, unplayed, ids, ids.gather(extra), slots, extras.covariates)

    side, context, contexts, offsets = team, None, None, team[:0]
    if has_members:
        side = members.with_ids(pl.Series(team)).lists().rank("dense").to_numpy().astype(np.intp)
    if "context" in table:
        context = pl.concat([table["context"]] * len(roles))
        values, (nth,) = factorize(context)
        contexts, side = values.drop_nulls(), side * len(values) + nth
        nth = nth[members.side] if has_members else nth
        offsets = (team * len(contexts) + nth)[nth < len(contexts)]
        offsets = distinct(offsets, len(slots) * len(contexts))[0]
    states = States(groups, has_members, extras.pools, contexts, offsets)
    if states.are_teams:
        return states, None, side.reshape(len(roles), -1)

    found, side = distinct(side, int(side.max(initial=0)) + 1)
    example = np.empty(len(found), np.intp)
    example[side] = np.arange(len(side))
    context = None if context is None else context.gather(example)
    lineups = Lineups(group[example], Members.of(column.gather(example)), known, context)
    return states, states.terms(lineups), side.reshape(len(roles), -1)


def _order_of_games(table: pl.DataFrame, cell: Ints, sides: Ints) -> Ints:
    """By cell and pair of sides. Sums of fractions depend on their order, so rows that are level
    on those are ordered by all else, with those together that differ only in their results."""
    low, high = np.minimum(*sides), np.maximum(*sides)
    width = int(high.max(initial=0)) + 1
    key = cell * width + low
    if len(cell) * width**2 < 2**63:
        key = key * width + high
    order = np.argsort(key)
    ordered = key[order]
    same = np.flatnonzero(ordered[1:] == ordered[:-1])
    level = np.zeros(len(key), bool)
    level[same] = level[same + 1] = True
    rows = order[level]

    def values(names: list[str]) -> list[Floats]:
        return [table[name].gather(rows).to_numpy() for name in names]

    sign = np.where(sides[0, rows] == low[rows], 1.0, -1.0)
    known = values([*roles_of("covariates", table.columns), *roles_of("measures", table.columns)])
    by = [
        key[rows],
        high[rows],
        sign * (1 - values(["neutral"])[0]),
        *(sign * x for x in known),
        sign,
    ]
    by += values([*COUNTS, *["margin"] * ("margin" in table)])
    order[level] = rows[np.lexsort(by[::-1])]
    return order
