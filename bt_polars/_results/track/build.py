"""From a table to a `Track`, or to a column of forecasts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Never, Self, Unpack

import polars as pl

from bt_polars._intake.call.arguments import Column, Cutoff, Label, Side
from bt_polars._intake.call.options import GameOptions, OnBadRows, Options, parse
from bt_polars._intake.call.struct_input import packed, sided, unpacked
from bt_polars._intake.call.tables import Table
from bt_polars._intake.tally.groups import number_teams
from bt_polars._intake.tally.scan import scan
from bt_polars._results.shared.fixtures import locate
from bt_polars._results.shared.guards import warn_of_ids, warn_of_order
from bt_polars._results.track import predict
from bt_polars._results.track.record import Record, kept_columns
from bt_polars._results.track.settings import Book, Plain
from bt_polars._results.track.state import State
from bt_polars._results.track.track import Track, check_margin, of_table

_FORECAST = pl.Struct(dict.fromkeys(predict.ADDED, pl.Float64))


def track(
    games: Table,
    /,
    home: Side = "home",
    away: Side = "away",
    *,
    date: Column,
    margin: bool = False,
    tune_until: Cutoff | None = None,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    result: Column | None = None,
    labels: Mapping[Any, Label] | None = None,
    scores: Column | Sequence[Column] | None = None,
    counts: Sequence[Column] | None = None,
    winner: Side | None = None,
    loser: Side | None = None,
    neutral: Column | bool | None = None,
    venue: Column | None = None,
    weight: Column | None = None,
    by: Column | Sequence[Column] | None = None,
    contest: Column | Sequence[Column] | None = None,
    entrant: Side | None = None,
    place: Column | None = None,
    descending: bool = False,
    game_id: Column | Sequence[Column] | None = None,
    aliases: Mapping[Any, Any] | Table | None = None,
    on_bad_rows: OnBadRows = "raise",
    **unknown: Never,
) -> Track:
    """Follow strengths that move, and forecast each game from those on earlier dates.

    Unlike `fit` this is an approximation: a Normal belief about each team, updated after each date.

    Args:
        games: A Polars, pandas, pyarrow or DuckDB table, in any order.
        home: The first-listed side.
        away: The other side.
        date: Dates, datetimes, days such as 20240131, or round numbers.
        margin: Learn from the difference in `scores` as well as from who won.
        tune_until: Tune the settings only on games up to and including this date. Forecasts of
            later games then owe nothing to their own results. The default is every game.
        settings: Another track's `settings`, or some of them. Only the rest are tuned.
        home_effect: None, or one shared by all teams.
        ties: Half a win each way, or one shared tie parameter. The default is "single", or "half"
            where `winner` and `loser` without `scores` rule ties out.
        teams: More ids, which are listed as newcomers until they play.
        options: `result`, `labels`, `scores`, `counts`, `winner`, `loser`, `neutral`, `venue`,
            `weight` and `by`, as in `fit`. Each group is tuned and tracked on its own.

    Raises:
        DataError: The table has bad rows, which `validate` lists, or lacks a column.
        OptionError: The arguments are wrong.
    """
    given = dict(locals())
    del given["games"], given["unknown"]
    return TrackOptions.checked(given | unknown).track(games)


def forecast(
    home: Column,
    away: Column = "away",
    *,
    margin: bool = False,
    tune_until: Cutoff | None = None,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    **options: Unpack[GameOptions],
) -> pl.Expr:
    """A struct of the columns that `Track.predict` adds: each side's strength before the row's
    date, its sd, and the probabilities. The options are those of `bt_polars.track`."""
    given = {"margin": margin, "tune_until": tune_until, "settings": settings, "teams": teams}
    given |= {"home_effect": home_effect, "ties": ties}
    parsed = TrackOptions.checked(sided(home, away, options) | given)

    def whole_column(rows: pl.Series) -> pl.Series:
        raw = unpacked(rows)
        found = replace(parsed, read=parsed.read.picked()).track(raw)
        aliases = parsed.read.columns.get("aliases")
        located = locate(found._groups, raw, parsed.read.names, aliases, "track", strict=False)
        return pl.DataFrame(predict.forecast(found._state, located)).to_struct()

    rows = packed(parsed.read)
    return rows.map_batches(whole_column, _FORECAST, is_elementwise=False).alias("forecast")


@dataclass(frozen=True, eq=False)
class TrackOptions:
    """The arguments of `track`, checked before any data is read."""

    read: Options
    margin: bool
    until: Cutoff | None
    book: Book

    @classmethod
    def checked(cls, given: dict[str, Any]) -> Self:
        margin, until, settings = map(given.pop, ("margin", "tune_until", "settings"))
        read = parse(given, "track")
        check_margin(margin, read)
        return cls(read, bool(margin), until, Book.checked(settings, read.keys, margin))

    def track(self, games: Table) -> Track:
        read = self.read
        scanned = scan(games, read)
        assert scanned.played is not None
        if read.model.has_home:
            warn_of_order(*number_teams(scanned.games, [], timed=False), unaided=False)
        record = Record.of(kept_columns(scanned.played, read.keys, self.margin), read.teams)
        warn_of_ids(record.groups)
        return of_table(State.tracked(record, read.model, self.book, self.until), read, scanned)
