"""From a table to a `Track`, or to a column of forecasts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self, Unpack

import polars as pl

from bt_polars._engine.model import HomeEffect, Ties
from bt_polars._intake.call.arguments import Column, Cutoff
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.struct_input import packed, unpacked
from bt_polars._intake.call.tables import Table, as_frame
from bt_polars._intake.tally.groups import as_id_series, number_teams
from bt_polars._intake.tally.scan import played_games
from bt_polars._intake.tally.tally import Tally
from bt_polars._results.shared.guards import warn_of_lookalikes, warn_of_order
from bt_polars._results.track import predict
from bt_polars._results.track.record import Record, as_table
from bt_polars._results.track.settings import Book, Plain
from bt_polars._results.track.source import InputOptions, Source, as_source, parsed
from bt_polars._results.track.state import State
from bt_polars._results.track.track import Track

_FORECAST = pl.Struct(dict.fromkeys(predict.ADDED, pl.Float64))


def track(
    games: Table,
    /,
    home: Column = "home",
    away: Column = "away",
    *,
    date: Column,
    margin: bool = False,
    tune_until: Cutoff | None = None,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    **options: Unpack[InputOptions],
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
    source = as_source(home, away, date, options)
    request = Request.checked(source, margin, tune_until, settings, home_effect, ties, teams)
    return request.track(games)


def forecast(
    home: Column,
    away: Column = "away",
    *,
    date: Column,
    margin: bool = False,
    tune_until: Cutoff | None = None,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    **options: Unpack[InputOptions],
) -> pl.Expr:
    """A struct of the columns that `Track.predict` adds: each side's strength before the row's
    date, its sd, and the probabilities. The options are those of `bt_polars.track`."""
    if options.get("loser") is None:
        source = as_source(home, away, date, options)
    else:
        source = as_source(None, None, date, {"winner": home, **options})
    request = Request.checked(source, margin, tune_until, settings, home_effect, ties, teams)
    read = request.read

    def whole_column(rows: pl.Series) -> pl.Series:
        raw = unpacked(rows)
        state = request.state(played_games(raw, read.picked(), tallied=request.check))
        placed = predict.place(state, raw, read.names, strict=False)
        return predict.forecast(state, placed).to_struct()

    return packed(read).map_batches(whole_column, _FORECAST, is_elementwise=False).alias("forecast")


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `track`, checked before any data is read."""

    source: Source
    read: Options
    margin: bool
    until: Cutoff | None
    book: Book

    @classmethod
    def checked(
        cls,
        source: Source,
        margin: bool,
        until: Cutoff | None,
        settings: Plain | None,
        home_effect: HomeEffect,
        ties: Ties | None,
        teams: Iterable[Any] | None,
    ) -> Self:
        read = parsed(source, margin, home_effect, ties, teams)
        return cls(source, read, bool(margin), until, Book.checked(settings, read.keys, margin))

    def track(self, games: Table) -> Track:
        frame = as_frame(games, self.read.roles())
        return Track(self.state(played_games(frame, self.read, self.check)), self.source)

    def check(self, tally: Tally) -> None:
        if self.read.model.has_home:
            warn_of_order(*number_teams(tally, [], timed=False), unaided=False)

    def state(self, played: pl.DataFrame) -> State:
        table = as_table(played, self.read.keys, self.margin)
        record = Record.of(table, as_id_series(self.read.teams, table["home"].dtype, "teams"))
        warn_of_lookalikes(record.groups.ids)
        return State.tracked(record, self.read.model, self.book, self.until)
