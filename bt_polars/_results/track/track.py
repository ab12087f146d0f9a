"""`Track`: strengths through time, and the frames and forecasts that they give."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack, overload

import polars as pl

from bt_polars._engine.model import HomeEffect, Ties
from bt_polars._engine.ratings.board import Scale
from bt_polars._errors import OptionError
from bt_polars._files import container
from bt_polars._intake.call.arguments import Column, Cutoff, Points, as_columns
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import ArrowTable, Frame, Table, as_frame
from bt_polars._intake.tally.scan import played_games
from bt_polars._plot import TrackPlot
from bt_polars._results.shared import display, leaderboard
from bt_polars._results.shared.charted import GroupIndex
from bt_polars._results.shared.guards import warn_of_lookalikes
from bt_polars._results.shared.simulate import Plan, Standings
from bt_polars._results.track import frames, leagues, predict, printed, stored
from bt_polars._results.track.record import as_table
from bt_polars._results.track.source import InputOptions, Source, as_source, overridden, parsed
from bt_polars._results.track.state import State
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Each team's strength at every date. Made by `bt_polars.track` and `bt_polars.load`.

    Immutable and picklable. Every frame starts with the `by` keys and is sorted by them, and holds
    no NaN. Strengths are on the scale of `Fit.teams`, and only their differences have meaning.
    """

    _state: State
    _source: Source

    @property
    def home_effect(self) -> HomeEffect:
        """The `home_effect` that is tracked."""
        return self._state.model.home_effect

    @property
    def ties(self) -> Ties:
        """The `ties` model that is tracked."""
        return self._state.model.ties

    @property
    def margin(self) -> bool:
        """Whether the track learns from scores."""
        return self._state.record.has_margins

    @property
    def settings(self) -> dict[str, Any] | list[dict[str, Any]]:
        """Plain data for `track(settings=...)`: a dict, or with `by` one for each group."""
        return self._state.book.shown(self._state.record.groups)

    def teams(self) -> pl.DataFrame:
        """One row a team, as of its group's last date, by rank and then id."""
        return frames.teams(self._state)

    def history(self) -> pl.DataFrame:
        """One row for each date on which a team played: its strength after that date's games."""
        return frames.history(self._state)

    def summary(self) -> pl.DataFrame:
        """One row a group: its size and dates, its shared parameters now, and its log loss."""
        return frames.summary(self._state)

    def leaderboard(
        self,
        scale: Scale = "elo",
        *,
        level: float = 0.95,
        min_games: float = 0,
        anchor: tuple[Any, float] | None = None,
        since: Cutoff | None = None,
    ) -> pl.DataFrame:
        """The ratings now, as in `Fit.leaderboard`.

        A team with no game on or after `since` is listed without a rank. By default that is one
        with none in the last two years, or nobody if time is counted in rounds.
        """
        request = leaderboard.Request.checked(scale, level, min_games, anchor)
        return frames.leaderboard(self._state, request, since)

    @overload
    def predict(
        self,
        fixtures: pl.LazyFrame,
        home: Column | None = None,
        away: Column | None = None,
        *,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
    ) -> pl.LazyFrame: ...

    @overload
    def predict(
        self,
        fixtures: pl.DataFrame | ArrowTable,
        home: Column | None = None,
        away: Column | None = None,
        *,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
    ) -> pl.DataFrame: ...

    def predict(
        self,
        fixtures: Table,
        home: Column | None = None,
        away: Column | None = None,
        *,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
    ) -> Frame:
        """The fixtures, in order and lazy if they were, with both strengths and the probabilities.

        Each row's values come from the games on strictly earlier dates, be it past or future. A
        team never seen is a newcomer. Columns default to the track's own. A row with no date, no
        team or an unseen key gets nulls, with one warning.
        """
        given = Columns(home, away, neutral, date, as_columns(by), venue)
        return predict.predict(self._state, self._source, fixtures, given)

    def simulate(
        self,
        fixtures: Table,
        home: Column | None = None,
        away: Column | None = None,
        *,
        points: Points = (2, 1, 0),
        standings: Standings = None,
        runs: int = 10_000,
        seed: int = 0,
        level: float = 0.9,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
    ) -> pl.DataFrame:
        """Play out the fixtures: one row a team, with its final points and chance of each place.

        Each run draws its own strengths, which drift between the fixtures' dates. `standings` is a
        table of `team` and `points` so far; by default all start at 0. Teams level on points are
        ordered by lot. Columns are found as in `predict`.

        Raises `DataError` for a fixture on or before the last date of its group.
        """
        plan = Plan.checked(points, runs, seed, level)
        given = Columns(home, away, neutral, date, as_columns(by), venue)
        return leagues.simulate(self._state, self._source, fixtures, given, standings, plan)

    def update(
        self,
        games: Table,
        /,
        home: Column | None = None,
        away: Column | None = None,
        *,
        date: Column | None = None,
        **options: Unpack[InputOptions],
    ) -> "Track":
        """A new track with these later games added, under the same settings.

        Columns default to the track's own. Raises `DataError` for a game on or before the last date
        of its group, so a job that runs twice cannot count its games twice.
        """
        state, keys = self._state, list(self._state.book.keys)
        source = overridden(self._source, as_source(home, away, date, options))
        read = parsed(source, self.margin, self.home_effect, self.ties)
        if len(read.keys) != len(keys):
            raise OptionError(f"{option('by')} needs one column for each of the keys {keys}.")
        played = played_games(as_frame(games, read.roles()), read)
        later = as_table(played, keys, self.margin)
        record = state.record.followed_by(later, played["row"].to_numpy(), read.names["date"])
        if len(record.groups.ids) > len(state.record.groups.ids):
            warn_of_lookalikes(record.groups.ids)
        return Track(State.tracked(record, state.model, state.book), source)

    @property
    def plot(self) -> TrackPlot:
        """Altair charts, such as `history` and `teams`. Needs the `plot` extra."""
        return TrackPlot(self, GroupIndex(self._state.record.groups))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one Parquet file that `bt_polars.load` reads. It appears whole or not at all."""
        container.write(stored.as_bytes(self._state, self._source), path)

    def __repr__(self) -> str:
        return display.text_of(*printed.parts(self._state))

    def _repr_html_(self) -> str:
        return display.html_of(*printed.parts(self._state))
